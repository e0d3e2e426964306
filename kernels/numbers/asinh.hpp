// The inverse hyperbolic sine of a small number, with no division or logarithm.
#pragma once

#include "numbers/pack.hpp"

namespace episweep::kernels {

inline constexpr double asinh_series_limit = 0.25;

// (asinh(x) / x - 1) / z, where z = x^2 is at most that limit. These are Chebyshev interpolants, which give
// asinh to 3e-13 in float64 and 6e-8 in float32, grouped so that their terms need not wait for each other.
template <class N>
EPISWEEP_INLINE N asinh_series(const N& z) {
  const N square = z * z;
  if constexpr (N::is_single) {
    return (-0.16666618998268518 + 0.07493861961510229 * z) +
           square * (-0.043375556613796995 + 0.021600537704983935 * z);
  } else {
    const N low = (-0.1666666666646093 + 0.07499999894488868 * z) +
                  square * (-0.04464276776396656 + 0.030379037041477375 * z);
    const N high = (-0.022325193037374902 + 0.01693312858878926 * z) +
                   square * (-0.011812727614596952 + 0.0052991099655628204 * z);
    return low + square * square * high;
  }
}

}  // namespace episweep::kernels
