// An optimum of parameters that lies on a kink, where no multiplier tells the shadow prices.
#pragma once

#include "search/standing.hpp"

namespace episweep {

// Returns whether the objective falls in a straight line on both sides of the optimum, in some parameter, or
// ends beside it. A climb's differences can take such a kink for a sharp bend. It knows of a path's extreme,
// which does not count.
Coroutine<bool> is_peaked(TrialQueue& queue, Judge& judge, Numbers optimum, double objective);

// Loosens each cap a little, and finds the optimum again. Returns the gains per unit, by loosener. One is NaN
// if the gain is not in proportion to the loosening.
Coroutine<Numbers> price_by_loosening(TrialQueue& queue, Judge& judge, Numbers optimum, double least_scale);

}  // namespace episweep
