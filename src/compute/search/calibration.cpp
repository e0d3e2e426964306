// One parameter: interpolation from its usual value, within a bracket once there is one. Only if that leads
// nowhere is the whole range scanned, and then ever more finely where the target is nearest.
#include "search/calibration.hpp"

#include <array>
#include <numeric>
#include <set>

#include "search/searches.hpp"

namespace episweep {
namespace {

// What one trial tells of the target.
struct Gap {
  double at;
  double size = kernels::not_a_number;  // NaN if the trial has no value
  double terms = 0;
  double side = 0;
};

Gap gap_in(const TrialLayout& layout, const Trial& trial) {
  const Numbers& values = trial.values;
  return {trial.point[0], values[0] + values[layout.gap_at(0)], values[layout.terms_at(0)],
          values[TrialLayout::side_at(0)]};
}

class RootSearch {
 public:
  explicit RootSearch(const Search& search) : range_(search.unknowns[0]), tolerance_(search.tolerance) {}

  bool has_bracket() const { return !std::isnan(below_ + above_); }
  // Returns whether the gap is within the tolerance, and the parameter has settled too.
  bool is_met() const {
    const Gap& last = last_[0];
    if (last.size == 0) return true;
    const bool is_near = known_ > 1 && std::fabs(interpolate() - last.at) <= 10 * tolerance_ * unit();
    // Where the terms vanish with the gap, the first bracket gives a scale.
    if (is_closed()) return std::fabs(last.size) <= tolerance_ * std::max(last.terms, first_bracket_);
    // Terms that cancel leave much room, so it goes on while the outcome itself is not as near.
    const bool is_exact =
        std::fabs(last.size) <= tolerance_ * std::max(4 * std::fabs(last.side), 1e-4 * last.terms);
    return std::fabs(last.size) <= tolerance_ * last.terms && ((is_near && is_exact) || steps_within_ >= 8);
  }
  // Then, unless it is met, the outcome jumps over its target or has a pole.
  bool is_closed() const {
    return std::fabs(above_ - below_) <= 1e-13 * unit() ||
           (has_bracket() && std::fabs(last_[0].size) > 1e6 * widest_bracket_);
  }

  // Returns false if the trial has no value.
  bool add(const Gap& gap) {
    if (std::isnan(gap.size)) return false;
    const bool had_bracket = has_bracket();
    is_slow_ = known_ >= 2 && std::fabs(gap.size) > 0.5 * std::fabs(last_[0].size);
    steps_within_ += std::fabs(gap.size) <= tolerance_ * gap.terms ? 1 : 0;
    last_ = {gap, last_[0], last_[1]};
    ++known_;
    (gap.size < 0 ? below_ : above_) = gap.at;
    if (had_bracket || !has_bracket()) return true;
    first_bracket_ = std::min(std::fabs(gap.size), std::fabs(last_[1].size));
    widest_bracket_ = std::max(std::fabs(gap.size), std::fabs(last_[1].size));
    return true;
  }

  // Returns NaN if the search can go no further.
  double next() const {
    if (has_bracket()) {
      const kernels::Bracket<kernels::Pack<double>> bracket{std::min(below_, above_),
                                                            std::max(below_, above_)};
      const double point = bracket.choose(is_slow_ ? kernels::not_a_number : interpolate()).values()[0];
      return point == last_[0].at ? std::midpoint(below_, above_) : point;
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
  double unit() const { return std::max(std::fabs(last_[0].at), 1e-6 * span_of(range_, 0)); }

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
  std::array<Gap, 3> last_{};  // the newest first
  int known_ = 0;
  int steps_within_ = 0;  // the tolerance
  bool is_slow_ = false;
  double below_ = kernels::not_a_number;
  double above_ = kernels::not_a_number;
  double first_bracket_ = 0;   // the smaller gap at its two ends,
  double widest_bracket_ = 0;  // and the larger
};

class Calibrator {
 public:
  explicit Calibrator(TrialQueue& queue) : queue_(queue) {}

  Coroutine<Finding> run() {
    const double step =
        0.05 * std::min(range_.high - range_.low, range_.start == 0 ? HUGE_VAL : std::fabs(range_.start));
    Numbers points(2, range_.start);
    points[1] += range_.start + step > range_.high ? -step : step;
    const std::vector<Gap> first = co_await measure(points);
    std::optional<double> root;
    if (first[0].size != first[1].size) root = co_await follow(first[1], first[0]);
    if (!root) root = co_await scan();
    Finding finding;
    finding.point.assign(1, root.value_or(range_.start));
    finding.verdict = root ? Verdict::optimal : Verdict::unsolved;
    // The scan has passed over the root, and so shows whether other values meet the target as well.
    finding.is_arbitrary = root &&
                           std::ranges::count_if(known_,
                                                 [&](const Gap& gap) {
                                                   return std::fabs(gap.size) <= 1e-12 * gap.terms;
                                                 }) > std::ssize(known_) / 2 &&
                           !known_.empty();
    if (finding.is_arbitrary) finding.verdict = Verdict::unfinished;
    if (root || std::isnan(nearest().size)) co_return finding;
    finding.verdict = has_hole_ ? Verdict::unfinished : Verdict::infeasible;
    finding.nearest.assign(1, nearest().side);
    co_return finding;
  }

 private:
  Coroutine<std::vector<Gap>> measure(const Numbers& points) {
    std::vector<Trial> trials(points.size());
    for (std::size_t i = 0; i < points.size(); ++i) trials[i].point.assign(1, points[i]);
    co_await queue_.solve(trials);
    std::vector<Gap> gaps;
    for (const Trial& trial : trials) gaps.push_back(gap_in(queue_.layout(), trial));
    co_return gaps;
  }

  // Interpolates from two points, the second of which is the newer.
  Coroutine<std::optional<double>> follow(Gap older, Gap newer) {
    constexpr int most_free_steps = 10;
    constexpr int most_steps = 300;
    RootSearch root(queue_.search());
    if (!root.add(older) || !root.add(newer)) co_return std::nullopt;
    if (older.size == 0) co_return older.at;
    for (int steps = 0; (steps < most_free_steps || root.has_bracket()) && steps < most_steps; ++steps) {
      if (root.is_met()) co_return root.answer();
      const Numbers next(1, root.next());
      if (root.is_closed() || std::isnan(next[0])) break;
      const std::vector<Gap> gaps = co_await measure(next);
      if (!root.add(gaps[0])) {
        has_hole_ = has_hole_ || root.has_bracket();
        break;
      }
      if (!(std::fabs(nearest_followed_.size) <= std::fabs(gaps[0].size))) nearest_followed_ = gaps[0];
    }
    co_return std::nullopt;
  }

  const Gap& nearest() const {
    const Gap* best = &nearest_followed_;
    for (const Gap& gap : known_)
      best = !std::isnan(gap.size) && !(std::fabs(best->size) <= std::fabs(gap.size)) ? &gap : best;
    return *best;
  }

  // Returns the places after which the gap changes sign and that are new, the nearest to the usual value
  // first.
  std::vector<std::size_t> new_brackets() {
    std::vector<std::size_t> places;
    for (std::size_t i = 0; i + 1 < known_.size(); ++i) {
      const bool changes = (known_[i].size <= 0 && known_[i + 1].size >= 0) ||
                           (known_[i].size >= 0 && known_[i + 1].size <= 0);
      const auto holds = [&](const std::pair<double, double>& tried) {
        return tried.first <= known_[i].at && known_[i + 1].at <= tried.second;
      };
      if (changes && std::ranges::none_of(tried_, holds)) places.push_back(i);
    }
    std::ranges::stable_sort(places, {}, [&](std::size_t i) {
      return std::max({known_[i].at - range_.start, range_.start - known_[i + 1].at, 0.0});
    });
    for (const std::size_t i : places) tried_.emplace_back(known_[i].at, known_[i + 1].at);
    return places;
  }

  // Returns more points at the edges of where the model has a solution, and around the three narrowest gaps.
  Numbers finer_points() const {
    std::vector<std::size_t> dips;
    std::set<std::size_t> stretches;  // each is named for its first point
    for (std::size_t i = 0; i < known_.size(); ++i) {
      const auto is_wider = [&](std::size_t other) {
        return other >= known_.size() || !(std::fabs(known_[other].size) < std::fabs(known_[i].size));
      };
      if (!std::isnan(known_[i].size) && is_wider(i - 1) && is_wider(i + 1)) dips.push_back(i);
      if (i > 0 && std::isnan(known_[i - 1].size) != std::isnan(known_[i].size)) stretches.insert(i - 1);
    }
    std::ranges::stable_sort(dips, {}, [&](std::size_t i) { return std::fabs(known_[i].size); });
    for (const std::size_t i : std::span(dips).first(std::min<std::size_t>(dips.size(), 3)))
      stretches.insert({i - 1, i});
    Numbers points;
    for (const std::size_t i : stretches) {
      for (int part = 1; i < known_.size() - 1 && part < 4; ++part)
        points.push_back(std::lerp(known_[i].at, known_[i + 1].at, 0.25 * part));
    }
    return points;
  }

  Coroutine<std::optional<double>> scan() {
    constexpr int first_points = 64;
    constexpr int rounds = 10;
    Numbers points;
    for (const Numbers& point : spread_points(queue_.search(), first_points)) points.push_back(point[0]);
    for (int round = 0; round < rounds && !points.empty(); ++round, points = finer_points()) {
      const std::vector<Gap> gaps = co_await measure(points);
      known_.insert(known_.end(), gaps.begin(), gaps.end());
      std::ranges::sort(known_, {}, &Gap::at);
      known_.erase(
          std::unique(known_.begin(), known_.end(), [](const Gap& a, const Gap& b) { return a.at == b.at; }),
          known_.end());
      const std::vector<std::size_t> brackets = new_brackets();
      for (const std::size_t i : brackets) {
        const std::optional<double> root = co_await follow(known_[i], known_[i + 1]);
        if (root) co_return root;
      }
    }
    // The outcome may only touch its target.
    const Gap& best = nearest();
    co_return std::fabs(best.size) <= queue_.search().tolerance* best.terms ? std::optional(best.at)
                                                                            : std::nullopt;
  }

  TrialQueue& queue_;
  const Unknown& range_ = queue_.search().unknowns[0];
  std::vector<Gap> known_;                        // the scan's, in order
  std::vector<std::pair<double, double>> tried_;  // brackets
  Gap nearest_followed_{0};
  bool has_hole_ = false;  // whether a bracket held a point that has no value
};

Coroutine<Finding> calibrate_one(TrialQueue& queue) {
  Calibrator calibrator(queue);
  co_return co_await calibrator.run();
}

}  // namespace

Coroutine<Finding> calibrate(TrialQueue& queue) {
  return queue.search().unknowns.size() == 1 ? calibrate_one(queue) : calibrate_jointly(queue);
}

}  // namespace episweep
