// The operations of core/operations.hpp on plain numbers.
#pragma once

#include "core/operations.hpp"

namespace episweep {

using kernels::Op;

constexpr bool is_reduction(Op op) { return op >= Op::sum; }
constexpr bool is_comparison(Op op) { return op >= Op::less && op <= Op::equal; }

// For those from `negate` to `select`.
double apply(Op op, double first, double second, double third);

}  // namespace episweep
