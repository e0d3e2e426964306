// What every search for the optimal policy shares: its bounds, its first guesses and its measure of being
// done.
#pragma once

#include "models/sir_macro/economy.hpp"

namespace episweep::kernels::sir_macro {

template <class N>
class TaxBounds {
 public:
  static constexpr int guesses = 2;

  EPISWEEP_INLINE explicit TaxBounds(const Lanes<N>& lanes)
      : first_week_(lanes.read(column::containment_start)),
        lowest_(lanes.read(column::containment_min)),
        highest_(lanes.read(column::containment_max)) {}

  EPISWEEP_INLINE MaskOf<N> allows(int t) const { return first_week_ <= t; }
  EPISWEEP_INLINE const N& lowest() const { return lowest_; }
  EPISWEEP_INLINE const N& highest() const { return highest_; }
  EPISWEEP_INLINE N lower(int t) const { return select(allows(t), lowest_, 0); }
  EPISWEEP_INLINE N upper(int t) const { return select(allows(t), highest_, 0); }

  // Guess 0 lets the epidemic run. Guess 1 taxes enough to stop it growing, if any tax can.
  static EPISWEEP_INLINE N guess(int which, const Economy<N>& e) {
    // At a steady tax, contacts are a3 + (a1 phi + a2) / (1 + mu).
    const N room = e.exit_rate - e.elsewhere;
    return which == 0 ? N(0)
                      : select(room > 0, (e.shopping * e.productivity + e.working) / room - 1, infinity);
  }

  // With no epidemic, a week's tax costs beta^t (ln(1 + mu) + 1 / (1 + mu)) / 2, whose curvature at mu = 0 is
  // beta^t / 2. Its inverse, from week to week, scales the gradient in `policy_residual`.
  static constexpr double first_inverse_weight = 2;
  static EPISWEEP_INLINE N next_inverse_weight(const N& last, const Economy<N>& e) {
    return min(last / e.discount, 1e4);
  }

 private:
  N first_week_;
  N lowest_;
  N highest_;
};

}  // namespace episweep::kernels::sir_macro
