// The public functions of include/episweep/episweep.hpp.
#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "api/given_paths.hpp"
#include "cube/doubts.hpp"
#include "cube/writer.hpp"
#include "engine/start.hpp"
#include "episweep/episweep.hpp"
#include "run/run.hpp"
#include "run/sweep_layout.hpp"
#include "show/show.hpp"
#include "spec/registry.hpp"
#include "support/error.hpp"
#include "sweep/document.hpp"
#include "sweep/sections.hpp"
#include "sweep/sweep_file.hpp"

namespace episweep {
namespace {

std::vector<double> encode_input(Sweep& sweep, const Parameter& parameter, const Input& input) {
  if (input.labels.empty()) {
    if (parameter.is_label()) refuse({}, "{} takes text, not numbers", parameter.name);
    return input.numbers;
  }
  std::vector<double> codes;
  for (const std::string& label : input.labels) {
    if (!parameter.is_label() && (label != "none" || !parameter.accepts(infinity)))
      refuse({}, "{} takes numbers, not {}", parameter.name, quote(label));
    codes.push_back(parameter.is_label() ? sweep.encode(parameter, label, {}) : infinity);
  }
  std::vector<double> values;
  values.reserve(input.numbers.size());
  for (const double index : input.numbers) {
    if (!(index >= 0 && index < static_cast<double>(codes.size())))
      refuse({}, "{} has no label number {}", parameter.name, index);
    values.push_back(codes[static_cast<std::size_t>(index)]);
  }
  return values;
}

void pass_on_remarks(const Sweep& sweep, const Execution& execution) {
  if (const auto line = sweep.declaration().count_file_notes("`episweep models`")) note(execution, *line);
  for (const std::string& text : sweep.notes) note(execution, text);
}

// Lists become the columns of a table.
Sweep sweep_of(const std::string& model, const std::map<std::string, Input>& inputs,
               const SolveOptions& options) {
  OpenSweep open = open_named(model, options.settings);
  for (const auto& [name, paths] : options.exogenous)
    open.later.paths[name] = paths.empty() ? 0 : paths[0].size();
  open.later.differentiated = options.derivatives_by;
  for (const auto& [name, input] : inputs)
    open.later.values[name] =
        input.is_fixed && !input.numbers.empty() ? std::optional(input.numbers[0]) : std::nullopt;
  Sweep sweep = read_sections(std::move(open)).sweep;
  sweep.single_precision = options.single_precision;
  if (options.tolerance) sweep.set_tolerance(*options.tolerance, {});
  if (!options.regions.empty()) sweep.tables.add_regions(options.regions.string(), sweep.files, {});
  for (const auto& [name, input] : inputs) {
    const Parameter& parameter = sweep.declaration().parameter(name);
    if (input.numbers.empty()) refuse({}, "{} has no values", name);
    if (input.is_fixed) {
      sweep.fix(parameter, encode_input(sweep, parameter, input)[0], "solve");
      continue;
    }
    if (!sweep.design.table.empty() && input.numbers.size() != sweep.design.row_count()) {
      refuse({}, "{} has {} values and {} has {}. Give lists of one length", name, input.numbers.size(),
             sweep.design.table[0].parameter->name, sweep.design.row_count());
    }
    sweep.add_column(parameter, encode_input(sweep, parameter, input), "solve");
  }
  if (options.paths == Names{"all"} && find_output(sweep.declaration().paths, "all") == nullptr) {
    for (const Output& path : sweep.declaration().paths) sweep.store_path(path.name, {});
  } else {
    for (const std::string& path : options.paths) sweep.store_path(path, {});
  }
  add_given_paths(options, sweep);
  if (options.derivatives_of.empty() != options.derivatives_by.empty())
    refuse({}, "derivatives need both outcomes to be of and parameters to be by");
  for (const std::string& name : options.derivatives_of) sweep.derivatives_of.push_back({name, "solve"});
  for (const std::string& name : options.derivatives_by) sweep.derivatives_by.push_back({name, "solve"});
  sweep.finish();
  return sweep;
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
  const Sweep sweep = sweep_of(model, inputs, options);
  pass_on_remarks(sweep, options.execution);
  const Setup setup = set_up(sweep);
  Layout layout = lay_out(sweep, setup);
  leave_out_given_paths(layout);
  for (Variable& variable : layout.variables) {
    if (variable.storage == Storage::float32) variable.storage = Storage::float64;
  }
  const Problem problem = setup.problem(bind_variables(layout, *sweep.model));
  const std::uint64_t size = layout.size();
  Engine engine = start_engine(options.execution,
                               {setup, sweep.design, problem, static_cast<double>(size), {}, Span{0, size}});
  layout.attributes.set("backend", engine.backend());
  Results results{.status = std::vector<Status>(size),
                  .attributes = {layout.attributes.items.begin(), layout.attributes.items.end()},
                  .period_name = sweep.declaration().period,
                  .periods = static_cast<int>(layout.periods()),
                  .first_period = layout.first_time()};
  std::vector<std::pair<const Variable*, double*>> targets;
  for (const Variable& variable : layout.variables) {
    results.order.push_back(variable.name);
    Quantity& quantity = results.quantities[variable.name] = {
        variable.long_name, variable.units, variable.role, {}, variable.flags};
    quantity.values.assign(size * layout.cells_per_scenario(variable),
                           variable.flags.empty() ? not_a_number : 0);
    targets.emplace_back(&variable, quantity.values.data());
  }
  DoubtTally doubts;
  const auto consume = [&](const Batch& batch) {
    if (!sweep.declaration().doubts.empty()) doubts.add(batch);
    for (const auto& [variable, values] : targets) {
      const std::span<const std::byte> bytes = bytes_of(*variable, batch);
      with_type(
          variable->storage,
          [&, first = values + batch.first() * layout.cells_per_scenario(*variable)]<class T>(T /*type*/) {
            std::copy_n(reinterpret_cast<const T*>(bytes.data()), bytes.size() / sizeof(T), first);
          });
    }
    std::copy_n(batch.statuses().begin(), batch.count(), &results.status[batch.first()]);
  };
  const auto& on_progress = options.execution.on_progress;
  Job job{size, {}, consume, [&](std::uint64_t done) { return !on_progress || on_progress({done, size}); }};
  job.solved_ahead = &engine.solved_ahead();
  results.stopped = !engine.run(problem, sweep.design, job);
  for (const std::string& text : doubts.warnings(sweep.declaration().doubts, layout.attributes))
    note(options.execution, text);
  return results;
}

RunReport run_sweep(const std::filesystem::path& sweep_file, const RunOptions& options) {
  return run_sweep_text(read_document_text(sweep_file), sweep_file, options);
}

RunReport run_sweep_text(const std::string& text, const std::filesystem::path& name,
                         const RunOptions& options) {
  const Sweep sweep = read_sweep_to_run(text, name, options);
  pass_on_remarks(sweep, options.execution);
  const RunResult result = run_into_cube(sweep, options);
  if (!result.report.stopped) {
    const CubeReader cube(result.report.cube);
    for (const std::string& warning : CubeSummary(cube).warnings(result.doubts))
      note(options.execution, warning);
  }
  return result.report;
}

}  // namespace episweep
