// The routines of the solver that chooses controls, as formulas.
#pragma once

#include <map>

#include "equations/routines.hpp"

namespace episweep::codegen {

// What is known of a model that is one block.
struct BlockStructure {
  const std::map<Symbol, std::map<int, Expr>>& jacobian;  // by symbol, and then by equation
  const std::vector<int>& lagged;
  const std::vector<int>& led;
  const std::vector<std::pair<int, int>>& slopes;    // a led variable, and a lagged one
  const std::vector<PeriodFormulas::Entry>& matrix;  // the period's, with the future eliminated
};

// It also completes the sizes of the period's model.
void write_control_routines(const System& system, const BlockStructure& structure, BlockFormulas& routines,
                            Sizes& sizes);

}  // namespace episweep::codegen
