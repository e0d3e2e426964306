// What the host must know of the ODE models: their tolerances, stages and step budgets.
#pragma once

#include "stages/batch_view.hpp"

namespace episweep::kernels {

inline constexpr double ode_double_tolerance = 1e-8;
inline constexpr double ode_single_tolerance = 1e-6;

// The stages of a model that ode_solver.hpp solves.
namespace ode_stage {
enum : int { integrate, differentiate };
}

// An integration is not cut into rounds, so a GPU's thread takes no more steps than this, whatever the
// scenario's budget. The few stiff scenarios that need more go to the host, where one thread is far faster.
inline constexpr int most_steps_on_gpu = 20'000;

// A step's length goes by the fifth root of the tolerance, so the tightest needs ten times the usual steps.
EPISWEEP_INLINE int budget_factor(const ProblemShape& shape) {
  return shape.tolerance > 0 && shape.tolerance < ode_double_tolerance ? 10 : 1;
}

}  // namespace episweep::kernels
