// Finds the parameters at which each of a search's measures is 0.
#pragma once

#include "search/trials.hpp"

namespace episweep {

Coroutine<Finding> calibrate(TrialQueue& queue);
// For several parameters.
Coroutine<Finding> calibrate_jointly(TrialQueue& queue);

}  // namespace episweep
