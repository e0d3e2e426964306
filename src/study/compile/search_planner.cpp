// Makes the searches of [calibrate] and [optimise].
#include <numeric>

#include "compile/search_formulas.hpp"
#include "expression/missing.hpp"
#include "expression/smoothness.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

using Role = Measure::Role;

// A measure that has no columns or paths yet.
struct Condition {
  Role role;
  Expr gap;
  std::string where;
  Expr side = {};
  std::string name = {};
  std::string meaning = {};  // of the side, where the condition cannot be met
  Expr loosening = {};

  Expr loosened_gap() const { return loosening.graph != nullptr ? gap - loosening : gap; }
};

class SearchPlanner {
 public:
  SearchPlanner(const Sweep& sweep, Study& study) : sweep_(sweep), study_(study) {}

  void plan_calibration(const std::vector<Comparison>& targets) {
    Search search;
    for (const SoughtParameter& sought : decisions_.calibrated) {
      const Unknown& unknown = search.unknowns.emplace_back(add_unknown(sought));
      if (unknown.is_whole)
        refuse(sought.where,
               "{} is a whole number, so it cannot meet a target exactly. Use [optimise] or [grid]",
               sought.name);
    }
    for (const auto& [name, where, outcome, target] : targets) {
      if (of_parameters_.is_result(target))
        refuse(where,
               "a target is a number or an expression of parameters. To equate two outcomes, make their "
               "difference an outcome, with the target 0");
      search.measures.push_back(add_measure({Role::target, of_parameters_.gathered(outcome - target), where,
                                             outcome, name, "nearest value to the target for"}));
      plan_.target_outcomes.push_back(name);
    }
    search.infeasible = add_failure(Status::infeasible, "target_out_of_reach");
    search.unfinished = add_failure(Status::not_converged, "no_calibration");
    search.arbitrary = add_arbitrary("targets_leave_freedom", search);
    search.tolerance = sweep_.single_precision ? 1e-4 : (decisions_.optimises() ? 1e-5 : 2e-7);
    plan_.per_scenario.push_back(search);
  }

  // With both, each trial of the parameters has its own best controls, which take the caps on results.
  void plan_choice(const LoweredFormulas& lowered) {
    require_fitting_sweep();
    const Expr stated = formulas_.outcomes.at(column_of(decisions_.own_objective()));
    const Expr objective = decisions_.minimises ? -stated : stated;
    for (const char* name : {"objective", "regret", "evpi"}) {
      const bool is_stored =
          name == std::string_view("objective") ? !decisions_.across.empty() : decisions_.wants_regret;
      if (is_stored) add_chosen(column_of(name), not_a_number);
    }
    const bool has_controls = !decisions_.controls.empty();
    const bool is_plain =
        lowered.caps.empty() && !decisions_.is_common() && (!has_controls || decisions_.parameters.empty());
    if (is_plain && solver_maximises(objective)) return;

    std::array<std::vector<Comparison>, 2> caps;  // on the parameters, and on the controls
    for (const Comparison& cap : lowered.caps) {
      const bool is_for_controls =
          decisions_.parameters.empty() || of_controls_.is_result(cap.low - cap.high);
      caps.at(has_controls && is_for_controls ? 1 : 0).push_back(cap);
    }
    std::vector<Search>& searches = decisions_.is_common() ? plan_.common : plan_.per_scenario;
    if (!decisions_.parameters.empty()) searches.push_back(plan_parameters(objective, caps[0]));
    if (has_controls) searches.push_back(plan_controls(objective, caps[1], lowered.learnt_in));
    if (has_controls && !decisions_.parameters.empty()) {
      searches.end()[-2].inner_miss = searches.back().miss = add_chosen_column();
      searches.back().may_be_unmoved = true;
      searches.back().outer_kink = searches.end()[-2].on_kink;
    }
    if (!decisions_.parameters.empty()) searches.end()[has_controls ? -2 : -1].looseners = looseners_;
    const bool has_derivatives =
        is_plain && searches.back().measures.empty() && (!has_controls || study_.spec().equations);
    require_derivatives_offered(!has_derivatives);
    plan_.on_kink = searches.back().on_kink;
    if (has_controls) study_.chosen_for = decisions_.own_objective();
    if (decisions_.is_common()) add_failure(Status::not_converged, "draw_unsolved");
  }

 private:
  Search plan_parameters(Expr objective, const std::vector<Comparison>& caps) {
    Search search;
    for (const SoughtParameter& sought : decisions_.parameters)
      search.unknowns.push_back(add_unknown(sought));
    const SplitNumber parts =
        decisions_.controls.empty() ? of_parameters_.split_objective(objective) : SplitNumber{objective};
    add_goals(search, parts.smooth, list_conditions(parts, caps, of_parameters_));
    return search;
  }

  Search plan_controls(Expr objective, const std::vector<Comparison>& caps, Expr learnt_in) {
    Search search;
    search.of_controls = true;
    const SplitNumber parts = of_controls_.split_objective(objective);
    const bool serves_parameters = !decisions_.parameters.empty() && !caps.empty();
    if (parts.lowest.empty() && !of_controls_.is_result(parts.smooth) && !serves_parameters)
      refuse(decisions_.optimise_where, "the objective uses no path, so the controls cannot change it");
    ControlProblem& problem = plan_.control_problem.emplace(
        ControlProblem{.objective = smooth_term(parts.smooth, decisions_.optimise_where),
                       .learnt_in = learnt_in.graph != nullptr ? learnt_in : graph_.constant(infinity),
                       .is_for_trials = decisions_.is_common(),
                       .where = decisions_.optimise_where});
    const std::vector<Condition> conditions = list_conditions(parts, caps, of_controls_);
    for (const Condition& condition : conditions) {
      const Expr gap = smooth_term(condition.loosened_gap(), condition.where);
      condition.role == Role::peak ? problem.lowest.push_back(-gap) : problem.gaps.push_back(gap);
    }
    // Kernels expect the controls' paths in a row.
    for (const Control& control : decisions_.controls) {
      search.unknowns.push_back({study_.add_path(), control.bounds.low, control.bounds.high, not_a_number});
      problem.choices.push_back(
          {control.bounds,
           graph_.constant(std::max<double>(control.periods.low, study_.declaration().first_time)),
           graph_.constant(control.periods.high), static_cast<double>(control.every)});
    }
    plan_.given_path = search.unknowns[0].place;
    add_goals(search, parts.smooth, conditions);
    search.undetermined = add_chosen_column();
    formulas_.raise_doubt(study_.declaration(), "controls_undetermined",
                          formulas_.column(search.undetermined));
    return search;
  }

  std::vector<Condition> list_conditions(const SplitNumber& objective, const std::vector<Comparison>& caps,
                                         const SearchFormulas& forms) {
    std::vector<Condition> conditions;
    for (const Expr path : objective.lowest)
      conditions.push_back({Role::peak, -path, decisions_.optimise_where});
    for (const Comparison& cap : caps) {
      const Expr gap = forms.gap_of(cap);
      conditions.push_back({Role::cap, gap, cap.where, forms.side_of(cap), cap.name, forms.describe_side(cap),
                            add_loosener(gap, cap.name)});
    }
    std::stable_partition(conditions.begin(), conditions.end(),
                          [](const Condition& condition) { return condition.gap.node().timed != 0; });
    return conditions;
  }

  // Returns the amount by which the cap is loosened. Only a search for parameters does that.
  Expr add_loosener(Expr gap, const std::string& name) {
    if (decisions_.parameters.empty()) return {};
    const Expr terms = of_parameters_.terms_of(gap);
    looseners_.push_back({add_chosen_column(),
                          add_formula(terms.node().timed != 0 ? graph_.make(Op::highest, terms) : terms),
                          column_of("shadow_price_" + name)});
    return formulas_.column(looseners_.back().amount);
  }

  void add_goals(Search& search, Expr objective, const std::vector<Condition>& conditions) {
    search.objective = add_formula(objective);
    search.tail = decisions_.is_common() ? decisions_.tail : 1;
    for (const Condition& condition : conditions) search.measures.push_back(add_measure(condition));
    if (!sweep_.formulas.caps.empty())
      search.infeasible = add_failure(Status::infeasible, "constraints_unmet");
    search.unfinished = add_failure(Status::not_converged, "no_optimum");
    search.arbitrary = add_arbitrary("objective_unmoved", search);
    search.on_kink = add_chosen_column();
    search.may_be_unmoved = decisions_.wants_own_optima;
  }

  int column_of(const std::string& outcome) const { return study_.declaration().outcome(outcome, {}).index; }

  void require_fitting_sweep() const {
    const std::string& where = decisions_.optimise_where;
    const Design& design = sweep_.design;
    if (sweep_.single_precision)
      refuse(
          where,
          R"([optimise] compares values that differ in the tenth digit, so it needs double precision. Remove precision = "single")");
    if (decisions_.across.empty()) return;
    if (decisions_.across == "sample" ? design.factors().empty() : design.table.empty())
      refuse(
          where,
          R"(across = "{}" makes one choice for all of a [{}], and this sweep has none. Add one, or remove across)",
          decisions_.across, decisions_.across == "sample" ? "sample" : "table");
    if (sweep_.summary)
      refuse(where,
             "across holds every draw in memory, so it does not combine with [summary]. Choose with some "
             "thousand draws, and then summarise that choice in a sweep of its own");
    if (!design.listed_draws().empty() && decisions_.across == "sample")
      refuse(where,
             "the choice across these few draws would be another one. List the paths under [output] instead");
    if (decisions_.across == "sample" && design.sample_plan().method == Method::morris)
      refuse(where, "a morris sample is no random draw, so a choice across it would mislead");
  }

  // A built-in model may have a faster search of its own, for one objective with nothing else.
  bool solver_maximises(Expr objective) const {
    const std::optional<int> outcome = study_.spec().solver.maximises;
    return outcome && objective == formulas_.column(*outcome) && !decisions_.controls.empty() &&
           std::ranges::all_of(decisions_.controls, &Control::is_always_free);
  }

  // By the envelope theorem, the objective's derivative at an optimum is the one with the choice held fixed.
  void require_derivatives_offered(bool offers_none) const {
    for (const Mention& of : sweep_.derivatives_of) {
      if (offers_none || of.name != "objective" || !decisions_.calibrated.empty())
        refuse(
            of.where,
            "there is no derivative of {}: the choice's own response is not found. Only objective has one, "
            "and only without subject_to, across, [calibrate], a path's extreme, or controls beside "
            "parameters",
            of.name);
    }
  }

  void add_chosen(int column, double value) {
    plan_.chosen[column] = value;
    study_.ranges.add_result(column, {}, InputRanges::Origin::model, true, {-infinity, infinity});
  }
  ColumnId add_chosen_column() {
    const ColumnId column = study_.add_column(0);
    add_chosen(column, 0);
    return column;
  }
  ColumnId add_formula(Expr formula) {
    const ColumnId column = study_.add_column();
    formulas_.outcomes[column] = formula;
    return column;
  }
  ColumnId add_failure(Status status, const std::string& reason) {
    const Names names = study_.declaration().reason_names();
    const auto code = static_cast<int>(std::ranges::find(names, reason) - names.begin());
    return plan_.failures.emplace_back(SearchPlan::Failure{add_chosen_column(), status, code}).column;
  }

  // A cube that an earlier release began has no name for this, and counts it as unfinished.
  int add_arbitrary(const std::string& reason, const Search& search) {
    return contains(study_.declaration().reason_names(), reason) ? int{add_failure(Status::invalid, reason)}
                                                                 : search.unfinished;
  }

  // The search starts from the model's own value, if that is within the bounds.
  Unknown add_unknown(const SoughtParameter& sought) {
    const Parameter& parameter = study_.declaration().parameter(sought.name, sought.where);
    if (parameter.is_label() || parameter.name == study_.declaration().periods_from)
      refuse(sought.where, "{} cannot be searched for. List its values under [grid]", sought.name);
    const auto [low, high] = sought.bounds;
    const bool is_whole = sought.is_whole || parameter.kind == Kind::whole;
    for (const double bound : {low, high}) {
      const bool is_open_end = bound == parameter.range.low || bound == parameter.range.high;
      if (const auto complaint = parameter.complaint(bound); complaint && !is_open_end)
        refuse(sought.where, "{}", *complaint);
      if (is_whole && bound != std::floor(bound))
        refuse(sought.where, "{} is whole, and its bound {} is not", sought.name, bound);
    }
    double start = study_.defaults()[*study_.regions_used(study_.ranges).begin()][parameter.column];
    const bool is_shared = std::ranges::all_of(
        study_.defaults(), [&](const auto& region) { return region[parameter.column] == start; });
    if (!is_shared || !(start >= low && start <= high)) start = std::midpoint(low, high);
    if (is_whole) start = std::floor(start);
    InputRanges::Use& use = study_.ranges.add(parameter, sought.where, true);
    use.include(low, false);
    use.include(high, false);
    plan_.chosen[parameter.column] = start;
    return {parameter.column, low, high, start, is_whole};
  }

  // NaN in a path marks the periods past the horizon, so a gap that is NaN becomes infinity.
  Measure add_measure(const Condition& condition) {
    const Expr gap = condition.loosened_gap();
    Measure measure{condition.role, gap.node().timed != 0};
    const auto add = [&](Expr formula) -> int {
      if (!measure.is_path) return add_formula(formula);
      const PathId path = study_.add_path();
      formulas_.paths[path] = formula;
      return path;
    };
    measure.gap =
        add(measure.is_path ? select(graph_.make(Op::equal, gap, gap), gap, graph_.constant(infinity)) : gap);
    measure.terms = add(of_parameters_.terms_of(condition.gap));
    if (condition.role == Role::peak) return measure;
    measure.side = add_formula(condition.side);
    measure.nearest = find_output(study_.declaration().diagnostics, "nearest_" + condition.name)->index;
    add_chosen(measure.nearest, not_a_number);
    plan_.nearest_meanings[measure.nearest] = condition.meaning;
    if (condition.role == Role::cap)
      add_chosen(measure.price = column_of("shadow_price_" + condition.name), not_a_number);
    return measure;
  }

  Expr smooth_term(Expr term, const std::string& where) const {
    if (!is_smooth_in_paths(term.node().timed != 0 ? graph_.make(Op::sum, term) : term))
      refuse(
          where,
          "controls need a smooth formula. A path's highest value may be minimised or capped, and its lowest "
          "the opposite, but neither may stand in a function. Nor may a date, or one sum inside another");
    return without_tests_for_missing(term);
  }

  const Sweep& sweep_;
  Study& study_;
  const Decisions& decisions_ = sweep_.decisions;
  Formulas& formulas_ = study_.formulas;
  Graph& graph_ = *formulas_.graph;
  SearchPlan& plan_ = study_.searches;
  SearchFormulas of_parameters_{study_, false};
  SearchFormulas of_controls_{study_, true};
  std::vector<Loosener> looseners_;
};

}  // namespace

void plan_searches(const Sweep& sweep, const LoweredFormulas& lowered, Study& study) {
  SearchPlanner planner(sweep, study);
  if (!sweep.decisions.calibrated.empty()) planner.plan_calibration(lowered.targets);
  if (sweep.decisions.optimises()) planner.plan_choice(lowered);
}

}  // namespace episweep
