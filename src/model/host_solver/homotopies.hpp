// Ways to a hard scenario through a chain of easier ones, each solved from the last.
#pragma once

#include <atomic>

#include "host_solver/host_solver.hpp"

namespace episweep::codegen {

// Moves to the goal from the solver's present conditions, which must be solved. If it fails, it goes back.
bool work_towards(HostSolver& solver, const Conditions& goal, const std::atomic<bool>& stop);

// These solve the solver's present conditions, and leave it with them.

// Starts from the rest that the scenario ends in: its terminal values from the start, and no shocks.
bool start_from_rest(HostSolver& solver, const std::atomic<bool>& stop);
// Starts from a horizon of a few periods. An epidemic takes off from however few cases, so it is never near
// rest, but in a short time it does little.
bool lengthen_horizon(HostSolver& solver, const std::atomic<bool>& stop);

}  // namespace episweep::codegen
