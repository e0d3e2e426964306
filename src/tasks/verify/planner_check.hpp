// A search across draws trusts the derivatives that the planner's kernels give it, so those are compared.
#pragma once

#include "backend/backend.hpp"
#include "search/trials.hpp"
#include "verify/check.hpp"

namespace episweep {

// Compares each period's model at the search's start, with the scalar back end's. `inputs` is an unsolved
// batch of the search's `planner_inputs`.
Check compare_planners(const Search& search, const Batch& inputs, Backend& backend, double allowed);

}  // namespace episweep
