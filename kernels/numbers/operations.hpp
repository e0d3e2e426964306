// What a node of an expression or an instruction of a tape can be, and its arithmetic.
#pragma once

#include <cmath>

#include "numbers/pack.hpp"

// X(name, its value from the packs a, b and c). Zero is false, and anything else is true. NaN spreads through
// min and max. The functions are the C library's, so that a value does not depend on the kind of SIMD.
#define EPISWEEP_OPERATIONS(X)                    \
  X(negate, -1 * a)                               \
  X(log, EPISWEEP_BY_LANE(std::log(x)))           \
  X(exp, EPISWEEP_BY_LANE(std::exp(x)))           \
  X(sqrt, EPISWEEP_BY_LANE(std::sqrt(x)))         \
  X(abs, abs(a))                                  \
  X(sign, select(a > 0, 1, select(a < 0, -1, a))) \
  X(floor, EPISWEEP_BY_LANE(std::floor(x)))       \
  X(erfc, EPISWEEP_BY_LANE(std::erfc(x)))         \
  X(sin, EPISWEEP_BY_LANE(std::sin(x)))           \
  X(cos, EPISWEEP_BY_LANE(std::cos(x)))           \
  X(erf, EPISWEEP_BY_LANE(std::erf(x)))           \
  X(atan, EPISWEEP_BY_LANE(std::atan(x)))         \
  X(add, a + b)                                   \
  X(subtract, a - b)                              \
  X(multiply, (a) * (b))                          \
  X(divide, a / b)                                \
  X(power, EPISWEEP_BY_LANE(std::pow(x, y)))      \
  X(min, select(is_number(a), min(a, b), a))      \
  X(max, select(is_number(a), max(a, b), a))      \
  X(less, indicator(a < b))                       \
  X(less_equal, indicator(a <= b))                \
  X(equal, indicator(equal(a, b)))                \
  X(select, select(equal(a, 0), c, b))

#define EPISWEEP_BY_LANE(value) call_by_lane([](auto x, [[maybe_unused]] auto y) { return value; }, a, b)

namespace episweep::kernels {

// Cubes hold fingerprints of these numbers, so `fingerprint` must make up for a new one.
#define EPISWEEP_OPERATION_NAME(name, value) name,
enum class Op : int {
  constant,
  symbol,
  EPISWEEP_OPERATIONS(EPISWEEP_OPERATION_NAME)
  // These make one number of a path. `at` has the time as its second operand. A tape has loops in their
  // place.
  sum,
  mean,
  first,
  last,
  lowest,
  highest,
  time_of_lowest,
  time_of_highest,
  at,
  // These are only a tape's.
  store,
  begin_periods,
  next_period,
  period,
  period_count,
  // And these only that of a model's equations, which may round as their kind of SIMD does.
  multiply_add,
  multiply_subtract,
  subtract_product,
  quick_log,
  quick_exp,
  quick_power
};
#undef EPISWEEP_OPERATION_NAME

// What follows from the time alone, such as a discount factor, is the same in every lane, and then takes one
// call.
template <class N, class Function>
EPISWEEP_PASS N call_by_lane(Function function, const N& a, const N& b) {
  auto values = a.values();
  const auto others = b.values();
  if constexpr (N::lanes > 1) {
    if (!any(!(equal(a, values[0]) && equal(b, others[0]))) && values[0] != 0)
      return function(values[0], others[0]);
  }
  for (int lane = 0; lane < N::lanes; ++lane) values[lane] = function(values[lane], others[lane]);
  return N::from(values);
}

}  // namespace episweep::kernels
