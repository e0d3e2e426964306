// Finds the best parameters, for one scenario or for many draws at once.
#pragma once

#include "search/trials.hpp"

namespace episweep {

Coroutine<Finding> choose_parameters(TrialQueue& queue);

}  // namespace episweep
