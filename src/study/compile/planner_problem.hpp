// The problem of the solver that chooses controls: see kernels/planner/fields.hpp.
#pragma once

#include "spec/study.hpp"

namespace episweep {

// A trial returns its second-order model only if `differentiates`.
Problem make_planner_problem(const Study& study, int longest_periods, bool differentiates);

}  // namespace episweep
