// The steady state of a model with a planner. The file knows nothing of the multipliers, and its formulas
// give the other variables only for given values of the instruments.
#include <numeric>

#include "dynare/steady_states.hpp"

namespace episweep::dynare {
namespace {

// Equations whose root makes these residuals, which are linear in the unknowns, as small as they can be.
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

// Returns the values that they had.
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
  std::iota(places.begin(), places.end(), static_cast<int>(workspace.count_own_variables()));
  return places;
}

void set_each(Workspace& workspace, const std::vector<int>& places, const Exprs& found,
              const Syntax& command) {
  Exprs values = workspace.values(kind::endogenous, command);
  for (std::size_t i = 0; i < places.size(); ++i) values[places[i]] = found[i];
  workspace.set_values(kind::endogenous, values, command);
}

}  // namespace

// What the formulas would make of a point that has unknowns. It changes nothing. The formulas run again at
// the root, which shows whether they take the same branches there.
SteadyStates::Point SteadyStates::try_formulas(Point point, const Exprs& guesses, const Syntax& command) {
  matlab::RootSearch search{guesses, workspace_.steps().constant(1)};
  const matlab::Setting is_finding(workspace_.interpreter().root_search, &search);
  if (!function_.empty() && workspace_.option("steadystate_flag", command) == 1) {
    const matlab::Values results = call_function(matlab::make_column(point.endogenous), command);
    const auto take = [&](Exprs& values, const Value& result) {
      const Exprs numbers = workspace_.at(command).numeric(result)->numbers;
      std::copy_n(numbers.begin(), std::min(numbers.size(), values.size()), values.begin());
    };
    take(point.endogenous, results[0]);
    if (results.size() > 2) take(point.parameters, results[1]);
    return point;
  }
  std::map<std::string, Value> locals;
  for (std::size_t i = 0; i < point.endogenous.size(); ++i)
    locals[workspace_.declared(kind::endogenous)[i].name] = matlab::make_scalar(point.endogenous[i]);
  for (const auto& [names, formula, text] : workspace_.outline().steady_state_model) {
    const matlab::Values values = workspace_.evaluate(formula, names.size(), locals);
    for (std::size_t i = 0; i < names.size(); ++i) {
      locals[names[i].word] = values[i];
      const std::optional<Symbol> symbol = workspace_.names().find(names[i].word);
      if (symbol && symbol->kind != kind::exogenous)
        (symbol->kind == kind::parameter ? point.parameters : point.endogenous)[symbol->index] =
            workspace_.number(values[i], formula);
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
  const std::vector<int> places = places_of_multipliers(workspace_);
  Point point = present_point(command);
  Exprs guesses = make_unknown(point.endogenous, places);
  set_each(workspace_, places,
           find_root(least_squares(planners_conditions(point, command), places.size()), guesses, command),
           command);
}

// There is a condition for each variable, and so one for each multiplier and each instrument. With no
// instruments named, the formulas are taken to give the optimum itself.
void SteadyStates::choose_instruments(const Syntax& command) {
  const Planner& planner = workspace_.outline().planner;
  fit_multipliers(command);
  if (!planner.instruments.empty()) {
    std::vector<int> places = places_of_multipliers(workspace_);
    for (const Syntax& name : planner.instruments) {
      const int place = workspace_.names().find(name.word)->index;
      if (std::ranges::count(places, place) == 0) places.push_back(place);
    }
    if (places.size() != workspace_.count_own_variables())
      planner.instruments[0].refuse(
          "the model leaves the planner {}, so name as many instruments",
          count_of(workspace_.count_own_variables() - planner.constraints, "choice"));
    Point point = present_point(command);
    Exprs guesses = make_unknown(point.endogenous, places);
    set_each(workspace_, places,
             find_root(planners_conditions(try_formulas(point, guesses, command), command), guesses, command),
             command);
  }
  work_out(command);
}

}  // namespace episweep::dynare
