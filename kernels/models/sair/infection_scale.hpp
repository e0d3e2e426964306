// Between two waves, infections can fall below what a float holds, and the next wave grows from them.
//
// The equations of A and I are linear in those two. So while they are too few to affect anyone else, the
// state holds them multiplied by a power of two.
#pragma once

#include "models/sair/fields.hpp"
#include "numbers/dual.hpp"

namespace episweep::kernels::sair {

template <class N>
class InfectionScale {
 public:
  // Returns the unit of the state's A and I. It may underflow to zero, and then comes back.
  EPISWEEP_INLINE const Plain<N>& unit() const { return unit_; }

  template <class State>
  EPISWEEP_INLINE void rescale(State& state, State& slope, const MaskOf<N>& lanes) {
    // After the last wave the two hold only the integrator's error, which may cancel in their sum.
    const N infected = abs(state[component::asymptomatic]) + abs(state[component::symptomatic]);
    const auto sinking = lanes && (infected > 0) && (infected < lowest);
    const auto rising = lanes && (depth_ > 0) && (infected > 2 * lowest * ratio);
    if (!any(sinking || rising)) return;
    const Plain<N> factor = select(sinking, ratio, select(rising, 1 / ratio, 1));
    EPISWEEP_UNROLL
    for (int i = component::asymptomatic; i <= component::symptomatic; ++i) {
      state[i] = factor * state[i];
      slope[i] = factor * slope[i];
    }
    depth_ += indicator(sinking) - indicator(rising);
    unit_ = select(depth_ > 0, exp(depth_ * -log_ratio), 1);
  }

 private:
  static constexpr double lowest = 1e-20;
  static constexpr double ratio = 0x1p20;
  static constexpr double log_ratio = 13.862943611198906;

  Plain<N> depth_ = 0;
  Plain<N> unit_ = 1;
};

}  // namespace episweep::kernels::sair
