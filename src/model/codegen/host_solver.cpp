#include "codegen/host_solver.hpp"

#include <algorithm>
#include <deque>

#include "codegen/stacked_step.hpp"
#include "core/searches.hpp"
#include "perfect_foresight/stages.hpp"

namespace episweep::codegen {
namespace {

// What spans orders of magnitude, such as a first share of infected, is approached in equal ratios. The rest
// moves in equal steps, which keeps shares that sum to one doing so.
double between(double from, double to, double share) {
  if (share == 1 || from == to) return to;
  constexpr double wide_ratio = 30;
  return to / from > 0 && std::isfinite(to / from) && std::fabs(std::log(to / from)) > std::log(wide_ratio)
             ? from * std::pow(to / from, share)
             : from + share * (to - from);
}

}  // namespace

HostSolver::HostSolver(HostEquations equations, int periods, kernels::perfect_foresight::Anchor anchor)
    : equations_(std::move(equations)),
      scratch_(
          kernels::perfect_foresight::scratch_size_for<Number, HostEquations>(equations_.shape(), periods),
          0.0) {
  path_.emplace(equations_, cells(), periods, anchor);
  path_->reset();
}

void HostSolver::set_periods(int periods) {
  const kernels::perfect_foresight::Anchor anchor = path_->anchor();
  path_.emplace(equations_, cells(), periods, anchor);
}

Conditions HostSolver::conditions() const {
  Conditions own;
  for (int i = 0; i < shape().inputs; ++i) own.inputs.push_back(path().header(cell::input)[i].parts[0]);
  for (int t = 1; t <= path().periods(); ++t) {
    for (int i = 0; i < shape().exogenous; ++i)
      own.exogenous.push_back(path().row(t)[shape().variables + i].parts[0]);
  }
  for (int i = 0; i < shape().variables; ++i)
    own.terminal.push_back(path().row(path().periods() + 1)[i].parts[0]);
  return own;
}

void HostSolver::impose(const Conditions& from, const Conditions& to, double share) {
  for (int i = 0; i < shape().inputs; ++i)
    path().header(cell::input)[i] = between(from.inputs[i], to.inputs[i], share);
  path().follow_inputs();
  for (int i = 0; i < shape().variables; ++i)
    path().row(path().periods() + 1)[i] = between(from.terminal[i], to.terminal[i], share);
  const int count = shape().exogenous;
  for (int i = 0; i < count * path().periods(); ++i)
    path().row(1 + i / count)[shape().variables + i % count] =
        between(from.exogenous[i], to.exogenous[i], share);
}

void HostSolver::load(const Conditions& given) {
  const auto take = [](Number& cell, double own) { cell = std::isnan(own) ? cell : Number(own); };
  for (int i = 0; i < shape().inputs; ++i) take(path().header(cell::input)[i], given.inputs[i]);
  path().follow_inputs();
  const int count = shape().exogenous;
  for (int t = 1; count > 0 && t <= path().periods(); ++t) {
    const int start = std::min(t * count, static_cast<int>(given.exogenous.size())) - count;
    for (int i = 0; i < count; ++i) take(path().row(t)[shape().variables + i], given.exogenous[start + i]);
  }
}

std::vector<double> HostSolver::values(int part) const {
  std::vector<double> all;
  for (int t = 1; t <= path().periods(); ++t) {
    for (int i = 0; i < shape().variables; ++i) all.push_back(path().row(t, part)[i].parts[0]);
  }
  return all;
}

void HostSolver::set_values(const std::vector<double>& values, const std::vector<double>& step,
                            double length) {
  const int count = shape().variables;
  for (int i = 0; i < std::ssize(values); ++i)
    path().row(1 + i / count)[i % count] = values[i] + (step.empty() ? 0 : length * step[i]);
}

// By the inverse of each one's largest scale, so that its units do not count.
std::vector<double> HostSolver::weigh_equations() {
  const int count = shape().variables;
  for (int i = 0; i < count; ++i) path().header(cell::size)[i] = path().largest(i, 0);
  std::vector<double> weights(count);
  for (int t = 1; t <= path().periods(); ++t) {
    const CellProgram& errors = equations_.measure_each(path().row(t), cells());
    for (int i = 0; i < count; ++i) weights[i] = std::fmax(weights[i], errors.result(2 * count + i));
  }
  // One that has no terms yet has no scale.
  for (double& weight : weights) weight = weight > 1e-280 ? 1 / weight : 0;
  return weights;
}

double HostSolver::sum_of_squares(const std::vector<double>& weights) {
  double sum = 0;
  for (int t = 1; t <= path().periods() && !std::isnan(sum); ++t) {
    const CellProgram& errors = equations_.measure_each(path().row(t), cells());
    for (int i = 0; i < shape().variables; ++i) sum += std::pow(weights[i] * errors.result(i), 2);
  }
  return sum;
}

std::optional<HostSolver::Fault> HostSolver::find_domain_exit() {
  for (int t = 1; t <= path().periods(); ++t) {
    if (const auto found = equations_.find_domain_exit(path().row(t), cells()))
      return Fault{kernels::not_a_number, found->equation + 1, t, found->operation};
  }
  return std::nullopt;
}

// The first equation that is not a number, or else the one with the largest error.
HostSolver::Fault HostSolver::find_fault() {
  for (int i = 0; i < shape().variables; ++i) path().header(cell::terms)[i] = 0;
  path().forwards(Routine::find_terms);
  path().header(cell::rounding)[0] = 0.1;
  Fault worst{-1};
  for (int t = 1; t <= path().periods(); ++t) {
    const CellProgram& errors = equations_.measure_each(path().row(t), cells());
    for (int i = 0; i < shape().variables; ++i) {
      const double error = errors.result(shape().variables + i);
      if (!(error <= worst.error)) worst = {error, i + 1, t};
      if (std::isnan(error)) return worst;
    }
  }
  return worst;
}

// Period by period, unless a period alone does not determine its variables.
std::vector<double> HostSolver::newton_step() {
  equations_.take_singularity();
  path().backwards(Routine::eliminate);
  path().clear(cell::tangent, cell::tangent + 1);
  for (int t = path().periods(); t >= 1; --t) equations_.run_linear_step(path().row(t), cells());
  for (int t = 1; t <= path().periods(); ++t) equations_.run_linear_step(path().row(t), cells());
  std::optional<std::vector<double>> stacked;
  if (equations_.take_singularity()) stacked = find_stacked_step(equations_, path());
  return stacked ? *stacked : values(cell::tangent);
}

// A step need only improve on the worst of the last few, which lets it cross a kink. Every point is finite.
bool HostSolver::search_along_lines(int most_steps) {
  constexpr std::size_t memory = 4;
  constexpr int most_halvings = 13;
  const std::vector<double> weights = weigh_equations();
  std::deque<double> recent{sum_of_squares(weights)};
  blocked_by_ = std::isfinite(recent.back()) ? std::nullopt : find_domain_exit();
  for (int taken = 0; std::isfinite(recent.back()); ++taken, ++line_steps_taken) {
    // Newton's own steps tell best whether what is left is rounding.
    if (recent.back() < 1e-20) path().solve(Attempt::warm, Attempt::warm, in_lane(true), in_lane(false));
    if (recent.back() < 1e-20 || taken == most_steps) return recent.back() < 1e-20 && any(path().converged());
    const std::vector<double> start = values();
    const std::vector<double> step = newton_step();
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

void HostSolver::note_fault() {
  Fault own = find_fault();
  // A search that is held at the edge of a domain has its largest error elsewhere, where nothing is wrong.
  if (blocked_by_) own = {own.error, blocked_by_->equation, blocked_by_->period, blocked_by_->operation};
  if (own.error < fault.error || std::isnan(fault.error)) fault = own;
}

bool HostSolver::solve_from_guesses() {
  constexpr int most_steps = 40;
  path().solve(Attempt::quick, Attempt::damped, in_lane(false), in_lane(true));
  if (any(path().converged())) return true;
  for (const int guess_steps : {4, 0}) {
    path().guess(in_lane(true), guess_steps);
    if (search_along_lines(most_steps)) return true;
    note_fault();
  }
  return false;
}

bool HostSolver::approach() {
  constexpr int most_steps = 7;
  const std::vector<double> weights = weigh_equations();
  path().begin(Attempt::warm);
  double least = kernels::infinity;
  for (int taken = 0; taken < most_steps; ++taken) {
    int allowance = 1;
    path().pursue(Attempt::warm, in_lane(true), in_lane(false), allowance);
    const double sum = sum_of_squares(weights);
    if (any(path().converged()) || sum < 1e-14) return true;
    if (!(sum < 100 * least)) return false;
    least = std::min(least, sum);
  }
  return false;
}

bool HostSolver::solve_from_here(int line_steps) {
  const std::vector<double> start = values();
  path().solve(Attempt::warm, Attempt::warm, in_lane(true), in_lane(false));
  if (any(path().converged())) return true;
  set_values(start);
  return search_along_lines(line_steps);
}

}  // namespace episweep::codegen
