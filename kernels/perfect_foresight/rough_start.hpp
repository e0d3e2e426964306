// The quick attempt in float64, with its first steps in float32. Those are far from needing more digits, and
// are twice as fast on a CPU and many times as fast on a workstation's card.
//
// They only make a guess. At least one step in float64 follows, and the residual alone says what is solved.
#pragma once

#include "perfect_foresight/recorder.hpp"

namespace episweep::kernels::perfect_foresight {

// The stage's own pack is the float32 one. On a CPU it has twice the lanes of `Exact`, which takes half of
// them at a time.
template <class Equations, class Exact>
struct RoughStart {
  template <class Rough>
  static EPISWEEP_INLINE int scratch_size(int periods) {
    return static_cast<int>(1 + sizeof(Exact) / sizeof(Rough)) * Equations::shape().size(periods);
  }

  template <class Rough>
  static EPISWEEP_INLINE bool advance(const Lanes<Rough>& lanes, Scratch<Rough> scratch, Round round) {
    const auto all = MaskOf<Exact>::all(true);
    Equations equations;
    const Scratch<Exact> cells = scratch.template as<Exact>();
    // The rough cells start at the same place in every scenario's scratch: see Scratch::as.
    const Scratch<Exact> spare = cells.from(Equations::shape().size(lanes.longest_periods()));
    const Anchor anchor{lanes.batch().problem.series};
    const Trajectory<Exact, Equations> path(equations, cells, lanes.periods(), anchor, round.allowance);
    const Trajectory<Rough, Equations> rough(equations, spare.template as<Rough>(), lanes.periods(), anchor,
                                             round.allowance);
    // The rough path has no other use for this cell. It is -1 until the rough steps are done.
    const Scratch<Rough> first_lane = rough.header(cell::cost);
    const auto take_over = [&](int first) {
      first_lane[0] = first;
      path.load(lanes.template from<Exact>(first));
      path.adopt(rough, first);
    };
    if (round.index == 0) {
      rough.load(lanes);
      first_lane[0] = -1;
    }
    if (first_lane.whole(0) < 0) {
      if (rough.resume(round.allowance, [&](Resumable& work) { rough.take_rough_steps(work); })) return true;
      take_over(0);
    }
    while (!path.pursue(Attempt::after_rough_start, !all, all, round.allowance)) {
      const int first = Rough::lanes == 1 ? 0 : first_lane.whole(0);
      const Lanes<Exact> exact_lanes = lanes.template from<Exact>(first);
      if (advance_record(exact_lanes, path, path.converged(), path.steps(), round.allowance)) return true;
      exact_lanes.request_stage(!path.converged(), 1);
      if (first + Exact::lanes >= lanes.count()) return false;
      take_over(first + Exact::lanes);
    }
    return true;
  }
};

}  // namespace episweep::kernels::perfect_foresight
