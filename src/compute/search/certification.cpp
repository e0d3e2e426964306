#include "search/certification.hpp"

#include "support/random.hpp"

namespace episweep {
namespace {

using Certificate = kernels::Certificate<kernels::Pack<double>>;

const Unknown& unknown_at(const TrialLayout& layout, std::size_t place) {
  return layout.search().unknowns[place % layout.point_size() / layout.periods()];
}

// A climb stays inside the bounds, and so ends a little short of one that binds.
Numbers onto_bounds(const TrialLayout& layout, Numbers point) {
  Numbers sizes(layout.search().unknowns.size());
  const auto size_at = [&](std::size_t place) -> double& {
    return sizes[place % layout.point_size() / layout.periods()];
  };
  for (std::size_t i = 0; i < point.size(); ++i) size_at(i) = std::fmax(size_at(i), std::fabs(point[i]));
  for (std::size_t i = 0; i < point.size(); ++i) {
    const Unknown& unknown = unknown_at(layout, i);
    const double near = 5e-5 * std::min(unknown.high - unknown.low,
                                        std::max(size_at(i), 1e-4 * span_of(unknown, size_at(i))));
    if (point[i] - unknown.low < near) point[i] = unknown.low;
    if (unknown.high - point[i] < near) point[i] = unknown.high;
  }
  return point;
}

// Returns controls that are chosen in the same periods, and lie that share of the way between their bounds.
Numbers at_share(const TrialLayout& layout, Numbers point, double share) {
  for (std::size_t i = 0; i < point.size(); ++i) {
    if (!std::isnan(point[i]))
      point[i] = std::lerp(unknown_at(layout, i).low, unknown_at(layout, i).high, share);
  }
  return point;
}

// Returns the size that a gap in the objective is measured against, which is never 0 if the objective moves.
double scale_of(double objective, const std::vector<Standing>& others) {
  double nearest = kernels::infinity;
  for (const Standing& other : others) {
    if (const double gap = std::fabs(other.objective - objective); gap > 0) nearest = std::min(nearest, gap);
  }
  return std::fabs(objective) + (std::isfinite(nearest) ? 1e-3 * nearest : 0);
}

// Each parameter moves alone by that share of its size, and then they move together.
void add_neighbours(const Search& search, const Numbers& point, double share, const Numbers& sizes,
                    RandomStream& random, std::vector<Numbers>& points) {
  const std::size_t count = point.size();
  for (std::size_t way = 0; way < (count > 1 ? 4 * count : 2); ++way) {
    Numbers moved = point;
    for (std::size_t i = 0; i < count; ++i) {
      const Unknown& unknown = search.unknowns[i];
      const double alone = way / 2 != i ? 0 : (way % 2 == 0 ? 1 : -1);
      const double step = share * sizes[i] * (way < 2 * count ? alone : 2 * random.uniform() - 1);
      moved[i] =
          std::clamp(point[i] + (unknown.is_whole ? std::round(step) : step), unknown.low, unknown.high);
    }
    if (moved != point) points.push_back(std::move(moved));
  }
}

bool meets_caps(const Standing& standing) { return standing.excess <= 2 * Certificate::most_excess; }

bool is_confirmed(double claimed, const Standing& found, const std::vector<Standing>& others, double scale) {
  const double enough = found.objective + 1e-6 * scale;
  const auto is_better = [&](const Standing& other) { return other.excess == 0 && other.objective > enough; };
  return meets_caps(found) && claimed <= enough && std::ranges::none_of(others, is_better);
}

// Returns whether the objective is the same, but for rounding, at each of several points that has one.
bool is_unmoved(const std::vector<Standing>& standings) {
  double low = kernels::infinity;
  double high = -kernels::infinity;
  for (const Standing& standing : standings)
    std::tie(low, high) = std::pair(std::fmin(low, standing.objective), std::fmax(high, standing.objective));
  // The answer may be among them twice.
  const auto has_value = [](const Standing& standing) { return !std::isnan(standing.objective); };
  return std::ranges::count_if(standings, has_value) > 2 && high - low <= 1e-12 * std::fabs(high);
}

}  // namespace

std::vector<Numbers> nearby_points(const Search& search, const Numbers& point) {
  // A value that is small for its bounds also takes steps in proportion to itself.
  Numbers spans;
  Numbers own_sizes;
  bool has_small = false;
  for (std::size_t i = 0; i < point.size(); ++i) {
    const double span = spans.emplace_back(span_of(search.unknowns[i], point[i]));
    own_sizes.push_back(point[i] != 0 ? std::min(span, std::fabs(point[i])) : span);
    has_small = has_small || own_sizes[i] < 0.01 * span;
  }
  RandomStream random(point.size());
  std::vector<Numbers> points;
  for (int rung = 0; rung < (has_small ? 12 : 6); ++rung)
    add_neighbours(search, point, std::pow(0.1, 1 + rung % 6), rung < 6 ? spans : own_sizes, random, points);
  return points;
}

Coroutine<Finding> certify(TrialQueue& queue, Judge& judge, Finding claim, std::vector<Standing> others,
                           double least_scale) {
  std::vector<Numbers> points;
  points.push_back(onto_bounds(queue.layout(), claim.point));
  points.push_back(claim.point);
  const std::vector<Standing> standings = co_await judge(points, queue.draws());
  const double scale = scale_of(claim.objective, others) + least_scale;
  const double loss = standings[1].objective - standings[0].objective;
  const std::size_t taken =
      meets_caps(standings[0]) && !(loss > 10 * Certificate::most_gain * std::fabs(claim.objective)) ? 0 : 1;
  const bool stands = is_confirmed(claim.objective, standings[taken], others, scale);
  others.push_back(standings[taken]);
  claim.is_arbitrary = !queue.search().may_be_unmoved && is_unmoved(others);
  claim.point = points[taken];
  claim.objective = standings[taken].objective;
  if (stands && !claim.is_arbitrary) co_return claim;
  claim.verdict = Verdict::unfinished;
  claim.objective = kernels::not_a_number;
  claim.prices.clear();
  co_return claim;
}

Coroutine<Finding> certify_controls(TrialQueue& queue, Finding claim) {
  Judge judge(queue);
  if (claim.verdict == Verdict::infeasible) {
    const Finding missed = co_await judge.report_miss(claim.point);
    if (missed.miss > 0) co_return missed;
    claim.verdict = Verdict::unfinished;
  }
  std::vector<Numbers> points;
  if (claim.verdict != Verdict::optimal) {
    // This shows whether the model has a solution at all.
    points.push_back(claim.point = queue.layout().start());
    co_await judge(points, queue.draws());
    claim.objective = kernels::not_a_number;
    claim.prices.clear();
    co_return claim;
  }
  if (std::ranges::all_of(claim.point, [](double value) { return std::isnan(value); }))
    co_return Finding{.verdict = Verdict::unfinished, .point = claim.point, .is_arbitrary = true};
  // Constant controls give the objective a scale, and show whether it moves where some control is left free.
  for (const double share : claim.is_undetermined ? Numbers{0.25, 0.5, 0.75, 1, 0} : Numbers{0.25})
    points.push_back(at_share(queue.layout(), claim.point, share));
  std::vector<Standing> others = co_await judge(points, queue.draws());
  if (!claim.is_undetermined &&
      std::fabs(others[0].objective - claim.objective) <= 1e-9 * std::fabs(claim.objective))
    others.clear();
  co_return co_await certify(queue, judge, std::move(claim), std::move(others), 0);
}

}  // namespace episweep
