// [optimise], as an objective for search/optimiser.hpp: a user's objective as a function of each control in
// each period. One adjoint solve gives the whole gradient.
//
// The optimiser's thresholds are for numbers of about 1. So a control is measured in a unit of its own, which
// is at first the width of its bounds, and the objective in one that makes its largest curvature 1.
#pragma once

#include "perfect_foresight/trajectory.hpp"

namespace episweep::kernels::perfect_foresight {

template <class N>
struct ControlState {
  FlagCell<N> is_cold;  // there is no solution to start from
  // `probing` is 1 + the start's number while the curvature is probed, and then `measuring` is.
  SharedCell<N> probing;
  SharedCell<N, bool> is_approaching;
  SharedCell<N> measuring;
  NumberCell<N> value_unit;
  FlagCell<N> is_indifferent;
};

// A control's unit, and its bounds in that unit.
template <class N>
struct ControlScale {
  NumberCell<N> unit;
  NumberCell<N> lower;
  NumberCell<N> upper;
};

template <class N, class Equations>
class ControlObjective {
  using Mask = MaskOf<N>;

 public:
  static constexpr double tolerance = 1e-6;
  static constexpr double value_noise = 1e-12;
  static constexpr double tie = 1e-10;
  static constexpr double longest_move = 0.25;
  static constexpr int starts = 3;
  static constexpr double joining_distance = 0.003;
  static constexpr int review_steps = 25;
  static constexpr int max_steps = 1500;

  static EPISWEEP_INLINE int scratch_size(int controls, int periods) {
    return cells_of<ControlState> + controls * (cells_of<ControlScale> + periods);
  }

  EPISWEEP_INLINE ControlObjective(const Trajectory<N, Equations>& path, Scratch<N> scratch)
      : path_(path), scratch_(scratch) {}

  EPISWEEP_INLINE int size() const { return path_.shape().controls * path_.periods(); }
  EPISWEEP_INLINE N lower(int i) const { return scale_of(control_of(i)).lower; }
  EPISWEEP_INLINE N upper(int i) const { return scale_of(control_of(i)).upper; }
  EPISWEEP_INLINE N inverse_curvature(int i, const N& /*point*/) const { return curvatures()[i]; }

  EPISWEEP_INLINE int control_of(int i) const {
    return path_.shape().controls == 1 ? 0 : i / path_.periods();
  }
  EPISWEEP_INLINE N& control(int i) const {
    return path_.row(period(i))[path_.shape().variables + control_of(i)];
  }
  EPISWEEP_INLINE N width(int control) const { return bound(control, 1) - bound(control, 0); }
  EPISWEEP_INLINE N unit(int control) const { return scale_of(control).unit; }
  EPISWEEP_INLINE void set_unit(int control, const N& unit) const {
    scale_of(control).unit = unit;
    scale_of(control).lower = bound(control, 0) / unit;
    scale_of(control).upper = bound(control, 1) / unit;
  }
  // Returns the optimiser's value for each unit of the objective.
  EPISWEEP_INLINE N value_unit() const { return state().value_unit; }
  // Returns the lanes in which the objective does not depend on some control at all.
  EPISWEEP_INLINE Mask is_indifferent() const { return state().is_indifferent(); }

  // The first guess is the file's own path, and the next two are constant. A later one is the controls as
  // they are.
  //
  // The curvature is measured there, by a change that alternates in sign: what each period does to the others
  // then cancels. The first approach solves at the changed point too, and the first evaluation does the rest.
  EPISWEEP_PASS void begin(int start, Scratch<N> point) const {
    for (int which = 0; start == 0 && which < path_.shape().controls; ++which) set_unit(which, width(which));
    for (int i = 0; i < size(); ++i) {
      const double margin = start < starts ? 2 * nudge : 0;
      const N given = start == 0 || start >= starts ? control(i) / unit(control_of(i))
                                                    : lower(i) + (start == 1 ? 0.25 : 0.9);
      point[i] = clamp(given, lower(i) + margin, upper(i) - margin);
      const double change = i % 2 == 0 ? -nudge : nudge;
      const N changed = point[i] + change;
      put(i, select((changed < lower(i)) || (changed > upper(i)), point[i] - change, changed));
    }
    state().is_cold = Mask::all(true);
    state().is_approaching = false;
    state().measuring = 0;
    if (start == 0 || start >= starts) state().value_unit = 1;
    state().probing = 1 + start;
    path_.begin(Attempt::quick);
  }

  // Each solution starts from the last. If Newton's method fails from there, the step was too long.
  EPISWEEP_PASS bool approach(Scratch<N> point, const Mask& active, int& allowance) const {
    if (state().probing != 0) {
      if (solve_with_gradient(Mask::all(false), Mask::all(true), allowance)) return true;
      evaluate(point, curvatures(), active);
      state().measuring = state().probing;
      state().probing = 0;
    }
    if (!state().is_approaching) {
      set_controls(point);
      path_.begin(Attempt::warm);
    }
    const Mask cold = state().is_cold();
    const bool more = solve_with_gradient(active && !cold, active && cold, allowance);
    state().is_approaching = more;
    return more;
  }

  // Returns the value, and fills in the gradient, at the point that was last approached.
  EPISWEEP_PASS N evaluate(Scratch<N> /*point*/, Scratch<N> gradient, const Mask& /*active*/) const {
    const N scale = select(path_.converged(), value_unit(), not_a_number);
    for (int i = 0; i < size(); ++i)
      gradient[i] = scale * unit(control_of(i)) * path_.row(period(i), cell::gradient)[control_of(i)];
    if (state().measuring != 0) measure_curvature(gradient, state().measuring - 1);
    state().is_cold = !path_.converged();
    return select(path_.converged(), value_unit() * path_.header(cell::objective)[0], not_a_number);
  }

  EPISWEEP_INLINE void set_controls(Scratch<N> point) const {
    for (int i = 0; i < size(); ++i) put(i, point[i]);
  }

 private:
  static constexpr double nudge = 1e-3;

  // Scratch has the state, each control's scale, and then the curvatures.
  EPISWEEP_INLINE ControlState<N>& state() const { return state_in<ControlState>(scratch_); }
  EPISWEEP_INLINE Scratch<N> after_scales(int count) const {
    return scratch_.from(cells_of<ControlState> + count * cells_of<ControlScale>);
  }
  EPISWEEP_INLINE ControlScale<N>& scale_of(int control) const {
    return state_in<ControlScale>(after_scales(control));
  }
  EPISWEEP_INLINE Scratch<N> curvatures() const { return after_scales(path_.shape().controls); }
  EPISWEEP_INLINE int period(int i) const { return 1 + i - control_of(i) * path_.periods(); }
  EPISWEEP_INLINE N bound(int control, int side) const {
    return path_.header(cell::input)[2 * (path_.shape().variables + control) + side];
  }
  // Returns true if the allowance ran out first.
  EPISWEEP_PASS bool solve_with_gradient(const Mask& warm, const Mask& cold, int& allowance) const {
    return path_.pursue(Attempt::damped, warm, cold, allowance) ||
           path_.resume(allowance, [&](Resumable& work) { path_.find_gradient(work); });
  }

  // Sets a control from its scaled value. One that is at a bound gets that bound exactly.
  EPISWEEP_INLINE void put(int i, const N& value) const {
    const int which = control_of(i);
    control(i) = select(value >= upper(i), bound(which, 1),
                        select(value <= lower(i), bound(which, 0), value * unit(which)));
  }

  // Far from an optimum a small curvature may be an accident, so it has a floor. Near one it has none, since
  // discounting makes the late periods' truly small.
  EPISWEEP_PASS void measure_curvature(Scratch<N> gradient, int start) const {
    const Scratch<N> curvature = curvatures();
    N largest = 0;
    Mask indifferent = Mask::all(false);
    for (int i = 0; i < size(); ++i) {
      curvature[i] = max(abs(gradient[i] - curvature[i]) * (1 / nudge), 0.1 * abs(gradient[i]));
      largest = max(curvature[i], largest);
      indifferent = indifferent || equal(curvature[i], 0);
    }
    const Mask usable = (largest > 0) && is_finite(largest);
    const N rescaling = start == 0 || start >= starts ? select(usable, 1 / largest, 1) : N(1);
    const N least = (start < starts ? 1e-4 : 1e-150) * largest;
    for (int i = 0; i < size(); ++i) {
      curvature[i] = select(usable, 1 / (rescaling * max(curvature[i], least)), 1);
      gradient[i] = gradient[i] * rescaling;
    }
    state().value_unit = value_unit() * rescaling;
    state().is_indifferent = indifferent;
    state().measuring = 0;
  }

  const Trajectory<N, Equations>& path_;
  Scratch<N> scratch_;
};

}  // namespace episweep::kernels::perfect_foresight
