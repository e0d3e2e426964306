// What becomes of at(path, time) where the path has no such period.
#pragma once

#include "expression/graph.hpp"
#include "expression/syntax.hpp"

namespace episweep {

// Refuses a call of at() whose time is written as a number that no path has, whatever its horizon.
void require_possible_period(const Syntax& call, int first_time);

// `verdict` is a comparison or logic, with the operator `word`, of these operands. If one reads a period that
// the path lacks, the result is NaN, unless the other decides it alone as in `0 and ...`.
Expr unless_period_is_missing(Expr verdict, const std::string& word, std::span<const Expr> operands);

}  // namespace episweep
