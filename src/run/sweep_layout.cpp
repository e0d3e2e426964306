#include "run/sweep_layout.hpp"

#include <algorithm>
#include <cmath>

#include "episweep/episweep.hpp"
#include "run/variation.hpp"
#include "version.hpp"

namespace episweep {
namespace {

Axis axis_for(const Sweep& sweep, const Parameter& parameter, std::uint64_t size,
              std::function<double(std::uint64_t)> number) {
  return {parameter.name,
          parameter.help,
          parameter.unit,
          size,
          parameter.kind == Kind::whole,
          std::move(number),
          parameter.is_label() ? sweep.model->labels(parameter) : Names{}};
}

void add_dimensions(const Sweep& sweep, const Setup& setup, Layout& layout) {
  const Design& design = sweep.design;
  for (const Design::Dimension& dimension : design.grid) {
    layout.axes.push_back(axis_for(sweep, *dimension.parameter, dimension.values.size(),
                                   [&dimension](std::uint64_t i) { return dimension.values[i]; }));
  }
  if (!design.factors().empty()) layout.axes.push_back(index_axis("sample", design.sample_count()));
  if (!design.table.empty()) layout.axes.push_back(index_axis("row", design.row_count()));
  for (const Design::Column& table_column : design.table) {
    if (!table_column.parameter->is_label() || !sweep.stores_input(table_column.parameter->name)) continue;
    layout.annotations.push_back(
        {axis_for(sweep, *table_column.parameter, design.row_count(),
                  [&table_column](std::uint64_t i) { return table_column.values[i]; }),
         "row", "input"});
  }
  const std::string& period = sweep.declaration().period;
  if (!sweep.paths.empty())
    layout.time =
        Axis{period, period + "s since the start", period, static_cast<std::uint64_t>(setup.path_length())};
}

void add_provenance(const Sweep& sweep, Attributes& attributes) {
  const Declaration& declared = sweep.declaration();
  attributes.set("episweep_format", cube_format);
  attributes.set("episweep_version", version());
  attributes.set("episweep_commit", EPISWEEP_COMMIT);
  attributes.set("model", declared.name);
  attributes.set("sweep", sweep.text);
  if (!sweep.settings.empty()) attributes.set("settings", join(sweep.settings, "\n"));
  attributes.set("input_hash", sweep.files.hash());
  attributes.set("precision", sweep.single_precision ? "single" : "double");
  attributes.set("tolerance", sweep.single_precision ? declared.single_tolerance : declared.double_tolerance);
  if (sweep.design.factors().empty()) return;

  const SamplePlan& plan = sweep.design.sample_plan();
  Names factors;
  for (const Design::Factor& factor : sweep.design.factors()) factors.push_back(factor.name);
  attributes.set("sample_method", method_names()[static_cast<std::size_t>(plan.method)]);
  attributes.set("sample_count", static_cast<std::int64_t>(plan.count));
  attributes.set("sample_seed", static_cast<std::int64_t>(plan.seed));
  attributes.set("sample_factors", join(factors, " "));
  if (plan.method == Method::morris) attributes.set("sample_levels", std::int64_t{plan.levels});
}

// A derived choice is stored as flags; one that is given has its labels on a dimension.
void add_inputs(const Sweep& sweep, const Setup& setup, Layout& layout) {
  const Variation variation(setup);
  Names swept;
  for (const Parameter& parameter : sweep.declaration().parameters) {
    const double value = variation.value(parameter);
    if (sweep.usage.varies(parameter.column)) swept.push_back(parameter.name);
    if (layout.find_axis(parameter.name) || (parameter.is_label() && sweep.usage.varies(parameter.column)))
      continue;
    if (variation.varies(parameter)) {
      if (!sweep.stores_input(parameter.name)) continue;
      layout.variables.push_back({parameter.name, parameter.help, parameter.unit, "input",
                                  parameter.is_label() ? Storage::int8 : Storage::float64,
                                  parameter.choices});
    } else if (std::isnan(value)) {
      continue;
    } else if (parameter.is_label()) {
      layout.attributes.set(parameter.name, sweep.model->labels(parameter)[static_cast<std::size_t>(value)]);
    } else {
      layout.attributes.set(parameter.name, parameter.kind == Kind::whole
                                                ? Attribute(static_cast<std::int64_t>(value))
                                                : Attribute(value));
    }
  }
  layout.attributes.set("swept_parameters", join(swept, " "));
}

void add_results(const Sweep& sweep, Layout& layout) {
  Names headlines;
  for (const Output& outcome : sweep.declaration().outcomes) {
    if (!sweep.stores_outcome(outcome.name)) continue;
    layout.variables.push_back({outcome.name, outcome.help, outcome.unit, "outcome", sweep.real_storage()});
    if (sweep.outcomes || outcome.is(Output::headline)) headlines.push_back(outcome.name);
  }
  layout.attributes.set("headline_outcomes", join(headlines, " "));
  for (const Output* path : sweep.paths) {
    layout.variables.push_back({"path_" + path->name, path->help, path->unit, "path",
                                sweep.single_precision_paths ? Storage::float32 : Storage::float64});
  }
}

void add_diagnostics(const Sweep& sweep, Layout& layout) {
  const Declaration& declared = sweep.declaration();
  const auto add = [&](const char* name, const std::string& meaning, Storage storage, Names flags = {}) {
    layout.variables.push_back({name, meaning, "1", "diagnostic", storage, std::move(flags)});
  };
  add("status", "how far the scenario got", Storage::int8, {status_names.begin(), status_names.end()});
  add("reason", "why the scenario is unsolved", Storage::int8, declared.reason_names());
  if (!declared.iterations.empty()) {
    if (sweep.stores_outcome("iterations")) add("iterations", declared.iterations, Storage::int32);
    if (sweep.stores_outcome("residual")) add("residual", declared.residual, sweep.real_storage());
  }
  if (declared.doubts.empty() || !sweep.stores_outcome("doubts")) return;
  Names doubts;
  for (const Reason& doubt : declared.doubts) doubts.push_back(doubt.name);
  add("doubts", "why the results may mislead", Storage::int8, doubts);
  layout.variables.back().flags_are_bits = true;
}

std::optional<int> find_source(const Declaration& declared, const Variable& variable) {
  namespace column = kernels::common_column;
  const std::map<std::string, int> diagnostics{{"status", column::status},
                                               {"reason", column::reason},
                                               {"iterations", column::iterations},
                                               {"residual", column::residual},
                                               {"doubts", column::doubts}};
  if (diagnostics.contains(variable.name)) return diagnostics.at(variable.name);
  if (const Parameter* parameter = declared.find_parameter(variable.name)) return parameter->column;
  for (const Output& output : variable.is_path() ? declared.paths : declared.outcomes) {
    if ((variable.is_path() ? "path_" : "") + output.name == variable.name) return output.index;
  }
  return std::nullopt;
}

}  // namespace

Attributes roles_of(const Declaration& declared) {
  Attributes roles;
  for (const auto& [role, name] :
       {std::pair("place_parameter", "region"), std::pair("policy_parameter", "policy")}) {
    if (declared.find_parameter(name) != nullptr) roles.set(role, name);
  }
  Names percentages;
  for (const auto& [outputs, prefix] :
       {std::pair(&declared.outcomes, ""), std::pair(&declared.paths, "path_")}) {
    for (const Output& output : *outputs) {
      if (output.is(Output::percentage)) percentages.push_back(prefix + output.name);
    }
  }
  if (!percentages.empty()) roles.set("percentages", join(percentages, " "));
  if (declared.levels) {
    roles.set("level_path", declared.levels->path);
    roles.set("level_names", join(declared.levels->names, "\n"));
  }
  return roles;
}

Layout lay_out(const Sweep& sweep, const Setup& setup) {
  Layout layout;
  add_dimensions(sweep, setup, layout);
  add_provenance(sweep, layout.attributes);
  for (const auto& [name, value] : roles_of(sweep.declaration()).items) layout.attributes.set(name, value);
  add_results(sweep, layout);
  add_inputs(sweep, setup, layout);
  add_diagnostics(sweep, layout);
  return layout;
}

std::vector<Wanted> bind_variables(Layout& layout, const Declaration& declared) {
  std::vector<Wanted> wanted;
  for (Variable& variable : layout.variables) {
    variable.source = find_source(declared, variable).value_or(-1);
    if (variable.source >= 0) wanted.push_back({variable.source, variable.storage, variable.is_path()});
  }
  return wanted;
}

}  // namespace episweep
