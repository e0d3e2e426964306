// The routines of one block, as formulas.
#pragma once

#include <set>

#include "equations/routines.hpp"

namespace episweep::codegen {

// What the blocks have in common.
struct ModelTraits {
  const System& system;
  std::set<int> positive;  // the variables that must stay so
  bool has_kinks;
  bool single_precision;
};

// The block's place, method and equations must be filled in already.
void write_block_routines(const ModelTraits& model, BlockFormulas& formulas, Sizes& sizes);

// After a surprise, the periods before it stay as they were.
Expr unless_past(const System& system, Expr value, Expr in_past);
inline PeriodFormulas::Result change(const System& system, Symbol target, Expr value) {
  return {target, unless_past(system, value, system.symbol(target.kind, target.index))};
}

}  // namespace episweep::codegen
