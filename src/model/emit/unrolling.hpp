// Runs a plan of elimination on formulas, so that a period's linear system becomes straight code.
#pragma once

#include <optional>

#include "equations/routines.hpp"
#include "host_solver/elimination_plan.hpp"

namespace episweep::codegen {

// Returns a formula that is 1 if pivot(k) is 0 for some pivot that may vanish. Any other that is 0 gives NaN.
Expr has_vanished_pivot(const EliminationPlan& plan, Graph& graph, const std::function<Expr(int)>& pivot);

// Returns the period's results with its linear system solved, or nothing if that takes more than `most_nodes`
// new nodes of the graph. The unknowns are the variables from `first_variable` on.
std::optional<Results> unroll(const PeriodFormulas& period, EliminationPlan plan, int first_variable,
                              std::size_t most_nodes);

}  // namespace episweep::codegen
