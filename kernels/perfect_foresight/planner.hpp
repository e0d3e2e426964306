// [optimise], as an objective for search/optimiser.hpp: a user's objective as a function of each control in
// each period. One adjoint solve gives the whole gradient.
//
// The optimiser's thresholds are for numbers of about 1. So a control is measured in a unit of its own, which
// is at first the width of its bounds, and the objective in one that makes its largest curvature 1.
#pragma once

#include "perfect_foresight/trajectory.hpp"

namespace episweep::kernels::perfect_foresight {

template <class N, class Equations>
class Planner {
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
    return header + controls * (per_control + periods);
  }

  EPISWEEP_INLINE Planner(const Trajectory<N, Equations>& path, Scratch<N> scratch)
      : path_(path), scratch_(scratch) {}

  EPISWEEP_INLINE int size() const { return path_.shape().controls * path_.periods(); }
  EPISWEEP_INLINE N lower(int i) const { return own(control_of(i))[lower_at]; }
  EPISWEEP_INLINE N upper(int i) const { return own(control_of(i))[upper_at]; }
  EPISWEEP_INLINE N inverse_curvature(int i, const N& /*point*/) const { return curvatures()[i]; }

  EPISWEEP_INLINE int control_of(int i) const {
    return path_.shape().controls == 1 ? 0 : i / path_.periods();
  }
  EPISWEEP_INLINE N& control(int i) const {
    return path_.row(period(i))[path_.shape().variables + control_of(i)];
  }
  EPISWEEP_INLINE N width(int control) const { return bound(control, 1) - bound(control, 0); }
  EPISWEEP_INLINE N unit(int control) const { return own(control)[unit_at]; }
  EPISWEEP_INLINE void set_unit(int control, const N& unit) const {
    own(control)[unit_at] = unit;
    own(control)[lower_at] = bound(control, 0) / unit;
    own(control)[upper_at] = bound(control, 1) / unit;
  }
  // The optimiser's value for each unit of the objective.
  EPISWEEP_INLINE N value_unit() const { return scratch_[value_unit_at]; }
  // Where the objective does not depend on some control at all.
  EPISWEEP_INLINE Mask is_indifferent() const { return scratch_[indifferent_at] > 0; }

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
    scratch_[cold_at] = 1;
    scratch_[approaching_at] = scratch_[measuring_at] = 0;
    if (start == 0 || start >= starts) scratch_[value_unit_at] = 1;
    scratch_[probing_at] = 1 + start;
    path_.begin(Attempt::quick);
  }

  // Each solution starts from the last. If Newton's method fails from there, the step was too long.
  EPISWEEP_PASS bool approach(Scratch<N> point, const Mask& active, int& allowance) const {
    if (scratch_.whole(probing_at) != 0) {
      if (solve_with_gradient(Mask::all(false), Mask::all(true), allowance)) return true;
      evaluate(point, curvatures(), active);
      scratch_[measuring_at] = scratch_[probing_at];
      scratch_[probing_at] = 0;
    }
    if (scratch_.whole(approaching_at) == 0) {
      set_controls(point);
      path_.begin(Attempt::warm);
    }
    const Mask cold = scratch_[cold_at] > 0;
    const bool more = solve_with_gradient(active && !cold, active && cold, allowance);
    scratch_[approaching_at] = more ? 1 : 0;
    return more;
  }

  // At the point that was approached.
  EPISWEEP_PASS N evaluate(Scratch<N> /*point*/, Scratch<N> gradient, const Mask& /*active*/) const {
    const N scale = select(path_.converged(), value_unit(), not_a_number);
    for (int i = 0; i < size(); ++i)
      gradient[i] = scale * unit(control_of(i)) * path_.row(period(i), cell::gradient)[control_of(i)];
    if (scratch_.whole(measuring_at) != 0) measure_curvature(gradient, scratch_.whole(measuring_at) - 1);
    scratch_[cold_at] = indicator(!path_.converged());
    return select(path_.converged(), value_unit() * path_.header(cell::objective)[0], not_a_number);
  }

  EPISWEEP_INLINE void set_controls(Scratch<N> point) const {
    for (int i = 0; i < size(); ++i) put(i, point[i]);
  }

 private:
  enum Number : int {
    cold_at,
    probing_at,
    approaching_at,
    measuring_at,
    value_unit_at,
    indifferent_at,
    header
  };
  enum ForEachControl : int { unit_at, lower_at, upper_at, per_control };
  static constexpr double nudge = 1e-3;

  EPISWEEP_INLINE Scratch<N> own(int control) const { return scratch_.from(header + control * per_control); }
  EPISWEEP_INLINE Scratch<N> curvatures() const { return own(path_.shape().controls); }
  EPISWEEP_INLINE int period(int i) const { return 1 + i - control_of(i) * path_.periods(); }
  EPISWEEP_INLINE N bound(int control, int side) const {
    return path_.header(cell::input)[2 * (path_.shape().variables + control) + side];
  }
  // True if the allowance ran out first.
  EPISWEEP_PASS bool solve_with_gradient(const Mask& warm, const Mask& cold, int& allowance) const {
    return path_.pursue(Attempt::damped, warm, cold, allowance) ||
           path_.resume(allowance, [&](Resumable& work) { path_.find_gradient(work); });
  }

  // Exactly at a bound, where it is at one.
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
    scratch_[value_unit_at] = value_unit() * rescaling;
    scratch_[indifferent_at] = indicator(indifferent);
    scratch_[measuring_at] = 0;
  }

  const Trajectory<N, Equations>& path_;
  Scratch<N> scratch_;
};

}  // namespace episweep::kernels::perfect_foresight
