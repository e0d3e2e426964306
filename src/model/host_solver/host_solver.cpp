#include "host_solver/host_solver.hpp"

#include <algorithm>
#include <deque>

#include "host_solver/stacked_step.hpp"
#include "planner/stage.hpp"
#include "search/searches.hpp"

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
      scratch_(kernels::planner::scratch_size_for<Number, HostEquations>(equations_.shape(), periods), 0.0) {
  path_.emplace(equations_, cells(), periods, anchor);
  path_->reset();
  block_ = path_->block(0);
}

void HostSolver::set_periods(int periods) {
  assert(periods > 0 && shape().size(periods) <= std::ssize(scratch_));
  const kernels::perfect_foresight::Anchor anchor = path_->anchor();
  path_.emplace(equations_, cells(), periods, anchor);
}

Conditions HostSolver::conditions() const {
  Conditions present;
  for (int i = 0; i < shape().inputs; ++i) present.inputs.push_back(path().header(cell::input)[i].parts[0]);
  for (int t = 1; t <= path().periods(); ++t) {
    for (int i = 0; i < shape().exogenous; ++i)
      present.exogenous.push_back(path().row(t)[shape().variables + i].parts[0]);
  }
  for (int i = 0; i < shape().variables; ++i)
    present.terminal.push_back(path().row(path().periods() + 1)[i].parts[0]);
  return present;
}

void HostSolver::impose(const Conditions& from, const Conditions& to, double share) {
  assert(std::ssize(from.terminal) == shape().variables && std::ssize(to.terminal) == shape().variables);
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
  const auto take = [](Number& cell, double value) { cell = std::isnan(value) ? cell : Number(value); };
  for (int i = 0; i < shape().inputs; ++i) take(path().header(cell::input)[i], given.inputs[i]);
  path().follow_inputs();
  const int count = shape().exogenous;
  for (int t = 1; count > 0 && t <= path().periods(); ++t) {
    const int start = std::min(t * count, static_cast<int>(given.exogenous.size())) - count;
    for (int i = 0; i < count; ++i) take(path().row(t)[shape().variables + i], given.exogenous[start + i]);
  }
}

std::vector<double> HostSolver::values_in(const Block& block, int part) const {
  std::vector<double> all;
  for (int t = 1; t <= path().periods(block); ++t) {
    for (int i = block.first; i < block.end(); ++i) all.push_back(path().row(t, part)[i].parts[0]);
  }
  return all;
}

void HostSolver::set_values_in(const Block& block, const std::vector<double>& values,
                               const std::vector<double>& step, double length) {
  for (int i = 0; i < std::ssize(values); ++i)
    path().row(1 + i / block.size)[block.first + i % block.size] =
        values[i] + (step.empty() ? 0 : length * step[i]);
}

void HostSolver::start_flat() {
  path().begin_block(in_lane(true));
  path().guess(all_variables(), 0, whole_);
}

// An equation's weight is the reciprocal of its largest scale, so that its units do not count.
std::vector<double> HostSolver::weigh_equations() {
  const int count = block_.size;
  for (int i = block_.first; i < block_.end(); ++i) {
    if (block_.method == Method::newton) path().header(cell::size)[i] = path().largest(i, 0);
    path().header(cell::size)[i] = max(abs(path().row(1)[i]), path().header(cell::size)[i]);
  }
  std::vector<double> weights(count);
  for (int t = 1; t <= path().periods(block_); ++t) {
    const CellProgram& errors = equations_.measure_each(block_, path().row(t), cells());
    for (int i = 0; i < count; ++i) weights[i] = std::fmax(weights[i], errors.result(2 * count + i));
  }
  // An equation that has no terms yet has no scale.
  for (double& weight : weights) weight = weight > 1e-280 ? 1 / weight : 0;
  return weights;
}

double HostSolver::sum_of_squares(const std::vector<double>& weights) {
  double sum = 0;
  for (int t = 1; t <= path().periods(block_) && !std::isnan(sum); ++t) {
    const CellProgram& errors = equations_.measure_each(block_, path().row(t), cells());
    for (int i = 0; i < block_.size; ++i) sum += std::pow(weights[i] * errors.result(i), 2);
  }
  return sum;
}

// It searches the periods in the order in which the block's values were found.
std::optional<HostSolver::Fault> HostSolver::find_domain_exit() {
  for (int taken = 0; taken < path().periods(block_); ++taken) {
    const int t = block_.method == Method::backwards ? path().periods() - taken : 1 + taken;
    if (const auto found = equations_.find_domain_exit(block_, path().row(t), cells()))
      return Fault{kernels::not_a_number, equations_.equation_of(block_, found->equation) + 1, t,
                   found->operation};
  }
  return std::nullopt;
}

// Returns the first equation that is not a number, or else the one with the largest error.
HostSolver::Fault HostSolver::find_fault() {
  const int periods = path().periods(block_);
  for (int i = 0; i < block_.size; ++i) path().header(cell::terms)[i] = 0;
  path().run(Routine::find_terms, 1, periods, block_.index);
  path().header(cell::rounding)[0] = 0.1;
  Fault worst{-1};
  for (int taken = 0; taken < periods; ++taken) {
    const int t = block_.method == Method::backwards ? periods - taken : 1 + taken;
    const CellProgram& errors = equations_.measure_each(block_, path().row(t), cells());
    for (int i = 0; i < block_.size; ++i) {
      const double error = errors.result(block_.size + i);
      if (!(error <= worst.error)) worst = {error, equations_.equation_of(block_, i) + 1, t};
      if (std::isnan(error)) return worst;
    }
  }
  return worst;
}

// The step is found period by period, unless a period alone does not determine its variables.
std::vector<double> HostSolver::newton_step() {
  equations_.take_singularity();
  for (int t = 0; t <= path().periods() + 1; ++t)
    std::fill_n(&path().row(t, cell::tangent)[block_.first], block_.size, 0);
  const auto step = path().running(linear_step, block_, whole_);
  path().back_with_rules(block_, false, whole_, step);
  path().forth_with_rules(block_, whole_, step);
  std::optional<std::vector<double>> stacked;
  if (equations_.take_singularity()) stacked = find_stacked_step(equations_, path(), block_);
  return stacked ? *stacked : values_in(block_, cell::tangent);
}

void HostSolver::take_step() {
  path().move(block_, whole_);
  path().judge_step(block_, whole_);
}

template <class Solve>
bool HostSolver::solve_blocks(Solve solve) {
  for (int index = 0; index < shape().blocks; ++index) {
    block_ = path().block(index);
    path().begin_block(in_lane(true));
    if (block_.is_explicit()) {
      take_step();
      const bool is_finite = any(path().block_error() <= path().tolerance());
      blocked_by_ = is_finite ? std::nullopt : find_domain_exit();
      if (!is_finite) return false;
    } else if (!solve()) {
      return false;
    }
    path().end_block(block_);
  }
  return true;
}

// A step need only improve on the worst of the last few, which lets it cross a kink. Every point is finite.
bool HostSolver::search_in_block(int most_steps) {
  constexpr std::size_t memory = 4;
  constexpr int most_halvings = 13;
  const std::vector<double> weights = weigh_equations();
  std::deque<double> recent{sum_of_squares(weights)};
  blocked_by_ = std::isfinite(recent.back()) ? std::nullopt : find_domain_exit();
  for (int taken = 0; std::isfinite(recent.back()); ++taken, ++line_steps_taken) {
    if (recent.back() < 1e-20 || taken == most_steps) return recent.back() < 1e-20;
    const std::vector<double> start = values_in(block_, cell::value);
    const std::vector<double> step = newton_step();
    const double bar = *std::max_element(recent.begin(), recent.end());
    double found = kernels::infinity;
    const Number length =
        kernels::search_line<Number>(in_lane(true), most_halvings, [&](const Number& share) {
          set_values_in(block_, start, share.parts[0] > 0 ? step : std::vector<double>(), share.parts[0]);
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

bool HostSolver::search_along_lines(int most_steps, std::optional<int> guess_steps) {
  const bool is_near = solve_blocks([&] {
    if (guess_steps) path().guess(block_, *guess_steps, whole_);
    return search_in_block(most_steps);
  });
  if (!is_near) return false;
  const std::vector<double> near = values();
  // Newton's own steps tell best whether what is left is rounding.
  path().solve(Attempt::warm, Attempt::warm, in_lane(true), in_lane(false));
  block_ = path().present_block();
  if (any(path().converged())) return true;
  set_values(near);
  return finish_with_plain_steps();
}

// A variable that is 0 in theory in every period holds only rounding. The usual step follows the last
// period's rounded values, and so leaves an error of that same size in its equations. A plain step does not.
bool HostSolver::finish_with_plain_steps() {
  constexpr int most_steps = 4;
  Number worst = 0;
  const bool is_solved = solve_blocks([&] {
    for (int taken = 0; taken < most_steps; ++taken, ++line_steps_taken) {
      set_values_in(block_, values_in(block_, cell::value), newton_step(), 1);
      const Number error = path().strict_error(block_);
      if (any(error <= path().tolerance())) return worst = max(worst, error), true;
    }
    return false;
  });
  if (is_solved) path().set_residual(worst);
  return is_solved;
}

void HostSolver::note_fault() {
  Fault found = find_fault();
  // A search that is held at the edge of a domain has its largest error elsewhere, where nothing is wrong.
  if (blocked_by_) found = {found.error, blocked_by_->equation, blocked_by_->period, blocked_by_->operation};
  if (found.error < fault.error || std::isnan(fault.error)) fault = found;
}

bool HostSolver::solve_from_guesses() {
  constexpr int most_steps = 40;
  path().solve(Attempt::quick, Attempt::damped, in_lane(false), in_lane(true));
  if (any(path().converged())) return true;
  for (const int guess_steps : {4, 0}) {
    if (search_along_lines(most_steps, guess_steps)) return true;
    note_fault();
  }
  return false;
}

bool HostSolver::approach() {
  return solve_blocks([&] { return approach_in_block(); });
}

bool HostSolver::approach_in_block() {
  constexpr int most_steps = 7;
  const std::vector<double> weights = weigh_equations();
  double least = kernels::infinity;
  for (int taken = 0; taken < most_steps; ++taken, ++line_steps_taken) {
    take_step();
    const double sum = sum_of_squares(weights);
    if (any(path().block_error() <= path().tolerance()) || sum < 1e-14) return true;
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
