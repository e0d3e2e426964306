// [optimise], as an objective for core/optimiser.hpp: a user's objective as a function of each control in
// each period, as a share of the way between its bounds. One adjoint solve gives the whole gradient.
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

  static EPISWEEP_INLINE int scratch_size(int variables) { return header + 2 * variables; }

  EPISWEEP_INLINE Planner(const Trajectory<N, Equations>& path, Scratch<N> scratch)
      : path_(path), scratch_(scratch) {}

  EPISWEEP_INLINE int size() const { return path_.shape().controls * path_.periods(); }
  static EPISWEEP_INLINE N lower(int /*i*/) { return 0; }
  static EPISWEEP_INLINE N upper(int /*i*/) { return 1; }
  EPISWEEP_INLINE N inverse_curvature(int i, const N& /*share*/) const { return scratch_[header + i]; }

  // The first guess is the file's own path, and the others are constant. The objective's units are unknown,
  // so its curvature is measured there, by a change that alternates in sign: what each period does to the
  // others then cancels.
  EPISWEEP_PASS void begin(int start, Scratch<N> point) const {
    constexpr double nudge = 1e-3;
    const Scratch<N> curvature = scratch_.from(header);
    const Scratch<N> gradient = scratch_.from(header + size());
    const auto sign = [](int i) { return i % 2 == 0 ? 1.0 : -1.0; };
    for (int i = 0; i < size(); ++i) {
      const N share =
          start == 0 ? (control(i) - bound(i, 0)) / (bound(i, 1) - bound(i, 0)) : N(start == 1 ? 0.25 : 0.9);
      point[i] = clamp(share, 2 * nudge, 1 - 2 * nudge) - nudge * sign(i);
    }
    scratch_[cold_at] = 1;
    scratch_[approaching_at] = 0;
    if (start == 0) scratch_[unit_at] = 1;
    solve_at(point, curvature);
    for (int i = 0; i < size(); ++i) point[i] += nudge * sign(i);
    solve_at(point, gradient);
    N largest = 0;
    for (int i = 0; i < size(); ++i) {
      curvature[i] = max(abs(gradient[i] - curvature[i]) * (1 / nudge), 0.1 * abs(gradient[i]));
      largest = max(curvature[i], largest);
    }
    // The optimiser's thresholds are for values of about 1.
    const Mask usable = (largest > 0) && is_finite(largest);
    const N rescaling = start == 0 ? select(usable, 1 / largest, 1) : N(1);
    scratch_[unit_at] = scratch_[unit_at] * rescaling;
    for (int i = 0; i < size(); ++i)
      curvature[i] = select(usable, 1 / (rescaling * max(curvature[i], 1e-4 * largest)), 1);
  }

  // Each solution starts from the last. If Newton's method fails from there, the step was too long.
  EPISWEEP_PASS bool approach(Scratch<N> point, const Mask& active, int& allowance) const {
    if (scratch_.whole(approaching_at) == 0) {
      set_controls(point);
      path_.begin(Attempt::warm);
    }
    const Mask cold = scratch_[cold_at] > 0;
    const bool more = path_.pursue(Attempt::damped, active && !cold, active && cold, allowance);
    scratch_[approaching_at] = more ? 1 : 0;
    return more;
  }

  // At the point that was approached. The adjoint also corrects the value for what is left of the residual.
  EPISWEEP_PASS N evaluate(Scratch<N> /*point*/, Scratch<N> gradient, const Mask& /*active*/) const {
    for (int i = 0; i < path_.shape().sums; ++i) path_.header(cell::sum)[i] = 0;
    path_.forwards(Routine::add_to_sums);
    path_.run(Routine::combine_sums, 0);
    const N value = path_.header(cell::objective)[0];
    path_.backwards(Routine::eliminate);
    path_.clear(cell::to_past, cell::gradient);
    path_.backwards(Routine::respond_backwards);
    path_.header(cell::objective)[0] = value;
    path_.forwards(Routine::respond_backwards);
    for (int i = 0; i < size(); ++i)
      gradient[i] = scratch_[unit_at] * (bound(i, 1) - bound(i, 0)) *
                    path_.row(period(i), cell::gradient)[i / path_.periods()];
    scratch_[cold_at] = indicator(!path_.converged());
    return select(path_.converged(), scratch_[unit_at] * path_.header(cell::objective)[0], not_a_number);
  }

  EPISWEEP_INLINE void set_controls(Scratch<N> point) const {
    for (int i = 0; i < size(); ++i)
      control(i) = select(point[i] < 1, bound(i, 0) + point[i] * (bound(i, 1) - bound(i, 0)), bound(i, 1));
  }

 private:
  enum Number : int { cold_at, approaching_at, unit_at, header };

  EPISWEEP_INLINE int period(int i) const { return 1 + i % path_.periods(); }
  EPISWEEP_INLINE N& control(int i) const {
    return path_.row(period(i))[path_.shape().variables + i / path_.periods()];
  }
  EPISWEEP_INLINE N bound(int i, int side) const {
    return path_.header(cell::input)[2 * (path_.shape().variables + i / path_.periods()) + side];
  }

  EPISWEEP_INLINE void solve_at(Scratch<N> point, Scratch<N> gradient) const {
    const Mask all = Mask::all(true);
    for (int allowance = 1; approach(point, all, allowance);) allowance = 1;
    evaluate(point, gradient, all);
  }

  const Trajectory<N, Equations>& path_;
  Scratch<N> scratch_;
};

}  // namespace episweep::kernels::perfect_foresight
