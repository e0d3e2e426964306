#include "emit/symbolic_work.hpp"

#include <cassert>

#include "support/memo.hpp"
#include "support/message.hpp"

namespace episweep::codegen {
namespace {

// Returns what `write` puts into a message, or what it put there in an earlier run.
Message remembered_message(const std::string& recipe, const std::function<void(Message&)>& write) {
  Message message;
  if (const std::optional<std::string> bytes = recall(recipe)) {
    message.bytes.assign(bytes->begin(), bytes->end());
  } else {
    write(message);
    remember(recipe, {message.bytes.begin(), message.bytes.end()});
  }
  return message;
}

}  // namespace

SymbolicWork::SymbolicWork(std::string packed) : packed_(std::move(packed)) {
  Message message = remembered_message("solver outline " + packed_, [&](Message& written) {
    tuning_ = tune(host_model());
    written.put(find_outline()).put_list(host_model().system.name).put(tuning_.choices);
    written.put_list(tuning_.rough_steps).put_list(tuning_.pivots).put_list(tuning_.anchor);
  });
  outline_ = message.take<Outline>();
  message.take_list(name_);
  tuning_.choices = message.take<Tuning::Choices>();
  message.take_list(tuning_.rough_steps);
  message.take_list(tuning_.pivots);
  message.take_list(tuning_.anchor);
}

Outline SymbolicWork::find_outline() {
  if (tuning_.pivots.empty()) return {host_model().formulas.sizes};
  const LoweredModel& model = lowered();
  Outline outline{model.sizes, true, model.is_unrolled(), is_worth_compiling(model)};
  for (const Block& block : model.blocks) {
    outline.operations += block.operations;
    outline.largest_block = std::max<double>(outline.largest_block, block.operations);
  }
  return outline;
}

SymbolicWork::Lowered SymbolicWork::lower_afresh(bool single_precision) const {
  assert(!tuning_.pivots.empty());
  const System system = System::unpack(packed_);
  Tuning tuning = tuning_;
  if (single_precision) tuning.rough_steps.clear();
  return {system, lower(write_formulas(system, single_precision), tuning)};
}

const LoweredModel& SymbolicWork::lowered() {
  if (!lowered_) lowered_ = lower_afresh(false);
  return lowered_->model;
}

GeneratedCode SymbolicWork::code(bool single_precision) {
  Message message = remembered_message(
      (single_precision ? "float code " : "double code ") + packed_, [&](Message& written) {
        const GeneratedCode code =
            single_precision ? write_code(lower_afresh(true).model) : write_code(lowered());
        written.put(code.sizes).put(code.parts).put_list(code.text);
      });
  GeneratedCode code{.sizes = message.take<Sizes>(), .text = {}, .parts = message.take<int>()};
  message.take_list(code.text);
  return code;
}

InterpretedModel SymbolicWork::tables() {
  Message message = remembered_message("solver tables " + packed_, [&](Message& written) {
    const InterpretedModel model = write_tables(lowered());
    written.put_list(model.tables).put_list(model.instructions);
  });
  InterpretedModel model;
  message.take_list(model.tables);
  message.take_list(model.instructions);
  return model;
}

const HostModel& SymbolicWork::host_model() {
  if (!host_model_) host_model_.emplace(System::unpack(packed_));
  return *host_model_;
}

}  // namespace episweep::codegen
