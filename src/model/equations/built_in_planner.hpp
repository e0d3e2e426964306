// The solver that chooses a built-in model's controls, from its ControlledEquations.
#pragma once

#include "spec/study.hpp"

namespace episweep::codegen {

// The solver's inputs become further outcomes, since they follow from what the model's kernels calibrate.
void add_built_in_planner(Study& study, const std::vector<PolicyFormula>& policies);

}  // namespace episweep::codegen
