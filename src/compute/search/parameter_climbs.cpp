#include "search/parameter_climbs.hpp"

#include "search/climb.hpp"
#include "search/neighbours.hpp"
#include "search/parameter_landscape.hpp"

namespace episweep {

ParameterClimbs::ParameterClimbs(TrialQueue& queue, Judge& judge) : queue_(queue), judge_(judge) {
  for (std::size_t index = 0; index < queue.search().unknowns.size(); ++index) {
    if (!moves_in_steps(queue.search().unknowns[index])) smooth_.push_back(index);
  }
}

// A climb that takes many turns is at a kink or in noise, where evolution does better.
Coroutine<Numbers> ParameterClimbs::climb_from(Numbers start) {
  constexpr int most_turns = 120;
  ParameterLandscape landscape(queue_, start, smooth_, least_scale);
  Climb climb(queue_, landscape, 1e-11);
  const kernels::Programme<One>& cells = climb.programme().cells();
  Numbers found = start;
  found.push_back(0);
  found.resize(found.size() + queue_.search().measures.size(), kernels::not_a_number);
  double& is_certified = found[start.size()];
  climb.begin(1e-4);
  for (int turn = 0; turn < most_turns && any(climb.method().running()); ++turn) {
    const bool has_step = co_await climb.take_turn();
    if (!has_step || (is_certified != 0 && !any(climb.method().is_certified()))) continue;
    is_certified = any(climb.method().is_certified()) ? 1 : 0;
    for (int i = 0; i < std::ssize(smooth_); ++i) found[smooth_[i]] = plain(cells.unknown(i).value);
    for (int index = 0; any(climb.method().is_near_optimum()) && index < std::ssize(queue_.search().measures);
         ++index)
      found[start.size() + 1 + index] = plain(cells.shadow_price(index));
  }
  co_return found;
}

// One scenario's climbs go together, to fill the packs. Those across draws go in turn, each into the journal.
Coroutine<std::vector<Candidate>> ParameterClimbs::from(const std::vector<Numbers>& starts) {
  const auto size = static_cast<std::ptrdiff_t>(queue_.search().unknowns.size());
  std::vector<Numbers> ends(can_move() ? starts.size() : 0);
  std::vector<Coroutine<Numbers>> running;
  for (std::size_t index = 0; queue_.draws() == 1 && index < ends.size(); ++index)
    running.push_back(climb_from(starts[index]));
  std::vector<Numbers> points = starts;
  for (std::size_t index = 0; index < ends.size(); ++index) {
    if (!running.empty()) {
      Coroutine<Numbers> climb = std::move(running[index]);
      ends[index] = co_await climb;
    } else if (!queue_.recall(starts[index], ends[index])) {
      ends[index] = co_await climb_from(starts[index]);
      queue_.keep(starts[index], ends[index]);
    }
    points.emplace_back(ends[index].begin(), ends[index].begin() + size);
  }
  const std::vector<Standing> standings = co_await judge_(points, queue_.draws());
  std::vector<Candidate> found(starts.size());
  for (std::size_t index = 0; index < starts.size(); ++index) {
    Candidate& candidate = found[index];
    candidate.point = starts[index];
    candidate.standing = standings[index];
    if (!can_move()) continue;
    // The start may be a little better by lying on a bound or a cap, which a climb stays inside.
    Standing favoured = standings[starts.size() + index];
    favoured.objective += 1e-8 * (std::fabs(favoured.objective) + least_scale);
    if (candidate.standing.is_better_than(favoured)) continue;
    candidate.point = points[starts.size() + index];
    candidate.standing = standings[starts.size() + index];
    candidate.is_certified = ends[index][size] != 0;
    candidate.prices.assign(ends[index].begin() + size + 1, ends[index].end());
  }
  co_return found;
}

}  // namespace episweep
