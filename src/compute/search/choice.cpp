// An epidemic can be suppressed or let run, and each is a local optimum. So the search starts from several
// points. With many draws it does that on the first few, and takes only the best result to them all.
#include "search/choice.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "search/ascent.hpp"

namespace episweep {
namespace {

// One that has converged wins against one that is better only by rounding.
bool is_better(const Candidate& candidate, const Candidate& other) {
  Standing handicapped = candidate.standing;
  const double tie = 1e-8 * (std::fabs(candidate.standing.objective) + 1e-3 * candidate.lagrangian.unit);
  if (candidate.has_converged != other.has_converged)
    handicapped.objective += candidate.has_converged ? tie : -tie;
  return handicapped.is_better_than(other.standing);
}

void put_best_first(std::vector<Candidate>& candidates) {
  for (auto place = candidates.begin(); place != candidates.end(); ++place) {
    for (auto other = place + 1; other != candidates.end(); ++other) {
      if (is_better(*other, *place)) std::iter_swap(place, other);
    }
  }
}

std::vector<std::size_t> best_first(const std::vector<Standing>& standings) {
  std::vector<std::size_t> order(standings.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, [&](auto a, auto b) { return standings[a].is_better_than(standings[b]); });
  return order;
}

class Chooser {
 public:
  explicit Chooser(TrialQueue& queue) : queue_(queue), layout_(queue.layout()), search_(queue.search()) {
    for (std::size_t index = 0; index < layout_.point_size(); ++index) {
      const Unknown& unknown = layout_.unknown_at(index);
      (unknown.is_whole || unknown.jumps ? stepped_ : smooth_).push_back(index);
    }
  }

  Coroutine<Finding> run() {
    constexpr std::size_t few = 64;
    std::vector<Candidate> found;
    if (queue_.draws() > 2 * few) found = co_await explore(few);
    if (!found.empty()) found = co_await extend_to_all(found);
    if (found.empty()) found = co_await explore(queue_.draws());
    if (found.empty()) co_return unsolved();
    Candidate best = found[0];
    // At a kink the gradient misleads, and steps of ever less length do not.
    const bool is_improvable = co_await has_better_neighbour(best);
    if ((is_improvable || !best.has_converged) && !search_.of_controls && best.standing.is_feasible()) {
      stepped_.insert(stepped_.end(), smooth_.begin(), smooth_.end());
      smooth_.clear();
      tried_.clear();
      best = co_await improve(best, 1.0 / 64);
    }
    co_return conclude(best);
  }

 private:
  Finding unsolved() const {
    Finding finding{Finding::Verdict::unsolved, {}};
    for (std::size_t index = 0; index < layout_.point_size(); ++index)
      finding.point.push_back(layout_.unknown_at(index).start);
    return finding;
  }

  // Nearer than the differences reach. Along a cap, a neighbour may gain by exceeding it a little.
  Coroutine<bool> has_better_neighbour(const Candidate& best) {
    if (search_.of_controls || search_.infeasible >= 0) co_return false;
    std::vector<Numbers> points;
    for (const std::size_t index : smooth_) {
      const Unknown& unknown = layout_.unknown_at(index);
      const double step = 1e-5 * std::max(std::fabs(best.point[index]), 1e-3 * (unknown.high - unknown.low));
      for (int sign = -1; sign <= 1; sign += 2)
        points.emplace_back(best.point)[index] =
            std::clamp(best.point[index] + sign * step, unknown.low, unknown.high);
    }
    const std::vector<Standing> standings = co_await judge_points(queue_, points, best.draws);
    const double enough =
        best.standing.objective + 1e-8 * (std::fabs(best.standing.objective) + 1e-3 * best.lagrangian.unit);
    co_return std::ranges::any_of(standings,
                                  [&](const Standing& standing) { return standing.objective > enough; });
  }

  // With only steps, loosening a cap a little may gain nothing or much.
  Finding conclude(const Candidate& best) const {
    if (!best.has_converged) return {Finding::Verdict::unfinished, best.point};
    if (!best.standing.is_feasible()) return {Finding::Verdict::infeasible, best.point};
    return {
        Finding::Verdict::found, best.point, best.standing.objective,
        smooth_.empty() ? Numbers(search_.measures.size(), kernels::not_a_number) : best.lagrangian.prices(),
        best.is_undetermined};
  }

  // For controls they are constant: as near to 0 as may be, and then stricter.
  std::vector<Numbers> first_points() const {
    std::vector<Numbers> points{unsolved().point};
    if (search_.of_controls) {
      for (const double share : {0.25, 0.9}) {
        Numbers& point = points.emplace_back();
        for (const Unknown& unknown : search_.unknowns)
          point.insert(point.end(), layout_.periods(), std::lerp(unknown.low, unknown.high, share));
      }
      return points;
    }
    for (const auto side : {&Unknown::low, &Unknown::high}) {
      Numbers& point = points.emplace_back();
      for (const Unknown& unknown : search_.unknowns) point.push_back(unknown.*side);
    }
    const int count = 8 << std::min<std::size_t>(search_.unknowns.size() + stepped_.size(), 7);
    for (int index = 0; index < count; ++index) points.push_back(spread_point(search_, index));
    return points;
  }

  // As a share of the widest bounds.
  double distance(const Numbers& a, const Numbers& b) const {
    double most = 0;
    for (std::size_t i = 0; i < a.size(); ++i)
      most =
          std::max(most, std::fabs(a[i] - b[i]) / (layout_.unknown_at(i).high - layout_.unknown_at(i).low));
    return most;
  }

  // The best few that are solved and are not near a better one.
  std::vector<Numbers> choose_starts(const std::vector<Numbers>& points,
                                     const std::vector<Standing>& standings) const {
    const std::vector<std::size_t> order = best_first(standings);
    std::vector<Numbers> starts;
    for (auto ranked = order.begin(); ranked != order.end() && starts.size() < 3; ++ranked) {
      const auto is_near = [&](std::size_t other) { return distance(points[*ranked], points[other]) < 0.15; };
      if (!std::isnan(standings[*ranked].objective) && std::none_of(order.begin(), ranked, is_near))
        starts.push_back(points[*ranked]);
    }
    return starts;
  }

  // The local optima, the best first. None if no point is solved.
  Coroutine<std::vector<Candidate>> explore(std::size_t draws) {
    const std::vector<Numbers> points = first_points();
    const std::vector<Standing> standings = co_await judge_points(queue_, points, draws);
    const std::vector<Numbers> starts = choose_starts(points, standings);
    std::vector<Candidate> found;
    tried_.clear();
    for (const Numbers& start : starts) {
      Candidate candidate{start, draws, Lagrangian(layout_)};
      candidate = co_await improve(candidate, 1.0 / 8);
      if (!std::isnan(candidate.standing.objective)) found.push_back(candidate);
    }
    put_best_first(found);
    co_return found;
  }

  // Returns none if no candidate solves all of the draws.
  Coroutine<std::vector<Candidate>> extend_to_all(std::vector<Candidate> found) {
    std::vector<Candidate> extended;
    if (!found[0].standing.is_feasible()) co_return found;
    std::vector<Numbers> taken;
    for (Candidate& candidate : found) {
      // The few draws may rank two optima wrongly, but not by much.
      const double shortfall = found[0].standing.objective - candidate.standing.objective;
      const bool is_rival =
          candidate.standing.is_feasible() && shortfall < 0.05 * std::fabs(found[0].standing.objective);
      const auto is_same = [&](const Numbers& other) { return distance(candidate.point, other) < 0.02; };
      if ((!extended.empty() && !is_rival) || std::ranges::any_of(taken, is_same)) continue;
      taken.push_back(candidate.point);
      candidate.draws = queue_.draws();
      tried_.clear();
      const Candidate better = co_await improve(candidate, 1.0 / 64);
      if (!std::isnan(better.standing.objective)) extended.push_back(better);
    }
    put_best_first(extended);
    co_return extended;
  }

  // Along each stepped unknown, and each pair of them: a window that starts later may have to end as before.
  std::vector<Numbers> neighbours(const Numbers& point, double share) const {
    std::vector<Numbers> all;
    const auto move = [&](Numbers& moved_point, std::size_t index, int sign) {
      const Unknown& unknown = layout_.unknown_at(index);
      const double length = share * (unknown.high - unknown.low);
      const double step = unknown.is_whole ? std::max(1.0, std::round(length)) : length;
      moved_point[index] = std::clamp(moved_point[index] + sign * step, unknown.low, unknown.high);
    };
    for (const int sign : {1, -1}) {
      for (const std::size_t index : stepped_) move(all.emplace_back(point), index, sign);
    }
    for (std::size_t one = 0, singles = all.size(); one < singles; ++one) {
      for (std::size_t other = one % stepped_.size() + 1; other < stepped_.size(); ++other) {
        for (const int sign : {1, -1}) move(all.emplace_back(all[one]), stepped_[other], sign);
      }
    }
    return all;
  }

  Numbers key_of(const Numbers& point) const {
    Numbers key;
    for (const std::size_t index : stepped_) key.push_back(point[index]);
    return key;
  }

  bool is_finest(double share) const {
    return std::ranges::all_of(stepped_, [&](std::size_t index) {
      const Unknown& unknown = layout_.unknown_at(index);
      return unknown.is_whole ? share * (unknown.high - unknown.low) < 1.5 : share < 1e-7;
    });
  }

  // The first of the neighbours that is better, with the smooth unknowns chosen again for it.
  Coroutine<bool> step_to_better(Candidate& best, double share) {
    std::vector<Numbers> points = neighbours(best.point, share);
    std::erase_if(points, [&](const Numbers& point) { return tried_.contains(key_of(point)); });
    const std::vector<Standing> standings = co_await judge_points(queue_, points, best.draws);
    const std::vector<std::size_t> order = best_first(standings);
    const double unmoved = 1e-11 * std::fabs(best.standing.objective);
    for (const std::size_t index : order) {
      // Between two jumps nothing changes.
      const bool is_level = std::fabs(standings[index].objective - best.standing.objective) <= unmoved &&
                            standings[index].excess == best.standing.excess;
      if (!tried_.insert(key_of(points[index])).second || is_level || std::isnan(standings[index].objective))
        continue;
      Candidate candidate = best;
      candidate.point = points[index];
      candidate.standing = standings[index];
      if (!best.standing.is_feasible()) candidate.lagrangian = Lagrangian(layout_);
      if (!smooth_.empty()) candidate = co_await ascend(queue_, candidate, smooth_, Care::rough);
      if (!candidate.standing.is_better_than(best.standing)) continue;
      best = candidate;
      co_return true;
    }
    co_return false;
  }

  // A pattern search in the stepped unknowns, whose first steps are that share of their bounds.
  Coroutine<Candidate> improve(Candidate best, double share) {
    constexpr int most_moves = 2000;
    best = co_await ascend(queue_, best, smooth_, stepped_.empty() ? Care::full : Care::rough);
    if (stepped_.empty() || std::isnan(best.standing.objective)) co_return best;
    tried_.insert(key_of(best.point));
    int moves = 0;
    for (; moves < most_moves; ++moves) {
      const bool has_moved = co_await step_to_better(best, share);
      if (!has_moved && is_finest(share)) break;
      if (!has_moved) share /= 2;
    }
    if (best.standing.is_feasible()) best = co_await ascend(queue_, best, smooth_, Care::full);
    best.has_converged = best.has_converged && moves < most_moves;
    co_return best;
  }

  TrialQueue& queue_;
  const TrialLayout& layout_;
  const Search& search_;
  std::vector<std::size_t> smooth_;
  std::vector<std::size_t> stepped_;
  std::set<Numbers> tried_;  // values of the stepped unknowns
};

// A coroutine's frame holds its locals, so it must be as private as their types.
Coroutine<Finding> run_chooser(TrialQueue& queue) {
  Chooser chooser(queue);
  co_return co_await chooser.run();
}

}  // namespace

Coroutine<Finding> choose(TrialQueue& queue) { return run_chooser(queue); }

}  // namespace episweep
