// SolveOptions::exogenous. A built-in model takes such a path as it takes a policy's file. For a .mod file
// each period is a parameter, so that other values need no new solver.
#pragma once

#include "cube/layout.hpp"
#include "episweep/episweep.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

// Once the sweep has its other inputs.
void add_given_paths(const SolveOptions& options, Sweep& sweep);
void leave_out_given_paths(Layout& layout);

}  // namespace episweep
