// Finds the best parameters or controls, for one scenario or for many draws at once.
#pragma once

#include "search/trials.hpp"

namespace episweep {

Coroutine<Finding> choose(TrialQueue& queue);

}  // namespace episweep
