// The operations of numbers/operations.hpp on plain numbers.
#pragma once

#include "numbers/operations.hpp"

namespace episweep {

using kernels::Op;

constexpr bool is_reduction(Op op) { return op >= Op::sum; }
constexpr bool is_comparison(Op op) { return op >= Op::less && op <= Op::equal; }

// Returns whether the operation's value moves in jumps.
constexpr bool is_jump(Op op) {
  return is_comparison(op) || op == Op::floor || op == Op::sign || op == Op::time_of_lowest ||
         op == Op::time_of_highest;
}

// Applies one of the operations from `negate` to `select`.
double apply(Op op, double first, double second, double third);

}  // namespace episweep
