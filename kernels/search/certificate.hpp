// What a point must show to count as a local optimum. No test depends on units.
#pragma once

#include "numbers/pack.hpp"

namespace episweep::kernels {

template <class N>
struct Certificate {
  static constexpr double most_excess = 1e-7;
  static constexpr double most_gain = 1e-9;
  static constexpr double most_curvature = 1e-7;

  // This is the most by which a constraint is exceeded, as a share of its terms.
  N excess;
  // The other two are shares of the objective. The first is what is left to gain, by Newton's step and by the
  // duality gap. The second is what could be gained along a direction that curves the wrong way.
  N gain;
  N curvature;

  EPISWEEP_INLINE MaskOf<N> is_feasible() const { return excess <= most_excess; }
  EPISWEEP_INLINE MaskOf<N> holds() const {
    return is_feasible() && (gain <= most_gain) && (curvature <= most_curvature);
  }
};

// How a search has ended. Of two verdicts, the later is the better.
enum class Verdict : int {
  unsolved,    // the model or the objective has no value at any point that was tried
  unfinished,  // no point has a certificate
  infeasible,  // the point is where the constraints are least exceeded
  optimal,
};

}  // namespace episweep::kernels
