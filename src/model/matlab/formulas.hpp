// Short names for operations on formulas. Unlike the operators of Expr, they drop nothing, so NaN and the
// last digits are as in MATLAB.
#pragma once

#include "expression/graph.hpp"

namespace episweep::dynare::matlab {

inline Expr constant_for(Expr any, double value) { return any.graph->constant(value); }

inline Expr total(Expr a, Expr b) { return a.graph->make(Op::add, a, b); }
inline Expr difference(Expr a, Expr b) { return a.graph->make(Op::subtract, a, b); }
inline Expr product(Expr a, Expr b) { return a.graph->make(Op::multiply, a, b); }
inline Expr quotient(Expr a, Expr b) { return a.graph->make(Op::divide, a, b); }
inline Expr smaller(Expr a, Expr b) { return a == b ? a : a.graph->make(Op::min, a, b); }
inline Expr larger(Expr a, Expr b) { return a == b ? a : a.graph->make(Op::max, a, b); }
inline Expr clamped(Expr a, double low, double high) {
  return smaller(larger(a, constant_for(a, low)), constant_for(a, high));
}
inline Expr absolute(Expr a) { return a.graph->make(Op::abs, a); }
inline Expr sign_of(Expr a) { return a.graph->make(Op::sign, a); }
inline Expr floor_of(Expr a) { return a.graph->make(Op::floor, a); }

// These give 1 or 0.
inline Expr is_less(Expr a, Expr b) { return a.graph->make(Op::less, a, b); }
inline Expr is_at_most(Expr a, Expr b) { return a.graph->make(Op::less_equal, a, b); }
inline Expr is_equal(Expr a, Expr b) { return a.graph->make(Op::equal, a, b); }
inline Expr is_zero(Expr a) { return is_equal(a, constant_for(a, 0)); }
inline Expr is_true(Expr a) { return is_zero(is_zero(a)); }
inline Expr is_whole(Expr a) { return is_equal(floor_of(a), a); }
inline Expr is_nan(Expr a) { return is_zero(is_equal(a, a)); }

inline Expr towards_zero(Expr a) { return sign_of(a) * floor_of(absolute(a)); }
// A half is rounded away from zero.
inline Expr nearest_whole(Expr a) {
  const Expr below = floor_of(absolute(a));
  return sign_of(a) * total(below, is_at_most(constant_for(a, 0.5), difference(absolute(a), below)));
}

}  // namespace episweep::dynare::matlab
