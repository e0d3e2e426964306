// The climbs are those that the kernels make in one scenario: see kernels/search/best_climb.hpp.
#include "search/common_controls.hpp"

#include "search/best_climb.hpp"
#include "search/certification.hpp"
#include "search/climb.hpp"
#include "search/control_landscape.hpp"

namespace episweep {
namespace {

using BestClimb = kernels::BestClimb<One>;

// Calls visit(cell) for all that one climb leaves for the next.
template <class Visit>
void for_each_lasting_cell(Climb& climb, std::vector<One>& best, Visit visit) {
  std::ranges::for_each(climb.state(), visit);
  std::ranges::for_each(best, visit);
  const kernels::Programme<One>& cells = climb.programme().cells();
  for (int index = 0; index < cells.unknowns(); ++index) visit(cells.unknown(index).trial);
}

Coroutine<Finding> claim_controls(TrialQueue& queue, ControlLandscape& landscape) {
  Climb climb(queue, landscape, 1e-12);
  const kernels::Programme<One>& cells = climb.programme().cells();
  std::vector<One> scratch(BestClimb::scratch_size(cells.unknowns(), cells.constraints()), One(0));
  const BestClimb best(cells, climb.method(), {scratch.data()});
  best.reset();
  constexpr int usual_climbs = 3;
  constexpr double trials_of_a_climb = 15;
  best.place_next_start();
  for (int climbs = 0; !any(best.is_done()); ++climbs) {
    queue.expect(std::max(usual_climbs - climbs, 1) *
                 std::max(trials_of_a_climb, queue.tried() / (climbs + 1)));
    const Numbers start = climb.programme().trial_values();
    Numbers left;
    if (!queue.recall(start, left)) {
      for (climb.begin(plain(best.margin()), plain(best.high_mu())); any(climb.method().running());) {
        const bool has_step = co_await climb.take_turn();
        best.watch(One::Mask::all(has_step));
      }
      best.place_next_start();
      for_each_lasting_cell(climb, scratch, [&](const One& cell) { left.push_back(plain(cell)); });
      queue.keep(start, left);
    }
    auto next = left.begin();
    for_each_lasting_cell(climb, scratch, [&](One& cell) { cell = *next++; });
  }
  best.make_best_the_trial();
  Finding claim;
  claim.verdict = static_cast<Verdict>(plain(best.verdict()));
  claim.point = landscape.point_at(climb.programme().trial_values());
  claim.objective = -plain(best.cost());
  claim.is_undetermined = !any(best.is_determined());
  for (int index = 0; index < std::ssize(queue.search().measures); ++index)
    claim.prices.push_back(plain(best.price(index)));
  co_return claim;
}

}  // namespace

Coroutine<Finding> choose_common_controls(TrialQueue& queue, const PlannerBatches& draws) {
  Finding claim;
  bool has_inputs = true;
  for (std::size_t draw = 0; draw < queue.draws(); ++draw)
    has_inputs = has_inputs && draws.has_inputs(static_cast<int>(draw));
  if (has_inputs) {
    ControlLandscape landscape(queue, draws);
    co_await landscape.find_starts();
    claim = co_await claim_controls(queue, landscape);
  }
  co_return co_await certify_controls(queue, std::move(claim));
}

}  // namespace episweep
