// Makes sure of an optimum. A climb judges its steps by the curvature at its start, and by a unit that may be
// far larger than the controls. So it is repeated from where it ended, with both measured there, until it
// stays put.
#pragma once

#include "perfect_foresight/control_objective.hpp"
#include "search/multi_start.hpp"
#include "search/optimiser.hpp"

namespace episweep::kernels::perfect_foresight {

template <class N, class Equations>
using Climber = Optimiser<N, ControlObjective<N, Equations>>;

// A round is one climb. Lanes whose counters differ are regrouped before they go on.
template <class N>
struct RefinementState {
  NumberCell<N> round;  // counts from 1
  NumberCell<N> is_climbing;
  NumberCell<N> step;   // of this round
  NumberCell<N> steps;  // of the rounds that have ended
  FlagCell<N> is_pending;
  FlagCell<N> is_optimum;
  FlagCell<N> is_undetermined;
  NumberCell<N> value;  // of the objective, at the best controls
};

template <class N, class Equations>
class Refinement {
  using Mask = MaskOf<N>;
  using Objective = ControlObjective<N, Equations>;

 public:
  static EPISWEEP_INLINE int scratch_size(int variables) { return cells_of<RefinementState> + variables; }

  EPISWEEP_INLINE Refinement(const Objective& planner, const Climber<N, Equations>& climber, int controls,
                             Scratch<N> scratch)
      : planner_(planner), climber_(climber), controls_(controls), scratch_(scratch) {}

  EPISWEEP_INLINE bool has_begun() const { return state().round.whole() > 0; }
  EPISWEEP_INLINE void reset() const { state().round = 0; }

  EPISWEEP_INLINE Mask is_optimum() const { return state().is_optimum(); }
  // Returns where the objective is as good as it gets, but does not tell each control's value.
  EPISWEEP_INLINE Mask is_undetermined() const { return state().is_undetermined(); }
  EPISWEEP_INLINE Mask has_value() const { return is_finite(state().value); }
  EPISWEEP_INLINE N steps() const { return state().steps; }

  // Starts from the planner's present controls, where a search ended with this value, in the planner's units.
  EPISWEEP_PASS void begin(const Mask& converged, const N& value) const {
    for (int i = 0; i < planner_.size(); ++i) best()[i] = planner_.control(i);
    for (int i = 0; i < cells_of<RefinementState>; ++i) scratch_[i] = 0;
    state().round = 1;
    state().is_pending = Mask::all(true);
    state().is_optimum = converged;
    state().value = value / planner_.value_unit();
    choose_units(Mask::all(true), converged, value);
  }

  // Returns true if there is more to do. Afterwards the planner has the best controls.
  EPISWEEP_PASS bool advance(Round& round) const {
    constexpr int climbing = MultiStart<N, Climber<N, Equations>>::phase_count;
    while (any(pending())) {
      if (round.allowance <= 0) return true;
      if (state().is_climbing.whole() == 0) {
        restore();
        climber_.begin(Objective::starts);
        state().is_climbing = 1;
      }
      const bool is_first = state().step.whole() == 0;
      if (!climber_.take_step(is_first, round.allowance)) return true;
      state().step += 1;
      climber_.stop(state().step >= Objective::max_steps);
      const Mask ended = !climber_.running();
      if (any(ended)) end_round(ended);
      if ((is_first || any(ended)) && round.regroup(climbing + select(ended, 1 + indicator(pending()), 0)))
        return true;
    }
    restore();
    return false;
  }

 private:
  EPISWEEP_INLINE RefinementState<N>& state() const { return state_in<RefinementState>(scratch_); }
  EPISWEEP_INLINE Scratch<N> best() const { return scratch_.from(cells_of<RefinementState>); }
  EPISWEEP_INLINE Mask pending() const { return state().is_pending(); }
  EPISWEEP_INLINE void restore() const {
    for (int i = 0; i < planner_.size(); ++i) planner_.control(i) = best()[i];
  }

  // A control's unit is its largest size; but no less than float64 could tell from the objective's value,
  // whose curvature is 1. One that is stuck at 0 may need a far smaller step. Returns where a unit shrinks
  // much.
  EPISWEEP_INLINE Mask choose_units(const Mask& lanes, const Mask& converged, const N& value) const {
    const int periods = planner_.size() / controls_;
    const N discernible =
        select(converged, 0.01 * each_lane([](auto x) { return std::sqrt(x); }, abs(value)), 0);
    Mask shrinks = Mask::all(false);
    for (int control = 0; control < controls_; ++control) {
      const N old = planner_.unit(control);
      N size = discernible * old;
      for (int t = 0; t < periods; ++t) size = max(abs(best()[control * periods + t]), size);
      const N unit = min(select(size > 0, size, select(converged, 1, 1e-4) * old), planner_.width(control));
      shrinks = shrinks || (unit < 0.0625 * old);
      planner_.set_unit(control, select(lanes, unit, old));
    }
    return shrinks;
  }

  EPISWEEP_INLINE void end_round(const Mask& ended) const {
    constexpr int most_rounds = 10;
    const Mask lanes = ended && is_finite(climber_.value());
    const Mask converged = lanes && (climber_.residual() <= Objective::tolerance);
    planner_.set_controls(climber_.point());
    N moved = 0;
    for (int i = 0; i < planner_.size(); ++i) {
      moved = max(abs(planner_.control(i) - best()[i]) / planner_.unit(planner_.control_of(i)), moved);
      best()[i] = select(lanes, planner_.control(i), best()[i]);
    }
    // A climb that fails leaves an earlier optimum standing, unless it shows that there was more to gain.
    const N value = climber_.value() / planner_.value_unit();
    const Mask gains = lanes && !(value - state().value <= 1e-9 * (abs(value) + 1 / planner_.value_unit()));
    state().is_optimum = converged || (is_optimum() && !gains);
    state().is_undetermined =
        (ended && (!converged || planner_.is_indifferent())) || (!ended && is_undetermined());
    state().value = select(lanes, value, state().value);
    state().steps += select(ended, climber_.steps(), 0);

    const Mask shrinks = choose_units(ended, converged, climber_.value());
    const N round = state().round;
    const Mask may_go_on = converged || (round < 2);
    state().is_pending =
        !ended || (lanes && (round < most_rounds) && (shrinks || (may_go_on && (moved > 1e-3))));
    state().round += indicator(ended);
    state().is_climbing = indicator(!ended);
    state().step = select(ended, 0, state().step);
  }

  const Objective& planner_;
  const Climber<N, Equations>& climber_;
  int controls_;
  Scratch<N> scratch_;
};

}  // namespace episweep::kernels::perfect_foresight
