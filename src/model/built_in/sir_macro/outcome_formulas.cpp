// The outcomes of kernels/models/sir_macro/recorder.hpp again, as formulas that a search can differentiate
// and split.
#include "built_in/sir_macro/sir_macro.hpp"

namespace episweep::models::sir_macro {

Expr write_outcome_with_paths(const Formulas& formulas, int outcome) {
  namespace path = kernels::sir_macro::path;
  Graph& graph = *formulas.graph;
  const auto number = [&](double value) { return graph.constant(value); };
  const auto of = [&](Op op, int which) { return graph.make(op, formulas.path(which)); };
  const auto sum_before = [&](Expr week, Expr values) {
    return graph.make(Op::sum, graph.make(Op::less, formulas.time(), week) * values);
  };
  const Expr report_week = formulas.column(column::report_week);
  const Expr ending = number(7) / formulas.column(column::infection_days) * formulas.path(path::infected);
  const auto level = [&](int which) { return number(1) + formulas.path(which); };
  const Expr income = formulas.column(column::weekly_income);
  const Expr hours = formulas.column(column::weekly_hours);
  const Expr new_cases = formulas.path(path::susceptible) * formulas.path(path::infected) *
                         (formulas.column(column::pi1) * income * income *
                              level(path::consumption_susceptible) * level(path::consumption_infected) +
                          formulas.column(column::pi2) * hours * hours * level(path::hours_susceptible) *
                              level(path::hours_infected) +
                          formulas.column(column::pi3));
  switch (outcome) {
    case column::never_infected:
      return of(Op::first, path::susceptible) - sum_before(report_week, new_cases);
    case column::infected_at_horizon: {
      const Expr overload_deaths =
          (formulas.path(path::mortality) - formulas.column(column::mortality)) * ending;
      return graph.make(Op::last, formulas.path(path::infected) - ending - overload_deaths + new_cases);
    }
    case column::peak_infected:
      return of(Op::highest, path::infected);
    case column::peak_mortality:
      return of(Op::highest, path::mortality);
    case column::consumption_trough:
      return of(Op::lowest, path::consumption);
    case column::hours_trough:
      return of(Op::lowest, path::hours);
    case column::initial_containment:
      return of(Op::first, path::containment);
    case column::peak_containment:
      return of(Op::highest, path::containment);
    case column::lowest_containment:
      return of(Op::lowest, path::containment);
    case column::deaths:
      return sum_before(report_week, formulas.path(path::mortality) * ending);
    case column::recovered:
      return sum_before(report_week, (number(1) - formulas.column(column::mortality)) * ending);
    case column::total_infected:
      return write_outcome_with_paths(formulas, column::deaths) +
             write_outcome_with_paths(formulas, column::recovered);
    case column::first_year_consumption:
      return sum_before(number(52), formulas.path(path::consumption)) /
             graph.make(Op::min, formulas.column(column::horizon), number(52));
    case column::consumption_equivalent: {
      const Expr weekly = graph.make(Op::power, formulas.column(column::discount), number(1.0 / 52));
      return graph.make(Op::exp, (number(1) - weekly) * formulas.column(column::welfare_change)) - number(1);
    }
    default:
      return {};
  }
}

}  // namespace episweep::models::sir_macro
