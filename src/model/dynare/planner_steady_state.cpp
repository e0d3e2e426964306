// The steady state of a model with a planner. The file knows nothing of the multipliers, and its formulas
// give the other variables only for given values of the instruments.
#include <numeric>

#include "dynare/steady_states.hpp"
#include "perfect_foresight/shape.hpp"

namespace episweep::dynare {
namespace {

// Returns the normal equations, sum_i r_i dr_i/dx = 0, of residuals r that are linear in the unknowns x.
Exprs least_squares(const Exprs& residuals, std::size_t unknowns) {
  Exprs slopes(unknowns, residuals.at(0).graph->constant(0));
  for (const Expr residual : residuals) {
    for (const Symbol& symbol : symbols_in(residual)) {
      if (symbol.kind == kind::unknown)
        slopes[symbol.index] = slopes[symbol.index] + residual * partial_derivative(residual, symbol);
    }
  }
  return slopes;
}

// Replaces the values at these places by unknowns, and returns the values that stood there.
Exprs make_unknown(Exprs& values, const std::vector<int>& places) {
  Exprs before;
  for (const int place : places) {
    const Symbol unknown{kind::unknown, static_cast<int>(before.size())};
    before.push_back(std::exchange(values[place], values[place].graph->symbol(unknown, true)));
  }
  return before;
}

std::vector<int> places_of_multipliers(const Workspace& workspace) {
  std::vector<int> places(workspace.outline().planner.constraints);
  std::iota(places.begin(), places.end(), static_cast<int>(workspace.count_declared_variables()));
  return places;
}

}  // namespace

// Applies the steady state's formulas to a point that has unknowns. A parameter that does not depend on those
// keeps its value, which the formulas or the sweep have already set.
SteadyStates::Point SteadyStates::try_formulas(Point point, matlab::RootSearch& search,
                                               const Syntax& command) {
  const matlab::Setting is_finding(workspace_.interpreter().root_search, &search);
  const auto take = [&](Symbol symbol, Expr value) {
    if (symbol.kind == kind::endogenous) return point.endogenous[symbol.index] = value;
    if (symbol.kind != kind::parameter) return value;
    if (workspace_.steps().uses_unknowns(value)) point.parameters[symbol.index] = value;
    return point.parameters[symbol.index];
  };
  if (!function_.empty() && workspace_.option("steadystate_flag", command) == 1) {
    const matlab::Values results = call_function(matlab::make_column(point.endogenous), command);
    for (std::size_t which = 0; which + 1 < results.size(); ++which) {
      const int of_kind = which == 0 ? kind::endogenous : kind::parameter;
      const Exprs numbers = workspace_.at(command).numeric(results[which])->numbers;
      for (int i = 0; i < std::min(std::ssize(numbers), std::ssize(workspace_.declared(of_kind))); ++i)
        take({of_kind, i}, numbers[i]);
    }
    return point;
  }
  std::map<std::string, Value> locals;
  for (std::size_t i = 0; i < point.endogenous.size(); ++i)
    locals[workspace_.declared(kind::endogenous)[i].name] = matlab::make_scalar(point.endogenous[i]);
  for (const auto& [names, formula, text] : workspace_.outline().steady_state_model) {
    const matlab::Values values = workspace_.evaluate(formula, names.size(), locals);
    for (std::size_t i = 0; i < names.size(); ++i) {
      const std::optional<Symbol> symbol = workspace_.names().find(names[i].word);
      locals[names[i].word] =
          symbol ? matlab::make_scalar(take(*symbol, workspace_.number(values[i], formula))) : values[i];
    }
  }
  return point;
}

Exprs SteadyStates::planners_conditions(const Point& point, const Syntax& command) const {
  const std::vector<Equation> equations = static_equations(command, point);
  Exprs conditions;
  for (const Equation& equation : std::span(equations).subspan(workspace_.outline().planner.constraints))
    conditions.push_back(equation.residual);
  return conditions;
}

// Newton's method cannot start from multipliers of 0, at which the constraints have no curvature.
void SteadyStates::fit_multipliers(const Syntax& command) {
  Point point = present_point(command);
  const Exprs guesses = make_unknown(point.endogenous, places_of_multipliers(workspace_));
  const Exprs root =
      find_root(least_squares(planners_conditions(point, command), guesses.size()), guesses, command);
  workspace_.set_values(kind::endogenous, matlab::RootSearch::at(root, point.endogenous), command);
}

// There is a condition for each variable, and so one for each multiplier and each instrument.
void SteadyStates::choose_instruments(const Syntax& command) {
  const RamseyProblem& planner = workspace_.outline().planner;
  std::vector<int> places = places_of_multipliers(workspace_);
  for (const Syntax& name : planner.instruments) {
    const int place = workspace_.names().find(name.word)->index;
    if (std::ranges::count(places, place) == 0) places.push_back(place);
  }
  if (places.size() != workspace_.count_declared_variables())
    planner.instruments[0].refuse(
        "the model leaves the planner {}, so name as many instruments",
        count_of(workspace_.count_declared_variables() - planner.constraints, "choice"));
  Point point = present_point(command);
  StepList& steps = workspace_.steps();
  matlab::RootSearch search{make_unknown(point.endogenous, places), steps.constant(1)};
  point = try_formulas(point, search, command);
  const Exprs root = find_root(planners_conditions(point, command), search.guess, command);
  if (!search.takes_same_branches.is(1))
    steps.keep(steps.add_check(
        matlab::RootSearch::at(root, search.takes_same_branches), command,
        kernels::perfect_foresight::reason::no_steady_state,
        where() + " takes another branch at the best instruments than at their guess. Give a closer one"));
  workspace_.set_values(kind::endogenous, matlab::RootSearch::at(root, point.endogenous), command);
  workspace_.set_values(kind::parameter, matlab::RootSearch::at(root, point.parameters), command);
}

}  // namespace episweep::dynare
