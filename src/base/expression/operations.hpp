// The operations of numbers/operations.hpp on plain numbers.
#pragma once

#include "numbers/operations.hpp"

namespace episweep {

using kernels::Op;

constexpr bool is_reduction(Op op) { return op >= Op::sum; }
constexpr bool is_comparison(Op op) { return op >= Op::less && op <= Op::equal; }

// Whether its value moves in jumps.
constexpr bool is_jump(Op op) {
  return is_comparison(op) || op == Op::floor || op == Op::sign || op == Op::time_of_lowest ||
         op == Op::time_of_highest;
}

// For those from `negate` to `select`.
double apply(Op op, double first, double second, double third);

}  // namespace episweep
