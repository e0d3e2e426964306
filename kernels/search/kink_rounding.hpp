// How far a climb has its kinks rounded off. The programme's owner rounds each by the softness times its
// size.
//
// The rounding is to cost about as much as the barrier does. Newton's steps stall at kinks that are sharper
// than that, and softer ones hide the optimum.
#pragma once

#include "search/programme.hpp"

namespace episweep::kernels {

template <class N>
class KinkRounding {
  using Mask = MaskOf<N>;

 public:
  // Where both sides of a kink go to 0, so does its size. Its rounding then keeps this share at each change.
  EPISWEEP_INLINE N least_kept() const { return 0.75 * factor_; }

  EPISWEEP_INLINE N softness() const { return softness_; }
  EPISWEEP_INLINE Mask is_sharp() const { return (softness_ < 1e-9) || is_negligible_(); }
  // Returns what the rounding adds to the merit.
  EPISWEEP_INLINE N cost() const { return cost_; }
  EPISWEEP_INLINE Mask is_on_kink() const { return is_on_kink_(); }
  // Returns whether a change has ever cost many steps.
  EPISWEEP_INLINE Mask is_hard() const { return is_hard_(); }

  EPISWEEP_INLINE void reset(const Mask& lanes) {
    update(lanes, softness_, 0.02);
    update(lanes, factor_, 0);
    update(lanes, cost_, 0);
    update(lanes, changed_at_, infinity);
    is_hard_ = is_hard() && !lanes;
    is_negligible_ = is_negligible_() && !lanes;
  }

  // Follows a fall in the barrier's cost, at that step of the climb. `scale` is the cost's.
  EPISWEEP_INLINE void follow(const Mask& lanes, const N& barrier_cost, const N& scale, const N& step) {
    const Mask is_due = (cost_ > 0.01 * barrier_cost) || (barrier_cost < 1e-4 * scale);
    update(lanes, factor_, select(is_due, 0.2, 0.8));
    update(lanes, softness_, factor_ * softness_);
    is_hard_ = is_hard() || (lanes && (step > changed_at_ + 6));
    update(lanes, changed_at_, step);
  }

  // Takes the change that `follow` has made in the merit. On a kink that is in proportion to the rounding,
  // and elsewhere to its square.
  EPISWEEP_INLINE void weigh(const Mask& lanes, const N& change, const N& scale) {
    update(lanes, cost_, change * factor_ / (1 - factor_));
    update(lanes, is_negligible_, (softness_ < 1e-5) && (cost_ < 1e-11 * scale));
    update(lanes && (softness_ > 1e-8), is_on_kink_, change > 1e-3 * softness_ * scale);
  }

 private:
  NumberCell<N> softness_;
  NumberCell<N> factor_;      // of its last change
  NumberCell<N> changed_at_;  // this step
  NumberCell<N> cost_;
  FlagCell<N> is_on_kink_;
  FlagCell<N> is_hard_;
  FlagCell<N> is_negligible_;
};

}  // namespace episweep::kernels
