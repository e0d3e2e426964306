// What the host does with the few scenarios that the generated solver misses.
#pragma once

#include <atomic>

#include "host_solver/host_solver.hpp"

namespace episweep::codegen {

// Solves the solver's present conditions: from guesses, and then by way of easier scenarios.
bool find_solution(HostSolver& solver, const System& system, const std::atomic<bool>& stop);

// Gives the scenario a status, unless it is stopped first.
void solve_in_fallback(HostSolver& solver, const System& system, const kernels::Lanes<Number>& lanes,
                       const std::atomic<bool>& stop);

}  // namespace episweep::codegen
