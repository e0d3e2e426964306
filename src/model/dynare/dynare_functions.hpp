// The functions of Dynare's that a file's MATLAB calls, such as set_param_value and sim1.
#pragma once

#include "dynare/simulations.hpp"

namespace episweep::dynare {

// `solve` is the command perfect_foresight_solver.
void add_dynare_functions(Workspace& workspace, SteadyStates& steady_states, Simulations& simulations,
                          const std::function<void(const Syntax&)>& solve);

}  // namespace episweep::dynare
