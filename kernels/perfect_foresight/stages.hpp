// The stages of a user's model. What they leave pending, the host's fallback solver takes up.
#pragma once

#include "core/multi_start.hpp"
#include "core/optimiser.hpp"
#include "perfect_foresight/planner.hpp"
#include "perfect_foresight/recorder.hpp"

namespace episweep::kernels::perfect_foresight {

// A model has two stages that solve it, or else one that optimises. The second is for the few that the quick
// attempt misses, so that they hold up no others.
EPISWEEP_INLINE constexpr int count_stages(const Sizes& sizes) { return sizes.controls > 0 ? 1 : 2; }

template <class N, class Equations>
using Climber = Optimiser<N, Planner<N, Equations>>;

template <class N, class Equations>
EPISWEEP_INLINE int scratch_size_for(const Shape& shape, int periods) {
  const int variables = shape.controls * periods;
  if (variables == 0) return shape.size(periods);
  return shape.size(periods) + Planner<N, Equations>::scratch_size(variables) +
         Climber<N, Equations>::scratch_size(variables) +
         MultiStart<N, Climber<N, Equations>>::scratch_size(variables);
}

template <class N, class Equations>
EPISWEEP_INLINE bool advance_solution(Equations& equations, const Lanes<N>& lanes, Scratch<N> scratch,
                                      Round round, bool is_first) {
  const auto all = MaskOf<N>::all(true);
  const Trajectory<N, Equations> path(equations, scratch, lanes.periods());
  if (round.index == 0) {
    path.load(lanes);
    // After a rough start, it may be float32 that failed, and not the quick attempt.
    path.begin(is_first || path.shape().rough_steps > 0 ? Attempt::quick : Attempt::thorough_guess);
  }
  if (path.pursue(is_first ? Attempt::quick : Attempt::damped, !all, all, round.allowance)) return true;
  record(lanes, path, path.converged(), path.steps());
  if (is_first) lanes.request_stage(!path.converged(), 1);
  return false;
}

template <class N, class Equations>
EPISWEEP_INLINE bool advance_optimum(Equations& equations, const Lanes<N>& lanes, Scratch<N> scratch,
                                     Round round) {
  const Trajectory<N, Equations> path(equations, scratch, lanes.periods());
  const Scratch<N> planners = scratch.from(path.shape().size(path.periods()));
  Planner<N, Equations> planner(path, planners);
  const Scratch<N> climbers = planners.from(planner.scratch_size(planner.size()));
  const Climber<N, Equations> climber(planner, climbers);
  const MultiStart<N, Climber<N, Equations>> search(climber,
                                                    climbers.from(climber.scratch_size(planner.size())));
  if (round.index == 0) path.load(lanes);
  if (search.advance(round)) return true;
  planner.set_controls(search.best());
  path.solve(Attempt::quick, Attempt::damped, MaskOf<N>::all(false), search.converged());
  record(lanes, path, search.converged() && path.converged(), search.steps());
  lanes.conclude(!search.converged() && is_finite(search.residual()), Status::not_converged,
                 reason::no_optimum);
  return false;
}

// For generated equations, which have no state.
template <class Equations, int Index>
struct GeneratedStage {
  template <class N>
  static EPISWEEP_INLINE int scratch_size(int periods) {
    return scratch_size_for<N, Equations>(Equations::shape(), periods);
  }

  template <class N>
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    Equations equations;
    if constexpr (Equations::shape().controls > 0) {
      return Index == 0 && advance_optimum(equations, lanes, scratch, round);
    } else {
      return advance_solution(equations, lanes, scratch, round, Index == 0);
    }
  }
};

}  // namespace episweep::kernels::perfect_foresight
