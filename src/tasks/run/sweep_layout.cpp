#include "run/sweep_layout.hpp"

#include <algorithm>
#include <cmath>

#include "run/summary_consumer.hpp"
#include "run/varying_parameters.hpp"
#include "summary/figures.hpp"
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
          parameter.is_label() ? sweep.study->labels(parameter) : Names{}};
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

void add_provenance(const Sweep& sweep, Layout& layout) {
  const Declaration& declared = sweep.declaration();
  layout.set(attribute::episweep_format, cube_format);
  layout.set(attribute::episweep_version, version());
  layout.set(attribute::episweep_commit, commit());
  if (!sweep.begun.has_first_defaults) layout.set(attribute::episweep_defaults, 2);
  layout.set(attribute::model, declared.name);
  layout.set(attribute::sweep, sweep.text);
  if (!sweep.settings.empty()) layout.set(attribute::settings, sweep.settings);
  layout.set(attribute::input_hash, sweep.files.hash());
  layout.set(attribute::precision, sweep.single_precision ? "single" : "double");
  layout.set(attribute::tolerance, sweep.tolerance.value_or(sweep.usual_tolerance()));
  sweep.study->describe_in(layout.attributes);
  Names sections;
  if (!sweep.decisions.calibrated.empty()) sections.emplace_back("calibrate");
  if (sweep.decisions.optimises()) sections.emplace_back("optimise");
  if (!sweep.study->searches.is_empty()) layout.set(attribute::searched_by, sections);
  Names controls;
  for (const Control& control : sweep.decisions.controls) controls.push_back(control.name);
  if (!controls.empty()) layout.set(attribute::optimised_controls, controls);
  for (const NamedFormula& date : sweep.formulas.learnt_in) {
    if (date.syntax.kind == Syntax::Kind::name) layout.set(attribute::learning_parameter, date.syntax.word);
  }
  if (!sweep.text.empty()) keep_copies_of_files(sweep, layout.attributes);
}

void describe_sample(const Sweep& sweep, Layout& layout) {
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
  if (!correlated.empty()) layout.set(attribute::sample_correlated, correlated);
  if (!sweep.derivatives_by.empty()) layout.set(attribute::sample_weights, weights);
  layout.set(attribute::sample_method, method_names()[static_cast<std::size_t>(plan.method)]);
  layout.set(attribute::sample_count, plan.count);
  layout.set(attribute::sample_seed, plan.seed);
  layout.set(attribute::sample_factors, factors);
  if (plan.method == Method::morris) layout.set(attribute::sample_levels, plan.levels);
}

void add_remarks(const Sweep& sweep, Layout& layout) {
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
  if (!remarks.empty()) layout.set(attribute::cube_remarks, join(remarks, "\n"));
}

// A derived choice is stored as flags; one that is given has its labels on a dimension.
void add_inputs(const Sweep& sweep, const Setup& setup, Layout& layout) {
  const VaryingParameters varying(setup);
  for (const Parameter& parameter : sweep.declaration().parameters) {
    const double value = varying.value(parameter);
    if (layout.find_axis(parameter.name) || sweep.decisions.seeks(parameter.name) ||
        (parameter.is_label() && sweep.ranges.varies(parameter.column)))
      continue;
    if (varying.varies(parameter)) {
      if (!sweep.stores_input(parameter.name)) continue;
      layout.variables.push_back({parameter.name, parameter.help, parameter.unit, "input",
                                  parameter.is_label() ? Storage::int8 : Storage::float64,
                                  parameter.choices});
    } else if (std::isnan(value) || setup.leaves_open(parameter)) {
      continue;
    } else if (parameter.is_label()) {
      layout.attributes.set(parameter.name, sweep.study->labels(parameter)[static_cast<std::size_t>(value)]);
    } else {
      layout.attributes.set(parameter.name, parameter.kind == Kind::whole
                                                ? Attribute(static_cast<std::int64_t>(value))
                                                : Attribute(value));
    }
  }
}

// Lists the parameters by how the sweep gives them, and the defaults at which figures hold hidden dimensions.
void list_parameters(const Sweep& sweep, Layout& layout) {
  Names swept;
  Names derived;
  Names fixed;
  Names found;
  Names defaults;
  const Parameter* place = sweep.declaration().region();
  const std::set<int> regions = sweep.study->regions_used(sweep.ranges);
  for (const Parameter& parameter : sweep.declaration().parameters) {
    if (!sweep.ranges.gives(parameter.column)) continue;
    const InputRanges::Use& use = sweep.ranges.at(parameter.column);
    if (sweep.decisions.seeks(parameter.name)) found.push_back(parameter.name);
    if (use.origin == InputRanges::Origin::model || sweep.decisions.seeks(parameter.name)) continue;
    (!use.varies ? fixed : (use.origin == InputRanges::Origin::sweep ? swept : derived))
        .push_back(parameter.name);
    if (!use.varies || parameter.is_label()) continue;
    for (const int region : regions) {
      if (const double usual = sweep.study->usual_value(parameter, region);
          std::isfinite(usual) && defaults.size() < 1000)
        defaults.push_back(fmt::format("{} {} {}", parameter.name, usual,
                                       place == nullptr ? "" : sweep.study->labels(*place)[region]));
    }
  }
  layout.set(attribute::swept_parameters, swept);
  layout.set(attribute::given_parameters, fixed);
  if (!derived.empty()) layout.set(attribute::derived_parameters, derived);
  if (!found.empty()) layout.set(attribute::found_parameters, found);
  if (!defaults.empty()) layout.set(attribute::default_values, defaults);
}

std::string unit_of_ratio(const std::string& above, const std::string& below) {
  if (below.empty() || below == "1") return above;
  return above == below ? "1" : fmt::format("({})/({})", above.empty() ? "1" : above, below);
}

void add_derivatives(const Sweep& sweep, Layout& layout) {
  const Declaration& declared = sweep.declaration();
  Names partial;
  for (const Derivative& derivative : sweep.study->formulas.derivatives) {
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
  if (!partial.empty()) layout.set(attribute::derivatives_without_jumps, partial);
  for (const auto& [key, mentions] : {std::pair(attribute::derivatives_of, &sweep.derivatives_of),
                                      std::pair(attribute::derivatives_by, &sweep.derivatives_by)}) {
    Names names;
    for (const Mention& mention : *mentions) names.push_back(mention.name);
    if (!names.empty()) layout.set(key, names);
  }
}

void add_results(const Sweep& sweep, const Setup& setup, Layout& layout) {
  Names headlines;
  const Decisions& decisions = sweep.decisions;
  for (const Parameter& parameter : sweep.declaration().parameters) {
    if (!decisions.seeks(parameter.name)) continue;
    layout.variables.push_back({parameter.name, parameter.help, parameter.unit, "outcome"});
    headlines.push_back(parameter.name);
  }
  for (const Output& outcome : sweep.declaration().outcomes) {
    const bool is_asked_for =
        sweep.outcomes || sweep.asks_for_all_outcomes ||
        std::ranges::any_of(sweep.derivatives_of, [&](const Mention& of) { return of.name == outcome.name; });
    const bool is_usual = !outcome.is(Output::on_request) && (!outcome.is(Output::if_lengthened) ||
                                                              setup.workload().lengthening.takes_results());
    // Only this outcome tells which of the stored paths go on past their end.
    const bool goes_with_paths = outcome.is(Output::if_lengthened) && is_usual && !sweep.paths.empty();
    const bool is_chosen = sweep.stores_outcome(outcome.name) && (is_usual || is_asked_for);
    if (!is_chosen && !goes_with_paths) continue;
    layout.variables.push_back({outcome.name, outcome.help, outcome.unit, "outcome", sweep.real_storage()});
    if (sweep.study->searches.chosen.contains(outcome.index) && outcome.name != "regret")
      layout.variables.back().common_to = decisions.across;
    if (const auto formula = sweep.study->formulas.outcomes.find(outcome.index);
        formula != sweep.study->formulas.outcomes.end())
      layout.variables.back().definition =
          fmt::format("{:016x}", definition_of(*sweep.study, formula->second));
    if (is_chosen && (sweep.outcomes || outcome.is(Output::headline))) headlines.push_back(outcome.name);
  }
  layout.set(attribute::headline_outcomes, headlines);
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
  for (const Output& diagnostic : declared.diagnostics) {
    const std::map<int, std::string>& meanings = sweep.study->searches.nearest_meanings;
    if (const auto meaning = meanings.find(diagnostic.index); meaning != meanings.end()) {
      add(diagnostic.name.c_str(), meaning->second + " " + diagnostic.help, Storage::float64);
    } else if (sweep.stores_outcome(diagnostic.name)) {
      add(diagnostic.name.c_str(), diagnostic.help, Storage::int32);
    }
  }
  if (declared.doubts.empty()) return;
  Names doubts;
  Names advice;
  for (const Reason& doubt : declared.doubts) {
    doubts.push_back(doubt.name);
    advice.push_back(doubt.advice);
  }
  add("doubts", "why the results may mislead", declared.doubt_storage(), doubts);
  layout.set(attribute::doubt_advice, advice);
  const std::map<int, Expr>& formulas = sweep.study->formulas.outcomes;
  if (const auto formula = formulas.find(kernels::common_column::doubts); formula != formulas.end())
    layout.variables.back().definition = fmt::format("{:016x}", definition_of(*sweep.study, formula->second));
  layout.variables.back().flags_are_bits = true;
}

}  // namespace

Attributes roles_of(const Declaration& declared) {
  Attributes roles;
  for (const auto& [role, name] :
       {std::pair(attribute::place_parameter, "region"), std::pair(attribute::policy_parameter, "policy")}) {
    if (const Parameter* parameter = declared.find_parameter(name);
        parameter != nullptr && parameter->is_label())
      role.set(roles, name);
  }
  Names percentages;
  for (const auto& [outputs, prefix] :
       {std::pair(&declared.outcomes, ""), std::pair(&declared.paths, "path_")}) {
    for (const Output& output : *outputs) {
      if (output.is(Output::percentage)) percentages.push_back(prefix + output.name);
    }
  }
  if (!percentages.empty()) attribute::percentages.set(roles, percentages);
  if (declared.levels) {
    attribute::level_path.set(roles, declared.levels->path);
    attribute::level_names.set(roles, declared.levels->names);
  }
  return roles;
}

Layout lay_out(const Sweep& sweep, const Setup& setup) {
  Layout layout;
  add_dimensions(sweep, setup, layout);
  add_provenance(sweep, layout);
  if (!sweep.design.factors().empty()) describe_sample(sweep, layout);
  for (const auto& [name, value] : roles_of(sweep.declaration()).items) layout.attributes.set(name, value);
  if (const Workload& load = setup.workload(); load.lengthening.takes_results())
    layout.set(attribute::longest_horizon, static_cast<std::uint64_t>(load.longest_periods)
                                               << load.lengthening.doublings);
  add_remarks(sweep, layout);
  add_results(sweep, setup, layout);
  add_derivatives(sweep, layout);
  add_inputs(sweep, setup, layout);
  list_parameters(sweep, layout);
  add_diagnostics(sweep, layout);
  if (!sweep.summary) return layout;
  layout.set(attribute::summary_draws, sweep.design.draw_count());
  layout.set(attribute::summary_extremes, sweep.summary->extremes);
  layout.set(attribute::drop_unsolved, sweep.summary->drop_unsolved ? 1 : 0);
  require_room_for_tallies(layout);
  lay_out_summary(layout, sweep.summary->quantiles);
  return layout;
}

}  // namespace episweep
