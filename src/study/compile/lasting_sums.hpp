// Makes a formula mean the same in a scenario that is solved for longer as in the others.
#pragma once

#include "spec/study.hpp"

namespace episweep {

// This is a pass of `compile`, for a model whose longer solve replaces the results.
void end_lasting_sums_at_horizon(const LastingSums& rules, Study& study);

// This is for the longer problem of any model. The new formulas are in `graph`.
void end_means_at_horizon(std::map<int, Expr>& formulas, Graph& graph, const Declaration& declared);

}  // namespace episweep
