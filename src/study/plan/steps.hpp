// The list of steps that every scenario of a problem goes through.
#pragma once

#include "batch/problem.hpp"
#include "catalogue/assignment.hpp"

namespace episweep {

// `assignments` are those whose results vary, in order, and `outcomes` the wanted ones, by column. The
// problem has its solvers and its columns.
void plan_steps(Problem& problem, std::span<const Assignment> assignments,
                const std::map<int, Expr>& outcomes);

}  // namespace episweep
