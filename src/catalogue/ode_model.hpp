// What the declarations of all ODE models share.
#pragma once

#include "catalogue/declaration.hpp"
#include "core/ode.hpp"
#include "support/limits.hpp"

namespace episweep {

inline Parameter days_parameter(int column, double fallback) {
  return whole({column, "days", "day", fallback, Range::between(1, limits::periods), "days simulated"});
}

inline Parameter step_budget_parameter(int column, double fallback = 20000) {
  return whole({column, "step_budget", "1", fallback, Range::between(1, 1e6),
                "steps allowed before a scenario counts as not converged"});
}

inline Declaration integrated_in_days(Declaration declared) {
  declared.period = "day";
  declared.periods_from = "days";
  declared.paths_include_end = true;
  declared.iterations = "steps of the integrator";
  declared.residual = "largest estimated error of a step, relative";
  declared.double_tolerance = kernels::ode_double_tolerance;
  declared.single_tolerance = kernels::ode_single_tolerance;
  return declared;
}

}  // namespace episweep
