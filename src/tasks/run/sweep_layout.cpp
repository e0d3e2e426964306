#include "run/sweep_layout.hpp"

#include <algorithm>
#include <cmath>

#include "run/summary_consumer.hpp"
#include "run/varying_parameters.hpp"
#include "summary/figures.hpp"
#include "summary/unsolved_draws.hpp"
#include "support/version.hpp"
#include "sweep/saved_sweep.hpp"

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
  if (const std::vector<std::uint64_t>& draws = design.listed_draws(); !draws.empty())
    layout.axes.back().number = [&draws](std::uint64_t i) { return static_cast<double>(draws[i]); };
  if (!design.table.empty()) layout.axes.push_back(index_axis("row", design.row_count()));
  for (const Design::Column& table_column : design.table) {
    if (!table_column.parameter->is_label() || !sweep.stores_input(table_column.parameter->name)) continue;
    layout.annotations.push_back(
        {axis_for(sweep, *table_column.parameter, design.row_count(),
                  [&table_column](std::uint64_t i) { return table_column.values[i]; }),
         "row", "input"});
  }
  if (const std::vector<double>& origins = sweep.table_origins; !origins.empty()) {
    layout.annotations.push_back(
        {{"source_scenario", "index of the scenario in the cube that is the table", "1", origins.size(), true,
          [&origins](std::uint64_t i) { return origins[i]; }},
         "row",
         "origin"});
  }
  const Declaration& declared = sweep.declaration();
  if (sweep.paths.empty()) return;
  layout.time = Axis{declared.period, declared.unit_of_time() + "s since the start", declared.unit_of_time(),
                     static_cast<std::uint64_t>(setup.path_length())};
  if (const int first = declared.first_time; first != 0) {
    layout.time->long_name = declared.unit_of_time();
    layout.time->number = [first](std::uint64_t i) { return first + static_cast<double>(i); };
  }
}

void add_provenance(const Sweep& sweep, Attributes& attributes) {
  const Declaration& declared = sweep.declaration();
  attributes.set("episweep_format", cube_format);
  attributes.set("episweep_version", version());
  attributes.set("episweep_commit", commit());
  if (!sweep.begun.has_first_defaults) attributes.set(defaults_attribute, std::int64_t{2});
  attributes.set("model", declared.name);
  attributes.set("sweep", sweep.text);
  if (!sweep.settings.empty()) attributes.set("settings", join(sweep.settings, "\n"));
  attributes.set("input_hash", sweep.files.hash());
  attributes.set("precision", sweep.single_precision ? "single" : "double");
  attributes.set("tolerance", sweep.tolerance.value_or(sweep.usual_tolerance()));
  sweep.model->describe_in(attributes);
  Names sections;
  if (!sweep.decisions.calibrated.empty()) sections.emplace_back("calibrate");
  if (sweep.decisions.optimises()) sections.emplace_back("optimise");
  if (!sweep.model->searches.is_empty()) attributes.set("searched_by", join(sections, " "));
  Names controls;
  for (const Control& control : sweep.decisions.controls) controls.push_back(control.name);
  if (!controls.empty()) attributes.set("optimised_controls", join(controls, " "));
  if (!sweep.text.empty()) keep_copies_of_files(sweep, attributes);
}

void describe_sample(const Sweep& sweep, Attributes& attributes) {
  const SamplePlan& plan = sweep.design.sample_plan();
  Names factors;
  Names correlated;
  Names weights;
  for (const Design::Factor& factor : sweep.design.factors()) {
    factors.push_back(factor.name);
    if (factor.is_correlated) correlated.push_back(factor.name);
    const auto [constant, linear, square] = factor.distribution.variance_weight();
    if (factor.parameters.size() == 1)
      weights.push_back(fmt::format("{} {} {} {}", factor.name, constant, linear, square));
  }
  if (!correlated.empty()) attributes.set("sample_correlated", join(correlated, " "));
  if (!sweep.derivatives_by.empty()) attributes.set("sample_weights", join(weights, "\n"));
  attributes.set("sample_method", method_names()[static_cast<std::size_t>(plan.method)]);
  attributes.set("sample_count", static_cast<std::int64_t>(plan.count));
  attributes.set("sample_seed", static_cast<std::int64_t>(plan.seed));
  attributes.set("sample_factors", join(factors, " "));
  if (plan.method == Method::morris) attributes.set("sample_levels", std::int64_t{plan.levels});
}

void add_remarks(const Sweep& sweep, Attributes& attributes) {
  const Declaration& declared = sweep.declaration();
  Names remarks = split(declared.remark, '\n');
  const Parameter* policy = declared.find_parameter("policy");
  const bool optimises = sweep.decisions.optimises() ||
                         (policy != nullptr && policy->is_label() && sweep.ranges.gives(policy->column) &&
                          std::ranges::any_of(sweep.ranges.at(policy->column).labels, [&](int code) {
                            return policy->choices.at(code) == "optimal";
                          }));
  if (optimises && !sweep.design.factors().empty() && sweep.decisions.across != "sample")
    remarks.emplace_back(
        "Each draw has its own optimal policy, chosen with perfect information about that draw's parameters. "
        "No one policy does as well for them all.");
  if (!remarks.empty()) attributes.set("cube_remarks", join(remarks, "\n"));
}

// A derived choice is stored as flags; one that is given has its labels on a dimension.
void add_inputs(const Sweep& sweep, const Setup& setup, Layout& layout) {
  const Variation variation(setup);
  for (const Parameter& parameter : sweep.declaration().parameters) {
    const double value = variation.value(parameter);
    if (layout.find_axis(parameter.name) || sweep.decisions.seeks(parameter.name) ||
        (parameter.is_label() && sweep.ranges.varies(parameter.column)))
      continue;
    if (variation.varies(parameter)) {
      if (!sweep.stores_input(parameter.name)) continue;
      layout.variables.push_back({parameter.name, parameter.help, parameter.unit, "input",
                                  parameter.is_label() ? Storage::int8 : Storage::float64,
                                  parameter.choices});
    } else if (std::isnan(value) || setup.leaves_open(parameter)) {
      continue;
    } else if (parameter.is_label()) {
      layout.attributes.set(parameter.name, sweep.model->labels(parameter)[static_cast<std::size_t>(value)]);
    } else {
      layout.attributes.set(parameter.name, parameter.kind == Kind::whole
                                                ? Attribute(static_cast<std::int64_t>(value))
                                                : Attribute(value));
    }
  }
}

// What the sweep gives, and how. A figure holds a dimension that it does not show at the model's default.
void list_parameters(const Sweep& sweep, Attributes& attributes) {
  Names swept;
  Names derived;
  Names fixed;
  Names found;
  Names defaults;
  const Parameter* place = sweep.declaration().region();
  const std::set<int> regions = sweep.model->regions_used(sweep.ranges);
  for (const Parameter& parameter : sweep.declaration().parameters) {
    if (!sweep.ranges.gives(parameter.column)) continue;
    const InputRanges::Use& use = sweep.ranges.at(parameter.column);
    if (sweep.decisions.seeks(parameter.name)) found.push_back(parameter.name);
    if (use.origin == InputRanges::Origin::model || sweep.decisions.seeks(parameter.name)) continue;
    (!use.varies ? fixed : (use.origin == InputRanges::Origin::sweep ? swept : derived))
        .push_back(parameter.name);
    if (!use.varies || parameter.is_label()) continue;
    for (const int region : regions) {
      if (const double usual = sweep.model->usual_value(parameter, region);
          std::isfinite(usual) && defaults.size() < 1000)
        defaults.push_back(fmt::format("{} {} {}", parameter.name, usual,
                                       place == nullptr ? "" : sweep.model->labels(*place)[region]));
    }
  }
  attributes.set("swept_parameters", join(swept, " "));
  attributes.set("given_parameters", join(fixed, " "));
  if (!derived.empty()) attributes.set("derived_parameters", join(derived, " "));
  if (!found.empty()) attributes.set("found_parameters", join(found, " "));
  if (!defaults.empty()) attributes.set("default_values", join(defaults, "\n"));
}

std::string unit_of_ratio(const std::string& above, const std::string& below) {
  if (below.empty() || below == "1") return above;
  return above == below ? "1" : fmt::format("({})/({})", above.empty() ? "1" : above, below);
}

void add_derivatives(const Sweep& sweep, Layout& layout) {
  const Declaration& declared = sweep.declaration();
  Names partial;
  for (const Derivative& derivative : sweep.model->formulas.derivatives) {
    if (derivative.misses_jumps) partial.push_back(derivative.name());
    layout.variables.push_back(
        {.name = derivative.name(),
         .long_name = fmt::format("derivative of {} by {}{}", derivative.of, derivative.by,
                                  derivative.misses_jumps ? ", between jumps" : ""),
         .units =
             unit_of_ratio(sweep.decisions.seeks(derivative.of) ? declared.parameter(derivative.of).unit
                                                                : declared.outcome(derivative.of, {}).unit,
                           declared.parameter(derivative.by).unit),
         .role = "derivative",
         .storage = sweep.real_storage(),
         .definition = fmt::format("{:016x}", derivative.definition)});
  }
  if (!partial.empty()) layout.attributes.set("derivatives_without_jumps", join(partial, " "));
  for (const auto& [attribute, mentions] : {std::pair("derivatives_of", &sweep.derivatives_of),
                                            std::pair("derivatives_by", &sweep.derivatives_by)}) {
    Names names;
    for (const Mention& mention : *mentions) names.push_back(mention.name);
    if (!names.empty()) layout.attributes.set(attribute, join(names, " "));
  }
}

void add_results(const Sweep& sweep, const Setup& setup, Layout& layout) {
  Names headlines;
  const Decisions& decisions = sweep.decisions;
  for (const Parameter& own : sweep.declaration().parameters) {
    if (!decisions.seeks(own.name)) continue;
    layout.variables.push_back({own.name, own.help, own.unit, "outcome"});
    headlines.push_back(own.name);
  }
  for (const Output& outcome : sweep.declaration().outcomes) {
    const bool is_asked_for =
        sweep.outcomes || sweep.asks_for_all_outcomes ||
        std::ranges::any_of(sweep.derivatives_of, [&](const Mention& of) { return of.name == outcome.name; });
    const bool is_usual = !outcome.is(Output::on_request) && (!outcome.is(Output::if_lengthened) ||
                                                              setup.workload().lengthening.takes_results());
    // Only this tells which of the stored paths go on.
    const bool goes_with_paths = outcome.is(Output::if_lengthened) && is_usual && !sweep.paths.empty();
    const bool is_chosen = sweep.stores_outcome(outcome.name) && (is_usual || is_asked_for);
    if (!is_chosen && !goes_with_paths) continue;
    layout.variables.push_back({outcome.name, outcome.help, outcome.unit, "outcome", sweep.real_storage()});
    if (sweep.model->searches.chosen.contains(outcome.index) && outcome.name != "regret")
      layout.variables.back().common_to = decisions.across;
    if (const auto own = sweep.model->formulas.outcomes.find(outcome.index);
        own != sweep.model->formulas.outcomes.end())
      layout.variables.back().definition = fmt::format("{:016x}", definition_of(*sweep.model, own->second));
    if (is_chosen && (sweep.outcomes || outcome.is(Output::headline))) headlines.push_back(outcome.name);
  }
  layout.attributes.set("headline_outcomes", join(headlines, " "));
  const Storage storage = sweep.single_precision_paths ? Storage::float32 : Storage::float64;
  for (const Output* path : sweep.paths) {
    layout.variables.push_back({"path_" + path->name, path->help, path->unit, "path", storage});
    if (decisions.wants_regret && std::ranges::count(decisions.controls, path->name, &Control::name) > 0)
      layout.variables.push_back(
          {"path_own_" + path->name, path->help + " that is best for this draw alone", path->unit, "path"});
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
  for (const Output& own : declared.diagnostics) {
    if (sweep.stores_outcome(own.name)) add(own.name.c_str(), own.help, Storage::int32);
  }
  if (declared.doubts.empty()) return;
  Names doubts;
  Names advice;
  for (const Reason& doubt : declared.doubts) {
    doubts.push_back(doubt.name);
    advice.push_back(doubt.advice);
  }
  add("doubts", "why the results may mislead", declared.doubt_storage(), doubts);
  layout.attributes.set("doubt_advice", join(advice, "\n"));
  const std::map<int, Expr>& formulas = sweep.model->formulas.outcomes;
  if (const auto own = formulas.find(kernels::common_column::doubts); own != formulas.end())
    layout.variables.back().definition = fmt::format("{:016x}", definition_of(*sweep.model, own->second));
  layout.variables.back().flags_are_bits = true;
}

std::optional<int> find_source(const Model& model, const Variable& variable) {
  const Declaration& declared = model.declaration();
  namespace column = kernels::common_column;
  const std::map<std::string, int> diagnostics{{"status", column::status},
                                               {"reason", column::reason},
                                               {"iterations", column::iterations},
                                               {"residual", column::residual},
                                               {"doubts", column::doubts}};
  if (diagnostics.contains(variable.name)) return diagnostics.at(variable.name);
  if (const Parameter* parameter = declared.find_parameter(variable.name)) return parameter->column;
  if (const Output* diagnostic = find_output(declared.diagnostics, variable.name)) return diagnostic->index;
  for (const Derivative& derivative : model.formulas.derivatives) {
    if (derivative.name() == variable.name) return derivative.column;
  }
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
    if (const Parameter* parameter = declared.find_parameter(name);
        parameter != nullptr && parameter->is_label())
      roles.set(role, name);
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
  if (!sweep.design.factors().empty()) describe_sample(sweep, layout.attributes);
  for (const auto& [name, value] : roles_of(sweep.declaration()).items) layout.attributes.set(name, value);
  if (const Workload& load = setup.workload(); load.lengthening.takes_results())
    layout.attributes.set("longest_horizon",
                          std::int64_t{load.longest_periods} << load.lengthening.doublings);
  add_remarks(sweep, layout.attributes);
  add_results(sweep, setup, layout);
  add_derivatives(sweep, layout);
  add_inputs(sweep, setup, layout);
  list_parameters(sweep, layout.attributes);
  add_diagnostics(sweep, layout);
  if (!sweep.summary) return layout;
  layout.attributes.set("summary_draws", static_cast<std::int64_t>(sweep.design.draw_count()));
  layout.attributes.set("summary_extremes", std::int64_t{sweep.summary->extremes});
  layout.attributes.set(drop_unsolved_attribute, std::int64_t{sweep.summary->drop_unsolved ? 1 : 0});
  require_room_for_tallies(layout);
  lay_out_summary(layout, sweep.summary->quantiles);
  return layout;
}

std::vector<Wanted> bind_variables(Layout& layout, const Model& model) {
  std::vector<Wanted> wanted;
  for (Variable& variable : layout.variables) {
    variable.source = find_source(model, variable).value_or(-1);
    if (variable.source >= 0) wanted.push_back({variable.source, variable.storage, variable.is_path()});
  }
  return wanted;
}

std::vector<Wanted> wanted_for_cube(Layout& layout, const Model& model) {
  std::vector<Wanted> wanted = bind_variables(layout, model);
  wanted.push_back({kernels::common_column::doubts, model.declaration().doubt_storage()});
  return wanted;
}

}  // namespace episweep
