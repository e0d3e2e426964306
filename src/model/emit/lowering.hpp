// From a model's formulas to what each routine does with the cells of scratch. That is then written as C++,
// or as tapes and tables.
#pragma once

#include "host_solver/elimination_plan.hpp"
#include "host_solver/tuning.hpp"

namespace episweep::codegen {

// The kind of the symbols that stand for the cells of a linear system that is not unrolled.
inline constexpr int system_kind = singularity_kind + 1;

struct LoweredRoutine {
  Results results;
  // A linear system that is too large to unroll has a plan, and entries that fill it. The results then read
  // the solution from the system's cells.
  std::optional<EliminationPlan> system = {};
  Results entries = {};
  int first_variable = 0;  // of its unknowns
};

struct LoweredModel {
  using Routines = std::array<LoweredRoutine, static_cast<std::size_t>(Routine::count)>;

  bool is_unrolled() const;

  Sizes sizes;
  std::vector<Block> blocks = {};
  std::vector<int> places = {};
  std::vector<Routines> routines = {};  // by block
  std::size_t operations = 0;           // in all of them
};

inline bool is_call(Op op) {
  return op == Op::log || op == Op::exp || op == Op::power || (op >= Op::erfc && op <= Op::atan);
}
// In SIMD, a function such as log is written out as this many operations.
inline int operations_in(Op op) { return is_call(op) ? (op == Op::power ? 70 : 30) : 1; }

// Returns the parts that are no constants or symbols, in an order that needs few registers.
Exprs order_for_registers(const Exprs& roots);

// The tuning must have pivots.
LoweredModel lower(const ModelFormulas& formulas, const Tuning& tuning);

}  // namespace episweep::codegen
