#include "codegen/fallback_solver.hpp"

#include <algorithm>
#include <deque>

#include "core/searches.hpp"
#include "perfect_foresight/stages.hpp"

namespace episweep::codegen {
namespace {

using kernels::perfect_foresight::Attempt;

const Number::Mask& in_lane(bool value) {
  static const std::array masks{Number::Mask::all(false), Number::Mask::all(true)};
  return masks.at(value ? 1 : 0);
}

// What spans orders of magnitude, such as a first share of infected, is approached in equal ratios.
double between(double from, double to, double share) {
  if (share == 1 || from == to) return to;
  return from * to > 0 ? from * std::pow(to / from, share) : from + share * (to - from);
}

}  // namespace

FallbackSolver::FallbackSolver(HostEquations equations, const System& system, int periods)
    : equations_(std::move(equations)),
      system_(system),
      scratch_(
          kernels::perfect_foresight::scratch_size_for<Number, HostEquations>(equations_.shape(), periods),
          0.0),
      path_(equations_, Cells{scratch_.data()}, periods) {}

FallbackSolver::Conditions FallbackSolver::conditions() const {
  Conditions own;
  for (int i = 0; i < path_.shape().inputs; ++i) own.inputs.push_back(path_.header(cell::input)[i].parts[0]);
  for (int t = 1; t <= path_.periods(); ++t) {
    for (int i = 0; i < path_.shape().exogenous; ++i)
      own.exogenous.push_back(path_.row(t)[path_.shape().variables + i].parts[0]);
  }
  return own;
}

void FallbackSolver::impose(const Conditions& from, const Conditions& to, double share) {
  for (int i = 0; i < path_.shape().inputs; ++i)
    path_.header(cell::input)[i] = between(from.inputs[i], to.inputs[i], share);
  path_.follow_inputs();
  const int count = path_.shape().exogenous;
  for (int i = 0; i < count * path_.periods(); ++i)
    path_.row(1 + i / count)[path_.shape().variables + i % count] =
        between(from.exogenous[i], to.exogenous[i], share);
}

// What the usual scenario lacks stays as it is. Past its horizon, its last exogenous values go on.
void FallbackSolver::load_usual() {
  const auto take = [](Number& cell, double usual) { cell = std::isnan(usual) ? cell : Number(usual); };
  for (int i = 0; i < path_.shape().inputs; ++i) take(path_.header(cell::input)[i], system_.usual_inputs[i]);
  path_.follow_inputs();
  const int count = path_.shape().exogenous;
  for (int t = 1; t <= path_.periods(); ++t) {
    for (int i = 0; i < count; ++i)
      take(path_.row(t)[path_.shape().variables + i],
           system_.usual_exogenous[(std::min(t, system_.usual_periods) - 1) * count + i]);
  }
}

std::vector<double> FallbackSolver::values(int part) const {
  std::vector<double> all;
  for (int t = 1; t <= path_.periods(); ++t) {
    for (int i = 0; i < path_.shape().variables; ++i) all.push_back(path_.row(t, part)[i].parts[0]);
  }
  return all;
}

void FallbackSolver::set_values(const std::vector<double>& values, const std::vector<double>& step,
                                double length) {
  const int count = path_.shape().variables;
  for (int i = 0; i < std::ssize(values); ++i)
    path_.row(1 + i / count)[i % count] = values[i] + (step.empty() ? 0 : length * step[i]);
}

// By the inverse of each one's largest scale, so that its units do not count.
std::vector<double> FallbackSolver::weigh_equations() {
  const int count = path_.shape().variables;
  for (int i = 0; i < count; ++i) path_.header(cell::size)[i] = path_.largest(i, 0);
  std::vector<double> weights(count);
  for (int t = 1; t <= path_.periods(); ++t) {
    const CellProgram& errors = equations_.measure_each(path_.row(t), Cells{scratch_.data()});
    for (int i = 0; i < count; ++i) weights[i] = std::fmax(weights[i], errors.result(2 * count + i));
  }
  // One that has no terms yet has no scale.
  for (double& weight : weights) weight = weight > 1e-280 ? 1 / weight : 0;
  return weights;
}

double FallbackSolver::sum_of_squares(const std::vector<double>& weights) {
  double sum = 0;
  for (int t = 1; t <= path_.periods() && !std::isnan(sum); ++t) {
    const CellProgram& errors = equations_.measure_each(path_.row(t), Cells{scratch_.data()});
    for (int i = 0; i < path_.shape().variables; ++i) sum += std::pow(weights[i] * errors.result(i), 2);
  }
  return sum;
}

std::optional<FallbackSolver::Fault> FallbackSolver::find_domain_exit() {
  for (int t = 1; t <= path_.periods(); ++t) {
    if (const auto found = equations_.find_domain_exit(path_.row(t), Cells{scratch_.data()}))
      return Fault{kernels::not_a_number, found->equation + 1, t, found->operation};
  }
  return std::nullopt;
}

// The first equation that is not a number, or else the one with the largest error.
FallbackSolver::Fault FallbackSolver::find_fault() {
  for (int i = 0; i < path_.shape().variables; ++i) path_.header(cell::terms)[i] = 0;
  path_.forwards(Routine::find_terms);
  path_.header(cell::rounding)[0] = 0.1;
  Fault worst{-1};
  for (int t = 1; t <= path_.periods(); ++t) {
    const CellProgram& errors = equations_.measure_each(path_.row(t), Cells{scratch_.data()});
    for (int i = 0; i < path_.shape().variables; ++i) {
      const double error = errors.result(path_.shape().variables + i);
      if (!(error <= worst.error)) worst = {error, i + 1, t};
      if (std::isnan(error)) return worst;
    }
  }
  return worst;
}

// A step need only improve on the worst of the last few, which lets it cross a kink. Every point is finite.
bool FallbackSolver::search_along_lines(int most_steps) {
  constexpr std::size_t memory = 4;
  constexpr int most_halvings = 13;
  const std::vector<double> weights = weigh_equations();
  std::deque<double> recent{sum_of_squares(weights)};
  blocked_by_ = std::isfinite(recent.back()) ? std::nullopt : find_domain_exit();
  for (int taken = 0; std::isfinite(recent.back()); ++taken, ++line_steps_) {
    // Newton's own steps tell best whether what is left is rounding.
    if (recent.back() < 1e-20) path_.solve(Attempt::warm, Attempt::warm, in_lane(true), in_lane(false));
    if (recent.back() < 1e-20 || taken == most_steps) return recent.back() < 1e-20 && any(path_.converged());
    path_.backwards(Routine::eliminate);
    path_.clear(cell::tangent, cell::tangent + 1);
    for (int t = path_.periods(); t >= 1; --t)
      equations_.run_linear_step(path_.row(t), Cells{scratch_.data()});
    for (int t = 1; t <= path_.periods(); ++t)
      equations_.run_linear_step(path_.row(t), Cells{scratch_.data()});
    const std::vector<double> start = values();
    const std::vector<double> step = values(cell::tangent);
    const double bar = *std::max_element(recent.begin(), recent.end());
    double found = kernels::infinity;
    const Number length =
        kernels::search_line<Number>(in_lane(true), most_halvings, [&](const Number& share) {
          set_values(start, share.parts[0] > 0 ? step : std::vector<double>(), share.parts[0]);
          found = sum_of_squares(weights);
          if (share.parts[0] == 1) blocked_by_ = std::isfinite(found) ? std::nullopt : find_domain_exit();
          return in_lane(found < bar);
        });
    if (!any(length > 0)) return false;
    recent.push_back(found);
    if (recent.size() > memory) recent.pop_front();
  }
  return false;
}

bool FallbackSolver::solve_from_guesses() {
  constexpr int most_steps = 40;
  path_.solve(Attempt::quick, Attempt::damped, in_lane(false), in_lane(true));
  if (any(path_.converged())) return true;
  for (const int guess_steps : {4, 0}) {
    path_.guess(in_lane(true), guess_steps);
    if (search_along_lines(most_steps)) return true;
    Fault fault = find_fault();
    // A search that is held at the edge of a domain has its largest error elsewhere, where nothing is wrong.
    if (blocked_by_)
      fault = {fault.error, blocked_by_->equation, blocked_by_->period, blocked_by_->operation};
    if (fault.error < fault_.error || std::isnan(fault_.error)) fault_ = fault;
  }
  return false;
}

bool FallbackSolver::work_towards(const Conditions& start, const Conditions& goal,
                                  const std::atomic<bool>& stop) {
  constexpr int most_failures = 12;
  constexpr int line_steps = 10;
  impose(start, goal, 0);
  const Fault own = fault_;
  const bool has_start = solve_from_guesses();
  fault_ = own;
  double reached = 0;
  double stride = 0.25;
  std::vector<double> solution = values();
  for (int failures = 0; has_start && failures < most_failures && !stop;) {
    const double share = std::min(1.0, reached + stride);
    impose(start, goal, share);
    path_.solve(Attempt::warm, Attempt::warm, in_lane(true), in_lane(false));
    if (!any(path_.converged())) set_values(solution);
    if (any(path_.converged()) || search_along_lines(line_steps)) {
      if (share == 1) return true;
      solution = values();
      reached = share;
      stride *= 1.5;
    } else {
      set_values(solution);
      stride = (share - reached) / 3;
      ++failures;
    }
  }
  return false;
}

bool FallbackSolver::find_solution(const std::atomic<bool>& stop) {
  fault_ = {};
  line_steps_ = 0;
  if (solve_from_guesses()) return true;
  const Conditions goal = conditions();
  load_usual();
  if (const Conditions usual = conditions();
      (usual.inputs != goal.inputs || usual.exogenous != goal.exogenous) && work_towards(usual, goal, stop))
    return true;
  // The calm that it ends in: its terminal values from the start, and no shocks.
  Conditions calm = goal;
  const int variables = path_.shape().variables;
  const int exogenous = path_.shape().exogenous;
  std::copy_n(goal.inputs.begin() + variables, variables, calm.inputs.begin());
  for (int i = 0; i < std::ssize(calm.exogenous); ++i)
    calm.exogenous[i] = goal.exogenous[goal.exogenous.size() - exogenous + i % exogenous];
  return work_towards(calm, goal, stop);
}

void FallbackSolver::solve(const kernels::Lanes<Number>& lanes, const std::atomic<bool>& stop) {
  namespace foresight = kernels::perfect_foresight;
  constexpr int allowance = 1'000'000;
  const bool optimises = path_.shape().controls > 0;
  int round = 0;
  while (optimises && !stop &&
         foresight::advance_optimum(equations_, lanes, Cells{scratch_.data()}, {round, allowance}))
    ++round;
  if (stop || any(lanes.read(kernels::common_column::status) > 0)) return;

  path_.load(lanes);
  const bool compares = path_.shape().has_kinks != 0;
  if (compares) {
    path_.solve(Attempt::dynares, Attempt::dynares, in_lane(false), in_lane(true));
    path_.keep_solution();
  }
  const bool has_dynares = compares && any(path_.converged());
  const Conditions goal = conditions();
  const bool found = find_solution(stop);
  if (stop) return;
  if (!found) impose(goal, goal, 1);
  const bool differs = has_dynares && any(path_.prefer_kept_solution()) && found;
  if (found || has_dynares) {
    if (!optimises)
      foresight::record(lanes, path_, in_lane(true), path_.steps() + line_steps_,
                        Number(differs ? 1U << foresight::doubt::another_solution : 0U));
    lanes.conclude(in_lane(optimises), Status::not_converged, foresight::reason::no_optimum);
    return;
  }
  lanes.write(foresight::column::worst_equation, fault_.equation);
  lanes.write(foresight::column::worst_period, fault_.period);
  lanes.write(foresight::column::worst_operation, fault_.operation);
  lanes.conclude_iteration(in_lane(false), path_.steps() + line_steps_, fault_.error);
}

double FallbackSolver::try_usual_quickly(bool marches, double most_steps) {
  equations_.set_marching(marches);
  load_usual();
  const double before = path_.steps().parts[0];
  const auto steps = [&] { return path_.steps().parts[0] - before; };
  path_.begin(Attempt::quick);
  // The least allowance makes it return after each step.
  for (int allowance = 1;
       path_.pursue(Attempt::quick, in_lane(false), in_lane(true), allowance) && steps() < most_steps;)
    allowance = 1;
  return any(path_.converged()) ? steps() - path_.idle_steps().parts[0] : kernels::infinity;
}

bool FallbackSolver::solve_usual() {
  load_usual();
  return find_solution(false);
}

}  // namespace episweep::codegen
