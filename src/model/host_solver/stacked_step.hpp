// Newton's step from the equations of all periods as one sparse system, as Dynare finds it.
#pragma once

#include "host_solver/host_solver.hpp"

namespace episweep::codegen {

// Returns the step as [period][variable], or nothing if that system is singular too.
std::optional<std::vector<double>> find_stacked_step(HostEquations& equations, const HostSolver::Path& path,
                                                     const Block& block);

// Returns whether some period's matrix is singular, though all periods together determine every variable.
bool is_singular_by_period_alone(HostEquations& equations, const HostSolver::Path& path);

}  // namespace episweep::codegen
