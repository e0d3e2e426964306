// Divides a model into blocks that can be solved one after another. Newton's method is then left with the
// variables that truly depend on each other, and its work grows only in proportion to a chain's length.
#pragma once

#include "equations/system.hpp"

namespace episweep::codegen {

// Fills in the system's blocks and places, and numbers its variables by those places. `ends_at_zero` says
// whose terminal value is written as 0.
void divide_into_blocks(System& system, const std::vector<bool>& ends_at_zero);

// Matches each variable to an equation that has it with no lead or lag, or to -1 if there are too few.
std::vector<int> match_equations(const Exprs& residuals, int first_variable);

// Returns whether a slope of the residual jumps with any variable whose index is below `variables`.
bool has_kinks(Expr residual, int variables);

// Returns the formulas with a symbol at 0, and without the terms that then vanish.
Exprs at_zero(std::span<const Expr> roots, Symbol symbol);

}  // namespace episweep::codegen
