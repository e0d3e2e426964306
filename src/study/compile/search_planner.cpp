// Makes the searches of [calibrate] and [optimise].
#include <numeric>

#include "compile/passes.hpp"
#include "expression/path_weights.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

using Role = Measure::Role;

// A number as a smooth part, plus the lowest values over time of some paths.
struct SplitNumber {
  Expr smooth;
  Exprs lowest = {};
};

// A measure that has no columns or paths yet.
struct Condition {
  Role role;
  Expr value;
  Expr scale = {};
  int price = -1;
  std::string where = {};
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
      if (is_result(target))
        refuse(where,
               "a target is a number or an expression of parameters. To equate two outcomes, make their "
               "difference an outcome, with the target 0");
      search.measures.push_back(add_measure({Role::target, outcome - target, graph_.make(Op::abs, target)}));
      plan_.target_outcomes.push_back(name);
    }
    search.infeasible = add_failure(Status::infeasible, "target_out_of_reach");
    search.unfinished = add_failure(Status::not_converged, "no_calibration");
    search.tolerance = sweep_.single_precision ? 2e-4 : (decisions_.optimises() ? 1e-5 : 5e-7);
    plan_.per_scenario.push_back(search);
  }

  void plan_choice(const std::vector<Comparison>& caps) {
    require_fitting_sweep();
    Search search;
    search.of_controls = !decisions_.controls.empty();
    for (const SoughtParameter& sought : decisions_.parameters)
      search.unknowns.push_back(add_unknown(sought));
    const Expr stated = formulas_.outcomes.at(column_of(decisions_.own_objective()));
    const SplitNumber objective = split(of_paths(decisions_.minimises ? -stated : stated));
    std::vector<Condition> conditions;
    for (const Expr path : objective.lowest)
      conditions.push_back({Role::lowest, path, {}, -1, decisions_.optimise_where});
    for (const Comparison& cap : caps) conditions.push_back(condition_for(cap));
    for (const char* name : {"objective", "regret", "evpi"}) {
      const bool is_stored =
          name == std::string_view("objective") ? !decisions_.across.empty() : decisions_.wants_regret;
      if (is_stored) add_chosen(column_of(name), not_a_number);
    }
    if (search.of_controls && conditions.empty() && !decisions_.is_common() &&
        solver_maximises(objective.smooth))
      return;

    require_derivatives_offered(search.of_controls || !conditions.empty() || decisions_.is_common());
    search.objective = add_formula(objective.smooth);
    search.tail = decisions_.is_common() ? decisions_.tail : 1;
    for (const Condition& condition : conditions) search.measures.push_back(add_measure(condition));
    if (search.of_controls) add_controls(search, objective.smooth, conditions);
    if (!caps.empty()) search.infeasible = add_failure(Status::infeasible, "constraints_unmet");
    search.unfinished = add_failure(Status::not_converged, "no_optimum");
    if (!decisions_.is_common()) return plan_.per_scenario.push_back(search);
    add_failure(Status::not_converged, "draw_unsolved");
    plan_.common = search;
  }

  // These paths come last, since a generated solver needs the weights' paths right after the model's own.
  void add_measures_paths() {
    auto formula = waiting_paths_.begin();
    const auto add_to = [&](Search& search) {
      for (Measure& measure : search.measures) {
        if (measure.is_path) formulas_.paths[measure.value = study_.add_path()] = *formula++;
      }
    };
    std::ranges::for_each(plan_.per_scenario, add_to);
    if (plan_.common) add_to(*plan_.common);
  }

 private:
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

  // A generated solver can maximise any smooth formula by itself.
  bool solver_maximises(Expr objective) const {
    if (study_.spec().equations) return is_smooth_in_paths(objective);
    const std::optional<int> outcome = study_.spec().solver.maximises;
    return outcome && objective == formulas_.column(*outcome);
  }

  // By the envelope theorem, the objective's derivative at an optimum is the one with the choice held fixed.
  void require_derivatives_offered(bool offers_none) const {
    for (const Mention& of : sweep_.derivatives_of) {
      if (offers_none || of.name != "objective" || !decisions_.calibrated.empty())
        refuse(
            of.where,
            "there is no derivative of {}: the choice's own response is not found. Only objective has one, "
            "and only without subject_to, across, [calibrate] or a path's extreme",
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

  bool is_result(Expr formula) const {
    return std::ranges::any_of(symbols_in(formula), [&](const Symbol& symbol) {
      return symbol.kind == symbol_kind::path || (symbol.kind == symbol_kind::column &&
                                                  study_.declaration().parameter_in(symbol.index) == nullptr);
    });
  }

  // Replaces an outcome that is a path's extreme by its formula, so that it can be split off. With controls
  // it replaces every outcome that has a formula, since their gradient goes through the paths.
  Expr of_paths(Expr formula) const {
    return substitute(formula, graph_, [&](Symbol symbol) {
      if (symbol.kind != symbol_kind::column || !study_.spec().outcome_formula) return Expr{};
      const Expr written = study_.spec().outcome_formula(formulas_, symbol.index);
      const bool is_needed =
          written.graph != nullptr && (!decisions_.controls.empty() || !is_smooth_in_paths(written));
      return is_needed ? written : Expr{};
    });
  }

  // Adds factor * part to `parts`, where `sign` is that of the factor. A parameter that multiplies an extreme
  // is taken to be positive. Where it is not, there is no value.
  void split(Expr part, int sign, Expr factor, SplitNumber& parts) const {
    const Op op = part.node().op;
    const auto scale_by = [&](Expr other, Expr by, Expr product) {
      split(other, by.is_constant() && by.node().value < 0 ? -sign : sign, product, parts);
    };
    if (is_smooth_in_paths(part)) {
      parts.smooth = parts.smooth + factor * part;
      return;
    }
    if (op == Op::add || op == Op::subtract) {
      split(part.operand(0), sign, factor, parts);
      split(part.operand(1), op == Op::add ? sign : -sign, op == Op::add ? factor : -factor, parts);
    } else if (op == Op::negate) {
      split(part.operand(0), -sign, -factor, parts);
    } else if ((op == Op::multiply || op == Op::divide) && !is_result(part.operand(1))) {
      scale_by(part.operand(0), part.operand(1), graph_.make(op, factor, part.operand(1)));
    } else if (op == Op::multiply && !is_result(part.operand(0))) {
      scale_by(part.operand(1), part.operand(0), factor * part.operand(0));
    } else if (op == (sign > 0 ? Op::lowest : Op::highest)) {
      const Expr holds = graph_.make(Op::less_equal, graph_.constant(0), sign > 0 ? factor : -factor);
      parts.lowest.push_back(select(holds, factor, graph_.constant(not_a_number)) * part.operand(0));
    } else {
      parts.smooth = parts.smooth + factor * part;
    }
  }
  SplitNumber split(Expr number) const {
    SplitNumber parts{graph_.constant(0)};
    split(number, 1, graph_.constant(1), parts);
    return parts;
  }

  Expr largest_size(Expr value) const {
    const Expr size = graph_.make(Op::abs, value);
    return size.node().timed == 0 ? size : graph_.make(Op::highest, size);
  }

  // A cap on a path's highest value is a cap in every period. Its errors are a share of the side that no
  // choice moves, unless that is 0.
  Condition condition_for(const Comparison& cap) {
    Expr gap = of_paths(cap.low - cap.high);
    if (gap.node().timed == 0) {
      if (const SplitNumber parts = split(-gap); parts.lowest.size() == 1)
        gap = -(parts.smooth + parts.lowest[0]);
    }
    const Expr limit =
        largest_size(is_result(cap.high) ? (is_result(cap.low) ? graph_.constant(0) : cap.low) : cap.high);
    const Expr scale =
        select(limit, limit, graph_.constant(1e-3) * (largest_size(cap.low) + largest_size(cap.high)));
    const int price = column_of("shadow_price_" + cap.name);
    add_chosen(price, not_a_number);
    return {Role::cap, gap, scale, price, cap.where};
  }

  // NaN in a path marks the periods past the horizon, so a value that is NaN becomes infinity.
  Measure add_measure(const Condition& condition) {
    const Expr value = condition.value;
    Measure measure{condition.role, value.node().timed != 0, -1, -1, -1, condition.price};
    if (condition.scale.graph != nullptr) measure.scale = add_formula(condition.scale);
    if (!measure.is_path) measure.value = add_formula(value);
    if (measure.is_path)
      waiting_paths_.push_back(
          select(graph_.make(Op::equal, value, value), value, graph_.constant(infinity)));
    return measure;
  }

  Expr smooth_term(Expr term, const std::string& where) const {
    if (!is_smooth_in_paths(term))
      refuse(
          where,
          "controls need a smooth formula. A path's highest value may be minimised or capped, and its lowest "
          "the opposite, but neither may stand in a function. Nor may a date, or one sum inside another");
    return term;
  }

  // The model's gradient is of the objective and the measures together, with the weights that a trial gives.
  void add_controls(Search& search, Expr objective, const std::vector<Condition>& conditions) {
    search.objective_weight = add_chosen_column();
    Expr weighted =
        formulas_.column(search.objective_weight) * smooth_term(objective, decisions_.optimise_where);
    for (std::size_t index = 0; index < conditions.size(); ++index) {
      Measure& measure = search.measures[index];
      measure.weight = measure.is_path ? int{study_.add_path()} : int{add_chosen_column()};
      plan_.weight_paths += measure.is_path ? 1 : 0;
      const Expr value = conditions[index].value;
      weighted = weighted + smooth_term(measure.is_path
                                            ? graph_.make(Op::sum, formulas_.path(measure.weight) * value)
                                            : formulas_.column(measure.weight) * value,
                                        conditions[index].where);
    }
    plan_.weighted = weighted;
    // Kernels expect the values of all controls in a row, and then their gradients.
    std::vector<PathId> values;
    for (const Control& control : decisions_.controls) {
      const auto [low, high] = control.bounds;
      search.unknowns.push_back(
          {values.emplace_back(study_.add_path()), low, high, std::clamp(0.0, low, high)});
    }
    for (const PathId path : values) plan_.controls.push_back({path, study_.add_path()});
    plan_.given_path = values[0];
    if (const auto& adjoint = study_.spec().solver.adjoint) {
      plan_.adjoint = adjoint(study_, weighted, decisions_.optimise_where);
      formulas_.outcomes.insert(plan_.adjoint->column_weights.begin(), plan_.adjoint->column_weights.end());
      formulas_.paths.insert(plan_.adjoint->path_weights.begin(), plan_.adjoint->path_weights.end());
    }
    search.undetermined = add_chosen_column();
    formulas_.raise_doubt(study_.declaration(), "controls_undetermined",
                          formulas_.column(search.undetermined));
  }

  const Sweep& sweep_;
  Study& study_;
  const Decisions& decisions_ = sweep_.decisions;
  Formulas& formulas_ = study_.formulas;
  Graph& graph_ = *formulas_.graph;
  SearchPlan& plan_ = study_.searches;
  Exprs waiting_paths_;
};

}  // namespace

void plan_searches(const Sweep& sweep, const LoweredFormulas& lowered, Study& study) {
  SearchPlanner planner(sweep, study);
  if (!sweep.decisions.calibrated.empty()) planner.plan_calibration(lowered.targets);
  if (sweep.decisions.optimises()) planner.plan_choice(lowered.caps);
  planner.add_measures_paths();
}

}  // namespace episweep
