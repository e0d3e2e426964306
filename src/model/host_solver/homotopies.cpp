#include "host_solver/homotopies.hpp"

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

// The line search is slow, so it is kept for kinks, and for where shorter strides have not helped.
bool take_stride(HostSolver& solver, const std::vector<double>& safe_start, int failures, bool is_last) {
  if (solver.approach()) return !is_last || solver.solve_from_here(steps_for_a_stride);
  if (solver.shape().has_kinks == 0 && failures % 4 != 3) return false;
  solver.set_values(safe_start);
  return solver.solve_from_here(steps_for_a_stride);
}

}  // namespace

// Each stride starts on the line through the last two solutions.
bool work_towards(HostSolver& solver, const Conditions& goal, const std::atomic<bool>& stop) {
  constexpr double shortest_stride = 1e-4;
  const Conditions start = solver.conditions();
  const std::vector<double> first = solver.values();
  std::vector<double> solution = first;
  std::vector<double> slope(first.size());
  double reached = 0;
  double stride = 0.25;
  for (int failures = 0; failures < 2 * most_failures && stride > shortest_stride && !stop;) {
    // Just short of a goal that has no solution there is a huge one, which would pass for the goal's too.
    const double share = reached + 1.1 * stride > 1 ? 1 : reached + stride;
    solver.impose(start, goal, share);
    solver.set_values(solution, slope, share - reached);
    const bool is_taken = take_stride(solver, solution, failures, share == 1);
    if (is_taken && share == 1) return true;
    stride = (share - reached) * (is_taken ? 1.5 : 0.4);
    failures += is_taken ? 0 : 1;
    if (!is_taken) continue;
    const std::vector<double> before = std::exchange(solution, solver.values());
    for (std::size_t i = 0; i < slope.size(); ++i) slope[i] = (solution[i] - before[i]) / (share - reached);
    reached = share;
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
    if (take_stride(solver, solver.values(), failures, periods == horizon)) {
      solution = solver.values();
      reached = periods;
      stride += (stride + 1) / 2;
    } else {
      stride = std::max((periods - reached) / 3, 1);
      ++failures;
    }
  }
  if (reached < horizon) shorten(horizon);
  return reached == horizon;
}

}  // namespace episweep::codegen
