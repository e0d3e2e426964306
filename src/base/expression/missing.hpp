// What becomes of a condition when a value or some periods of a path are missing.
#pragma once

#include <string>

#include "expression/graph.hpp"

namespace episweep {

// Returns whether the expression can be NaN, given which symbols can.
bool may_be_missing(Expr root, const std::function<bool(Symbol)>& symbol_may);

// `verdict` applies the comparison or logical operator `word` to `operands`. If one of `doubtful` is missing,
// the result is NaN, unless the other operand decides it alone, as in `0 and ...`.
Expr unless_missing(Expr verdict, const std::string& word, std::span<const Expr> operands,
                    std::span<const Expr> doubtful);

// Returns the formula without what unless_missing added, which is the form that a model's digest has.
Expr without_tests_for_missing(Expr formula);

// Returns a formula that is 1 where the condition could change if its paths went on after `last_time`.
Expr depends_on_later_periods(Expr condition, int last_time);

}  // namespace episweep
