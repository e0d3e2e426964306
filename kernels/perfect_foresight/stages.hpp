// The stages of a user's model. What they leave pending, the host's fallback solver takes up.
#pragma once

#include "perfect_foresight/anchor_route.hpp"
#include "perfect_foresight/recorder.hpp"

namespace episweep::kernels::perfect_foresight {

// A model has two stages that solve it. The second is for the few that the quick attempt misses, so that they
// hold up no others. The solver that chooses controls has one: see planner/stage.hpp.
EPISWEEP_INLINE constexpr int count_stages(const Sizes& sizes) { return sizes.plans() ? 1 : 2; }

// Where a model has a kink it may have two solutions, and then its users expect Dynare's. An anchor is needed
// only where Dynare's method finds none.
EPISWEEP_INLINE constexpr bool compares_with_dynare(const Sizes& sizes) {
  return sizes.has_kinks != 0 && sizes.anchored == 0;
}

// Looks for the solution as people first expect it. Returns true if there is more to do.
template <class N, class Equations>
EPISWEEP_INLINE bool advance_first_plan(const Trajectory<N, Equations>& path, const Lanes<N>& lanes,
                                        Round& round, bool is_first) {
  const auto all = MaskOf<N>::all(true);
  const bool compares = compares_with_dynare(path.shape());
  const bool continues = !is_first && path.shape().anchored != 0;
  const AnchorRoute<N, Equations> route(path, lanes);
  if (round.index == 0) {
    // After a rough start, it may be float32 that failed, and not the quick attempt.
    path.begin(compares
                   ? Attempt::dynares
                   : (is_first || path.shape().rough_blocks > 0 ? Attempt::quick : Attempt::thorough_guess));
    if (continues) route.begin();
  }
  if (continues) return route.advance(round.allowance);
  if (compares && !path.has_kept_solution()) {
    if (path.pursue(Attempt::dynares, !all, all, round.allowance)) return true;
    path.keep_solution();
    path.begin(Attempt::quick);
  }
  if (path.pursue(is_first && !compares ? Attempt::quick : Attempt::damped, !all, all, round.allowance))
    return true;
  // What these attempts miss, the fallback may find, and it makes the comparison itself.
  if (compares) path.prefer_kept_solution(path.converged());
  return false;
}

template <class N, class Equations>
EPISWEEP_INLINE bool advance_solution(Equations& equations, const Lanes<N>& lanes, Scratch<N> scratch,
                                      Round round, bool is_first) {
  const Trajectory<N, Equations> path(equations, scratch, lanes.periods(), {lanes.batch().problem.series},
                                      round.allowance);
  const bool is_last = !is_first || compares_with_dynare(path.shape());
  if (round.index == 0) path.load(lanes);
  while (true) {
    if (!path.has_plan()) {
      if (path.news_so_far() == 0
              ? advance_first_plan(path, lanes, round, is_first)
              : path.pursue(is_last ? Attempt::damped : Attempt::quick, path.has_not_failed(),
                            path.has_not_failed(), round.allowance))
        return true;
      path.settle_plan();
    }
    if (advance_saddle_test(path, path.is_solved(), round.allowance)) return true;
    if (!path.has_news_to_come()) break;
    if (path.resume(round.allowance, [&](Resumable& work) { carry_tangents(lanes, path, work); }))
      return true;
    path.learn_news();
  }
  if (advance_record(lanes, path, path.is_solved(), path.steps(), round.allowance)) return true;
  if (!is_last) lanes.request_stage(!path.is_solved(), 1);
  return false;
}

// This stage is for generated equations, which have no state.
template <class Equations, int Index>
struct GeneratedStage {
  template <class N>
  static EPISWEEP_INLINE int scratch_size(int periods) {
    return Equations::shape().size(periods);
  }

  template <class N>
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    Equations equations;
    return advance_solution(equations, lanes, scratch, round, Index == 0);
  }
};

}  // namespace episweep::kernels::perfect_foresight
