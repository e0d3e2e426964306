// Ways to a hard scenario through a chain of easier ones, each solved from the last.
#pragma once

#include <atomic>

#include "host_solver/host_solver.hpp"

namespace episweep::codegen {

// From the solver's present conditions, which it has solved. If it fails, it is left there again.
bool work_towards(HostSolver& solver, const Conditions& goal, const std::atomic<bool>& stop);

// These solve the solver's present conditions, and leave it with them.

// From the calm that the scenario ends in: its terminal values from the start, and no shocks.
bool start_from_rest(HostSolver& solver, const std::atomic<bool>& stop);
// From a horizon of a few periods. An epidemic takes off from however few cases, so there is no calm near it,
// but in a short time it does little.
bool lengthen_horizon(HostSolver& solver, const std::atomic<bool>& stop);

}  // namespace episweep::codegen
