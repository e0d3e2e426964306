// Dynare's `steady`, where the file gives no formula for it.
#pragma once

#include "catalogue/assignment.hpp"

namespace episweep::codegen {

// The kind of the unknowns in its equations, whose other symbols are columns.
inline constexpr int unknown_kind = symbol_kind::count + 2;

// An assignment that reads the `guesses`, and writes the solution, or NaN if it finds none. Where there are
// many, as in an epidemic's compartments, the variables that are `stocks` keep their guesses as far as they
// can.
Assignment steady_state_assignment(const Exprs& equations, const std::vector<bool>& stocks,
                                   const std::vector<int>& guesses, const std::vector<int>& solution);

}  // namespace episweep::codegen
