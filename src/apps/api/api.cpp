// The public functions of include/episweep/episweep.hpp.
#include <algorithm>
#include <set>
#include <unordered_map>

#include "api/arrays.hpp"
#include "api/loaded_sweep.hpp"
#include "backend/make_workers.hpp"
#include "cube/reader.hpp"
#include "episweep/episweep.hpp"
#include "run/run.hpp"
#include "show/show.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep {
namespace {

Results results_of(const LoadedSweep& loaded, const Request& request) {
  const Arrays arrays = loaded.solve(request);
  const Layout& layout = arrays.plan->layout;
  Results results{.attributes = {layout.attributes.items.begin(), layout.attributes.items.end()},
                  .period_name = arrays.plan->sweep.declaration().period,
                  .periods = static_cast<int>(layout.periods()),
                  .stopped = arrays.stopped,
                  .first_period = layout.first_time()};
  results.attributes["backend"] = arrays.backend;
  for (std::size_t index = 0; index < layout.variables.size(); ++index) {
    const Variable& variable = layout.variables[index];
    const std::span<const double> values = arrays.values_of(index);
    if (contains(arrays.plan->constants, variable.name)) {
      results.attributes[variable.name] = values[0];
      continue;
    }
    results.order.push_back(variable.name);
    results.quantities[variable.name] = {
        variable.long_name, variable.units, variable.role, {values.begin(), values.end()}, variable.flags};
  }
  for (const double status : results["status"]) results.status.push_back(static_cast<Status>(status));
  return results;
}

Names names_of(const std::vector<Output>& outputs) {
  Names names;
  for (const Output& output : outputs) names.push_back(output.name);
  return names;
}

}  // namespace

Input::Input(const std::vector<std::string>& texts) {
  std::unordered_map<std::string, double> known;
  for (const std::string& text : texts) {
    const auto [entry, is_new] = known.try_emplace(text, labels.size());
    if (is_new) labels.push_back(text);
    numbers.push_back(entry->second);
  }
}

Results solve(const std::string& model, const std::map<std::string, Input>& inputs,
              const SolveOptions& options) {
  return results_of(LoadedSweep({model}, false), {inputs, options});
}

LoadedModel load(const std::string& model, const std::vector<std::string>& settings) {
  return LoadedModel(std::make_shared<const LoadedSweep>(SweepSource{model, std::nullopt, settings}, true));
}

LoadedModel load_text(const std::string& text, const std::filesystem::path& name,
                      const std::vector<std::string>& settings) {
  return LoadedModel(std::make_shared<const LoadedSweep>(SweepSource{name.string(), text, settings}, true));
}

std::vector<std::string> LoadedModel::parameters() const { return sweep_->declaration().parameter_names(); }
std::vector<std::string> LoadedModel::outcomes() const { return names_of(sweep_->declaration().outcomes); }
std::vector<std::string> LoadedModel::paths() const { return names_of(sweep_->declaration().paths); }

Results LoadedModel::solve(const std::map<std::string, Input>& inputs, const SolveOptions& options) const {
  return results_of(*sweep_, {inputs, options});
}

Function::Function(std::shared_ptr<const LoadedSweep> sweep, std::vector<std::string> inputs,
                   std::vector<std::string> outputs, std::map<std::string, Input> fixed)
    : sweep_(std::move(sweep)),
      inputs_(std::move(inputs)),
      outputs_(std::move(outputs)),
      fixed_(std::move(fixed)) {
  if (inputs_.empty() || outputs_.empty()) refuse({}, "a function needs at least one input and one output");
  std::set<std::string> seen;
  for (const auto& [name, input] : fixed_) {
    if (!input.is_fixed) refuse({}, "{} has several values. Give one, or make it an input", name);
    seen.insert(name);
  }
  for (const Names* names : {&inputs_, &outputs_}) {
    for (const std::string& name : *names) {
      if (!seen.insert(name).second) refuse({}, "{} is named twice. Remove one", name);
    }
  }
  // Solving no point still compiles the plan, and so refuses a wrong name now.
  evaluate({}, false, {});
}

std::vector<double> Function::evaluate(const std::vector<double>& points, bool differentiates,
                                       const Execution& execution) const {
  if (points.size() % inputs_.size() != 0)
    refuse({}, "each point has {}, so {} numbers are no whole points", count_of(inputs_.size(), "input"),
           points.size());
  const std::size_t count = points.size() / inputs_.size();
  std::map<std::string, Input> inputs = fixed_;
  for (std::size_t input = 0; input < inputs_.size(); ++input) {
    std::vector<double> values(std::max<std::size_t>(count, 1), 1);
    for (std::size_t point = 0; point < count; ++point)
      values[point] = points[point * inputs_.size() + input];
    inputs.emplace(inputs_[input], std::move(values));
  }
  SolveOptions options{execution};
  Names wanted = outputs_;
  if (differentiates) {
    if (inputs_.size() > limits::directions)
      refuse({}, "a Jacobian can have at most {} inputs, which is the limit", limits::directions);
    options.derivatives_of = std::exchange(wanted, {});
    options.derivatives_by = inputs_;
    for (const std::string& output : outputs_) {
      for (const std::string& input : inputs_) wanted.push_back(Derivative{output, input}.name());
    }
  }
  const Request request{inputs, options, outputs_};
  if (count == 0) {
    sweep_->plan_for(request);
    return {};
  }
  const Arrays arrays = sweep_->solve(request);
  std::vector<double> results(count * wanted.size());
  for (std::size_t place = 0; place < wanted.size(); ++place) {
    const auto values = arrays.values_of(wanted[place]);
    for (std::size_t point = 0; point < count; ++point)
      results[point * wanted.size() + place] = values[point];
  }
  return results;
}

RunReport run_sweep(const std::filesystem::path& sweep_file, const RunOptions& options) {
  return run_sweep_text(read_document_text(sweep_file), sweep_file, options);
}

RunReport run_sweep_text(const std::string& text, const std::filesystem::path& name,
                         const RunOptions& options) {
  const Sweep sweep = read_sweep_to_run(text, name, options);
  if (const auto line = sweep.declaration().count_file_notes("`episweep models`"))
    note(options.execution, *line);
  for (const std::string& remark : sweep.notes) note(options.execution, remark);
  const RunResult result = run_into_cube(sweep, options);
  if (!result.report.stopped) {
    const CubeReader cube(result.report.cube);
    for (const std::string& warning : CubeOverview(cube).warnings(result.doubts))
      note(options.execution, warning);
  }
  return result.report;
}

}  // namespace episweep
