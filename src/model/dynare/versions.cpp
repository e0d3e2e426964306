#include "dynare/versions.hpp"

#include "dynare/step_values.hpp"

namespace episweep::dynare {
namespace {

Exprs equations_of(const ModFile& file) {
  Exprs equations;
  for (const Equation& equation : file.equations) equations.push_back(equation.with_bound);
  return equations;
}

// Appends an exogenous variable's value in each period, up to the one after its last shock.
void append_path(const Boundary& boundary, int periods, Exprs& all) {
  for (const Shock& shock : boundary.shocks)
    periods = std::max(periods, shock.last <= limits::periods ? shock.last : 0);
  Exprs path(periods + 1, boundary.terminal);
  for (const Shock& shock : boundary.shocks) {
    for (int period = shock.first; period <= std::min(shock.last, periods + 1); ++period)
      path[period - 1] = after_shock(shock.effect, shock.value, path[period - 1]);
  }
  all.insert(all.end(), path.begin(), path.end());
}

// Returns all that decides the solution. `variables` are those of the equations, with their leads and lags.
Exprs formulas_of_problem(const ModFile& file, const std::vector<Symbol>& variables) {
  Exprs all = equations_of(file);
  for (const Symbol& variable : variables) {
    const Boundary& boundary = file.boundaries.at(variable.kind)[variable.index];
    for (int period = 0; period > variable.shift; --period) all.push_back(boundary.in_past(period));
    if (variable.shift > 0) all.push_back(boundary.terminal);
  }
  for (const Boundary& boundary : file.boundaries[kind::exogenous])
    append_path(boundary, file.periods.value_or(0), all);
  return all;
}

// Whatever the sweep varies is moved a little from its value in the file, by `nudge`.
void give_sweeps_values(const ModFile& file, const GivenNames& given, double nudge, StepValues& in_file,
                        StepValues& values) {
  const auto move = [&](Symbol symbol) {
    const double value = in_file.value_of(file.graph->symbol(symbol));
    values.give(symbol, std::isnan(value) ? 0.5 + nudge : value + nudge * (value == 0 ? 1 : value));
  };
  std::vector<std::pair<Symbol, Expr>> assigned;
  for (int index = 0; index < std::ssize(file.parameters); ++index) {
    const int result = file.parameters[index].result;
    const Symbol symbol = result < 0 ? Symbol{kind::parameter, index} : Symbol{kind::result, result};
    if (result >= 0) assigned.emplace_back(Symbol{kind::parameter, index}, file.graph->symbol(symbol));
    const std::string& name = file.declared[kind::parameter][index].name;
    const auto found = given.values.find(given.values.contains(name + "_") ? name + "_" : name);
    const bool is_plain = result < 0 || values.formula_of(result).is_constant();
    if (found != given.values.end() && found->second) {
      values.give(symbol, *found->second);
    } else if (found != given.values.end() || given.differentiated.contains(name) ||
               (given.may_have_more && is_plain)) {
      move(symbol);
    }
  }
  for (const auto& [exogenous, result] : file.path_ends) move({kind::result, result});
  for (const auto& [parameter, result] : assigned) values.give(parameter, values.value_of(result));
}

// The equations count by their errors at an arbitrary point.
std::vector<double> numbers_of_problem(const ModFile& file, const std::vector<Symbol>& variables,
                                       const GivenNames& given, double nudge) {
  std::vector<int> step_of(file.result_count);
  for (int place = 0; place < std::ssize(file.steps); ++place) {
    const Step& step = file.steps[place];
    std::fill_n(step_of.begin() + step.first_result, std::max<std::size_t>(step.guesses.size(), 1), place);
  }
  StepValues in_file(file.steps, step_of);
  StepValues values(file.steps, step_of);
  give_sweeps_values(file, given, nudge, in_file, values);
  values.give({kind::now}, nudge == 0 ? 1 : limits::periods);
  double share = 0;
  for (const Symbol& variable : variables) values.give(variable, 0.5 + 0.4 * std::fmod(share += 0.618, 1));
  std::vector<double> numbers;
  for (const Expr formula : formulas_of_problem(file, variables)) numbers.push_back(values.value_of(formula));
  return numbers;
}

}  // namespace

bool pose_same_problem(const ModFile& first, const ModFile& second, const GivenNames& given) {
  std::set<Symbol> used;
  for (const ModFile* file : {&first, &second}) {
    for (const Symbol& symbol : symbols_in(equations_of(*file))) {
      if (symbol.kind <= kind::exogenous) used.insert(symbol);
    }
  }
  const std::vector<Symbol> variables(used.begin(), used.end());
  const auto is_same = [](double a, double b) {
    return is_same_number(a, b) || std::fabs(a - b) <= 1e-14 + 1e-10 * std::min(std::fabs(a), std::fabs(b));
  };
  return std::ranges::all_of(std::array{0.0, 1e-3}, [&](double nudge) {
    return std::ranges::equal(numbers_of_problem(first, variables, given, nudge),
                              numbers_of_problem(second, variables, given, nudge), is_same);
  });
}

}  // namespace episweep::dynare
