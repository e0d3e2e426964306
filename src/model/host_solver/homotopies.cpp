#include "host_solver/homotopies.hpp"

#include <algorithm>

#include "perfect_foresight/continuation.hpp"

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

// The route of a continuation between two scenarios. Each stride starts on the secant through the last two
// solutions.
class SecantRoute {
 public:
  static constexpr double first_stride = 0.25;
  static constexpr double shortest_stride = 1e-4;
  static constexpr double shrinking = 0.4;

  SecantRoute(HostSolver& solver, const Conditions& start, const Conditions& goal,
              const std::atomic<bool>& stop)
      : solver_(solver), start_(start), goal_(goal), stop_(stop) {}

  void begin_stride(const Number& reached, const Number& share) {
    length_ = share.parts[0] - reached.parts[0];
    solver_.impose(start_, goal_, share.parts[0]);
    solver_.set_values(solution_, slope_, length_);
    is_taken_ = take_stride(solver_, solution_, failures_, share.parts[0] == 1);
  }
  // The host never pauses, so the stride is solved by now.
  static bool pursue(Number::Mask /*lanes*/, int& /*allowance*/) { return false; }
  Number::Mask end_stride(Number::Mask /*lanes*/) {
    if (!is_taken_) return ++failures_, in_lane(false);
    const std::vector<double> before = std::exchange(solution_, solver_.values());
    for (std::size_t i = 0; i < slope_.size(); ++i) slope_[i] = (solution_[i] - before[i]) / length_;
    return in_lane(true);
  }
  bool gives_up(int /*strides*/) const { return failures_ == 2 * most_failures || stop_; }

 private:
  HostSolver& solver_;
  const Conditions& start_;
  const Conditions& goal_;
  const std::atomic<bool>& stop_;
  std::vector<double> solution_ = solver_.values();
  std::vector<double> slope_ = std::vector<double>(solution_.size());
  double length_ = 0;  // of the present stride
  bool is_taken_ = false;
  int failures_ = 0;
};

}  // namespace

bool work_towards(HostSolver& solver, const Conditions& goal, const std::atomic<bool>& stop) {
  const Conditions start = solver.conditions();
  const std::vector<double> first = solver.values();
  SecantRoute route(solver, start, goal, stop);
  kernels::perfect_foresight::Continuation<Number> continuation;
  continuation.begin(route);
  int unlimited = 1;
  continuation.advance(route, unlimited);
  if (any(continuation.has_arrived())) return true;
  solver.impose(start);
  solver.set_values(first);
  return false;
}

bool start_from_rest(HostSolver& solver, const std::atomic<bool>& stop) {
  const Conditions goal = solver.conditions();
  Conditions rest = goal;
  const int exogenous = solver.shape().exogenous;
  std::ranges::copy(goal.terminal, rest.inputs.begin());
  for (int i = 0; i < std::ssize(rest.exogenous); ++i)
    rest.exogenous[i] = goal.exogenous[goal.exogenous.size() - exogenous + i % exogenous];
  solver.impose(rest);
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
