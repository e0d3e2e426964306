// The list of steps that every scenario of a problem goes through.
#pragma once

#include "batch/problem.hpp"
#include "spec/assignment.hpp"

namespace episweep {

// What follows the solution: the wanted formulas, by column and by path, the wanted likelihoods, and perhaps
// a gradient's stage.
struct Afterwards {
  std::map<int, Expr> outcomes;
  std::map<int, Expr> paths;
  std::vector<const SeriesLikelihood*> likelihoods;
};

// `assignments` are those whose results vary, in order. The problem has its solvers and its columns.
void plan_steps(Problem& problem, std::span<const Assignment> assignments,
                const std::map<int, Expr>& policies, const Afterwards& afterwards);

}  // namespace episweep
