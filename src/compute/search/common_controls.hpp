// Finds the best paths of controls for many draws at once.
#pragma once

#include "search/planner_batches.hpp"

namespace episweep {

// The queue's draws are the scenarios of `draws`, in order.
Coroutine<Finding> choose_common_controls(TrialQueue& queue, const PlannerBatches& draws);

}  // namespace episweep
