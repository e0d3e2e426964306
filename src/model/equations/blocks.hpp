// Divides a model into blocks that can be solved one after another. Newton's method is then left with the
// variables that truly depend on each other, and its work grows only in proportion to a chain's length.
#pragma once

#include "equations/system.hpp"

namespace episweep::codegen {

// Fills in the system's blocks and places, and numbers its variables by those places. `ends_at_zero` says
// whose terminal value is written as 0.
void divide_into_blocks(System& system, const std::vector<bool>& ends_at_zero);

// Each variable's equation, which has it in its own period; -1 if there are not enough of those.
std::vector<int> match_equations(const Exprs& residuals, int first_variable);

// Whether a slope of the residual jumps with some of the first so many variables.
bool has_kinks(Expr residual, int variables);

// With a symbol at 0, and without the terms that then vanish.
Exprs at_zero(std::span<const Expr> roots, Symbol symbol);

}  // namespace episweep::codegen
