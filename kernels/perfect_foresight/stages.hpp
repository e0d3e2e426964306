// The stages of a user's model. What they leave pending, the host's fallback solver takes up.
#pragma once

#include "perfect_foresight/anchor_route.hpp"
#include "perfect_foresight/recorder.hpp"
#include "perfect_foresight/refinement.hpp"
#include "search/multi_start.hpp"

namespace episweep::kernels::perfect_foresight {

// A model has two stages that solve it, or else one that optimises. The second is for the few that the quick
// attempt misses, so that they hold up no others.
EPISWEEP_INLINE constexpr int count_stages(const Sizes& sizes) { return sizes.optimises() ? 1 : 2; }

template <class N, class Equations>
EPISWEEP_INLINE int scratch_size_for(const Shape& shape, int periods) {
  const int variables = shape.controls * periods;
  if (!shape.optimises()) return shape.size(periods);
  return shape.size(periods) + ControlObjective<N, Equations>::scratch_size(shape.controls, periods) +
         Refinement<N, Equations>::scratch_size(variables) + Climber<N, Equations>::scratch_size(variables) +
         MultiStart<N, Climber<N, Equations>>::scratch_size(variables);
}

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

template <class N, class Equations>
EPISWEEP_INLINE bool advance_optimum(Equations& equations, const Lanes<N>& lanes, Scratch<N> scratch,
                                     Round round) {
  const Trajectory<N, Equations> path(equations, scratch, lanes.periods(), {lanes.batch().problem.series},
                                      round.allowance);
  const Scratch<N> planners = scratch.from(path.shape().size(path.periods()));
  ControlObjective<N, Equations> planner(path, planners);
  const Scratch<N> climbers = planners.from(planner.scratch_size(path.shape().controls, path.periods()));
  const Climber<N, Equations> climber(planner, climbers);
  const Scratch<N> searches = climbers.from(climber.scratch_size(planner.size()));
  const MultiStart<N, Climber<N, Equations>> search(climber, searches);
  const Refinement<N, Equations> refinement(planner, climber, path.shape().controls,
                                            searches.from(search.scratch_size(planner.size())));
  if (round.index == 0) {
    path.load(lanes);
    path.tolerance() = path.usual_tolerance;  // a search needs it, whatever the sweep asks for
    refinement.reset();
  }
  if (!refinement.has_begun()) {
    if (search.advance(round)) return true;
    // Where the bounds are so wide that no start can be solved, the file's own path may be.
    path.follow_inputs();
    const Scratch<N> start = climber.point();
    for (int i = 0; i < planner.size(); ++i)
      start[i] = select(is_finite(search.value()), search.best()[i],
                        planner.control(i) / planner.unit(planner.control_of(i)));
    planner.set_controls(start);
    refinement.begin(search.converged(), search.value());
  }
  if (!path.has_plan()) {
    if (refinement.advance(round)) return true;
    path.settle_plan();
    path.tolerance() = lanes.tolerance_or(path.usual_tolerance);
    path.begin(Attempt::quick);
  }
  if (path.pursue(Attempt::damped, MaskOf<N>::all(false), refinement.is_optimum(), round.allowance))
    return true;
  if (advance_record(lanes, path, refinement.is_optimum() && path.converged(),
                     search.steps() + refinement.steps(), round.allowance,
                     N(doubt_if(refinement.is_undetermined(), doubt::controls_undetermined))))
    return true;
  lanes.conclude(!refinement.is_optimum() && refinement.has_value(), Status::not_converged,
                 reason::no_optimum);
  return false;
}

// This stage is for generated equations, which have no state.
template <class Equations, int Index>
struct GeneratedStage {
  template <class N>
  static EPISWEEP_INLINE int scratch_size(int periods) {
    return scratch_size_for<N, Equations>(Equations::shape(), periods);
  }

  template <class N>
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    Equations equations;
    if constexpr (Equations::shape().optimises()) {
      return Index == 0 && advance_optimum(equations, lanes, scratch, round);
    } else {
      return advance_solution(equations, lanes, scratch, round, Index == 0);
    }
  }
};

}  // namespace episweep::kernels::perfect_foresight
