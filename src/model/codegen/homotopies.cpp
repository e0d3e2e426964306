#include "codegen/homotopies.hpp"

#include <algorithm>

namespace episweep::codegen {
namespace {

constexpr int most_failures = 12;
constexpr int steps_for_a_stride = 10;

// The new periods go in before the last few, whose approach to the terminal values then moves with the end.
std::vector<double> stretched(const std::vector<double>& values, int variables, int periods, int tail) {
  const int added = periods - static_cast<int>(values.size()) / variables;
  const auto cut = values.end() - static_cast<std::ptrdiff_t>(tail) * variables;
  std::vector<double> longer(values.begin(), cut);
  for (int t = 0; t < added; ++t) longer.insert(longer.end(), cut - variables, cut);
  longer.insert(longer.end(), cut, values.end());
  return longer;
}

}  // namespace

bool work_towards(HostSolver& solver, const Conditions& goal, const std::atomic<bool>& stop) {
  const Conditions start = solver.conditions();
  const std::vector<double> first = solver.values();
  std::vector<double> solution = first;
  double reached = 0;
  double stride = 0.25;
  for (int failures = 0; failures < most_failures && !stop;) {
    const double share = std::min(1.0, reached + stride);
    solver.impose(start, goal, share);
    if (solver.solve_from_here(steps_for_a_stride)) {
      if (share == 1) return true;
      solution = solver.values();
      reached = share;
      stride *= 1.5;
    } else {
      solver.set_values(solution);
      stride = (share - reached) / 3;
      ++failures;
    }
    if (getenv("HOM")) fprintf(stderr, "share %g reached %g\n", share, reached);
  }
  solver.impose(start);
  solver.set_values(first);
  return false;
}

bool stir_up(HostSolver& solver, const std::atomic<bool>& stop) {
  const Conditions goal = solver.conditions();
  Conditions calm = goal;
  const int exogenous = solver.shape().exogenous;
  std::ranges::copy(goal.terminal, calm.inputs.begin());
  for (int i = 0; i < std::ssize(calm.exogenous); ++i)
    calm.exogenous[i] = goal.exogenous[goal.exogenous.size() - exogenous + i % exogenous];
  solver.impose(calm);
  if (solver.solve_from_guesses() && work_towards(solver, goal, stop)) return true;
  solver.impose(goal);
  return false;
}

bool lengthen_horizon(HostSolver& solver, const std::atomic<bool>& stop) {
  const Conditions goal = solver.conditions();
  const int horizon = solver.path().periods();
  const auto shorten = [&](int periods) {
    solver.set_periods(periods);
    solver.impose(goal);
  };
  int reached = 0;
  for (const int periods : {8, 3, 24}) {
    if (reached > 0 || periods >= horizon) continue;
    shorten(periods);
    reached = solver.solve_from_guesses() ? periods : 0;
  }
  std::vector<double> solution = solver.values();
  for (int stride = 2, failures = 0; reached > 0 && reached < horizon && failures < most_failures && !stop;) {
    const int periods = std::min(horizon, reached + stride);
    shorten(periods);
    solver.set_values(stretched(solution, solver.shape().variables, periods,
                                failures % 2 == 0 ? std::min(reached / 2, 2) : reached / 2));
    if (solver.solve_from_here(steps_for_a_stride)) {
      solution = solver.values();
      reached = periods;
      stride += (stride + 1) / 2;
    } else {
      stride = std::max((periods - reached) / 3, 1);
      ++failures;
    }
    if (getenv("HOM"))
      fprintf(stderr, "periods %d reached %d steps %g\n", periods, reached, solver.path().steps().parts[0]);
  }
  if (reached < horizon) shorten(horizon);
  return reached == horizon;
}

}  // namespace episweep::codegen
