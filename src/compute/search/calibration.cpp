// One parameter: interpolation from its usual value, within a bracket once there is one. Only if that leads
// nowhere is the whole range searched for a change of sign.
#include "search/calibration.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "search/searches.hpp"

namespace episweep {
namespace {

struct Gap {
  double at;
  double size;
};

class RootSearch {
 public:
  explicit RootSearch(const Search& search) : range_(search.unknowns[0]), tolerance_(search.tolerance) {}

  bool has_bracket() const { return !std::isnan(below_ + above_); }
  bool is_met() const { return known_ > 0 && std::fabs(last_[0].size) <= tolerance_ * scale_; }
  // Then the outcome jumps over its target.
  bool is_closed() const {
    return std::fabs(above_ - below_) <= 1e-14 * std::fabs(above_) + 1e-30 * (range_.high - range_.low);
  }

  // Returns false if the trial has no value.
  bool add(const Trial& trial) {
    if (std::isnan(trial.values[0])) return false;
    const Gap gap{trial.point[0], trial.values[2]};
    if (scale_ == 0) scale_ = trial.values[1] > 0 ? trial.values[1] : std::fabs(gap.size);
    is_slow_ = known_ >= 2 && std::fabs(gap.size) > 0.5 * std::fabs(last_[0].size);
    last_ = {gap, last_[0], last_[1]};
    ++known_;
    (gap.size < 0 ? below_ : above_) = gap.at;
    return true;
  }
  void forget() {
    known_ = 0;
    below_ = above_ = kernels::not_a_number;
  }

  // Returns NaN if the search can go no further.
  double next() const {
    if (has_bracket()) {
      const kernels::Bracket<kernels::Pack<double>> bracket{std::min(below_, above_),
                                                            std::max(below_, above_)};
      return bracket.choose(is_slow_ ? kernels::not_a_number : interpolate()).values()[0];
    }
    const double point = std::clamp(interpolate(), range_.low, range_.high);
    return point == last_[0].at || point == last_[1].at ? kernels::not_a_number : point;
  }

  // One more step costs nothing, and usually gains four digits.
  double answer() const {
    const double step = known_ < 2 ? 0 : interpolate() - last_[0].at;
    const bool is_safe = std::fabs(step) < 0.01 * std::fabs(last_[1].at - last_[0].at);
    return std::clamp(last_[0].at + (is_safe ? step : 0), range_.low, range_.high);
  }

 private:
  // The parameter as a line or a parabola in the gap, at a gap of 0.
  double interpolate() const {
    const auto& [a, b, c] = last_;
    const double slope = (a.at - b.at) / (a.size - b.size);
    const double secant = a.at - a.size * slope;
    if (known_ < 3) return secant;
    const double bend = a.size * b.size * (slope - (b.at - c.at) / (b.size - c.size)) / (a.size - c.size);
    return std::fabs(bend) < std::fabs(a.size * slope) ? secant + bend : secant;
  }

  const Unknown& range_;
  double tolerance_;
  double scale_ = 0;
  std::array<Gap, 3> last_{};  // the newest first
  int known_ = 0;
  bool is_slow_ = false;
  double below_ = kernels::not_a_number;
  double above_ = kernels::not_a_number;
};

// Two neighbours between which the gap changes sign, the nearest to the usual value; or one that meets it.
bool find_bracket(RootSearch& root, std::span<const Trial> scan, double usual) {
  std::optional<std::size_t> best;
  for (std::size_t i = 0; i < scan.size(); ++i) {
    root.forget();
    if (root.add(scan[i]) && root.is_met()) return true;
    if (i + 1 == scan.size() || !root.add(scan[i + 1]) || !root.has_bracket()) continue;
    if (!best || std::fabs(scan[i].point[0] - usual) < std::fabs(scan[*best].point[0] - usual)) best = i;
  }
  root.forget();
  return best && root.add(scan[*best]) && root.add(scan[*best + 1]);
}

// The range in equal steps, and more finely towards where the model stops having a solution.
Coroutine<std::vector<Trial>> scan_range(TrialQueue& queue) {
  constexpr int steps = 16;
  constexpr int halvings = 12;
  const Unknown& range = queue.search().unknowns[0];
  std::vector<Trial> scan;
  for (int step = 0; step <= steps; ++step)
    scan.push_back({{std::lerp(range.low, range.high, static_cast<double>(step) / steps)}});
  scan.push_back({{range.start}});
  co_await queue.solve(scan);
  for (int round = 0;; ++round) {
    std::ranges::sort(scan, {}, &Trial::point);
    const std::size_t known = scan.size();
    for (std::size_t i = 1; round < halvings && i < known; ++i) {
      if (std::isnan(scan[i - 1].values[0]) != std::isnan(scan[i].values[0]))
        scan.push_back({{std::midpoint(scan[i - 1].point[0], scan[i].point[0])}});
    }
    if (scan.size() == known) co_return scan;
    co_await queue.solve(std::span(scan).subspan(known));
  }
}

Finding at_point(Finding::Verdict verdict, double point) { return {verdict, {point}}; }

Coroutine<Finding> calibrate_one(TrialQueue& queue) {
  constexpr int most_free_steps = 10;
  constexpr int most_steps = 300;
  const Unknown& range = queue.search().unknowns[0];
  const double step =
      0.05 * std::min(range.high - range.low, range.start == 0 ? HUGE_VAL : std::fabs(range.start));
  RootSearch root(queue.search());
  Trial trial;
  trial.point.assign(1, range.start);
  for (int steps = 0; (steps < most_free_steps || root.has_bracket()) && steps < most_steps; ++steps) {
    co_await queue.solve(trial);
    if (!root.add(trial)) break;
    if (root.is_met()) co_return at_point(Finding::Verdict::found, root.answer());
    if (root.is_closed()) break;
    trial.point[0] = steps > 0 ? root.next() : range.start + (range.start + step > range.high ? -step : step);
    if (std::isnan(trial.point[0])) break;
  }

  const std::vector<Trial> scan = co_await scan_range(queue);
  if (std::ranges::all_of(scan, [](const Trial& trial) { return std::isnan(trial.values[0]); }))
    co_return at_point(Finding::Verdict::unsolved, range.start);
  if (!find_bracket(root, scan, range.start)) co_return at_point(Finding::Verdict::infeasible, range.start);
  for (int steps = 0; steps < most_steps; ++steps) {
    if (root.is_met()) co_return at_point(Finding::Verdict::found, root.answer());
    if (root.is_closed()) co_return at_point(Finding::Verdict::infeasible, range.start);
    trial.point[0] = root.next();
    co_await queue.solve(trial);
    if (!root.add(trial)) break;
  }
  co_return at_point(Finding::Verdict::unfinished, range.start);
}

}  // namespace

Coroutine<Finding> calibrate(TrialQueue& queue) {
  return queue.search().unknowns.size() == 1 ? calibrate_one(queue) : calibrate_jointly(queue);
}

}  // namespace episweep
