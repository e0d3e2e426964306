// The formulas by which a planner's solution is tested for a saddle point: see
// perfect_foresight/saddle_test.hpp.
#pragma once

#include "dynare/mod_file.hpp"
#include "equations/system.hpp"

namespace episweep::codegen {

// These expressions are in the system's graph, with the variables still in the file's order.
struct PlannersEquations {
  Exprs residuals;  // the constraints, and then each variable's condition with its bounds
  Expr discount;
  Replace value_of;  // one of the file's variables, at any lead or lag that its equations have
};

// Gives the system, which must have its blocks, the planner's layout and the results of
// Routine::add_curvature. A problem that is too large to test gets neither.
void add_ramsey_curvature(System& system, const dynare::ModFile& file, const PlannersEquations& equations);

}  // namespace episweep::codegen
