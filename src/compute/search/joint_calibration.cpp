// Several parameters: Newton's method on differences, with shorter steps where it overshoots, from their
// usual values and then from points all over their ranges.
#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "search/calibration.hpp"

namespace episweep {
namespace {

// Each as a share of its scale. NaN if they have no value.
Eigen::VectorXd gaps_of(const Trial& trial, const Numbers& scales) {
  Eigen::VectorXd gaps(scales.size());
  for (std::size_t i = 0; i < scales.size(); ++i)
    gaps(static_cast<Eigen::Index>(i)) = trial.values[0] + trial.values[2 + 2 * i] / scales[i];
  return gaps;
}

std::vector<Trial> moved_a_little(const Search& search, const Numbers& point) {
  std::vector<Trial> trials;
  for (std::size_t i = 0; i < point.size(); ++i) {
    const Unknown& unknown = search.unknowns[i];
    const double width = unknown.high - unknown.low;
    const double step =
        0.1 * std::sqrt(search.tolerance) * std::clamp(std::fabs(point[i]), 1e-4 * width, width);
    trials.push_back({point});
    trials.back().point[i] += point[i] + step > unknown.high ? -step : step;
  }
  return trials;
}

Numbers newtons_step(const Trial& here, const std::vector<Trial>& moved, const Numbers& scales) {
  const auto size = static_cast<Eigen::Index>(scales.size());
  const Eigen::VectorXd gaps = gaps_of(here, scales);
  Eigen::MatrixXd changes(size, size);
  for (Eigen::Index i = 0; i < size; ++i) changes.col(i) = gaps_of(moved[i], scales) - gaps;
  const Eigen::VectorXd multiples = changes.fullPivLu().solve(-gaps);
  Numbers step;
  for (Eigen::Index i = 0; i < size; ++i) step.push_back(multiples(i) * (moved[i].point[i] - here.point[i]));
  return step;
}

double distance_of(const Trial& trial, const Numbers& scales) { return gaps_of(trial, scales).norm(); }

// From a trial that is solved. True if it ends at the targets.
Coroutine<bool> approach_targets(TrialQueue& queue, Trial& here, const Numbers& scales) {
  constexpr int most_steps = 40;
  const Search& search = queue.search();
  for (int steps = 0; steps < most_steps; ++steps) {
    const double distance = distance_of(here, scales);
    if (distance <= 0.01 * search.tolerance) break;
    std::vector<Trial> moved = moved_a_little(search, here.point);
    co_await queue.solve(moved);
    const Numbers step = newtons_step(here, moved, scales);
    if (!std::ranges::all_of(step, [](double change) { return std::isfinite(change); })) break;
    Trial next = here;
    const double shortest = distance <= search.tolerance ? 1 : 1e-3;
    for (double length = 1; length >= shortest && !(distance_of(next, scales) < distance); length /= 2) {
      for (std::size_t i = 0; i < step.size(); ++i)
        next.point[i] =
            std::clamp(here.point[i] + length * step[i], search.unknowns[i].low, search.unknowns[i].high);
      co_await queue.solve(next);
    }
    if (!(distance_of(next, scales) < 0.999 * distance)) break;
    here = std::move(next);
  }
  co_return distance_of(here, scales) <= search.tolerance;
}

}  // namespace

Coroutine<Finding> calibrate_jointly(TrialQueue& queue) {
  constexpr int further_starts = 8;
  Finding finding{Finding::Verdict::unsolved, {}};
  for (const Unknown& unknown : queue.search().unknowns) finding.point.push_back(unknown.start);
  Numbers scales;
  for (int start = -1; start < further_starts; ++start) {
    Trial trial;
    trial.point = start < 0 ? finding.point : spread_point(queue.search(), start);
    co_await queue.solve(trial);
    if (std::isnan(trial.values[0])) continue;
    for (std::size_t i = scales.size(); i < trial.point.size(); ++i) {
      const double size =
          trial.values[1 + 2 * i] > 0 ? trial.values[1 + 2 * i] : std::fabs(trial.values[2 + 2 * i]);
      scales.push_back(size > 0 ? size : 1);
    }
    const bool is_met = co_await approach_targets(queue, trial, scales);
    finding.verdict = is_met ? Finding::Verdict::found : Finding::Verdict::infeasible;
    if (!is_met) continue;
    finding.point = trial.point;
    break;
  }
  co_return finding;
}

}  // namespace episweep
