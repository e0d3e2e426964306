// What a node of an expression can be, and its arithmetic.
#pragma once

#include <cmath>
#include <cstdint>

// X(name, its value from a, b and c). Zero is false, and anything else is true. NaN spreads through min and
// max.
#define EPISWEEP_OPERATIONS(X)           \
  X(negate, -a)                          \
  X(log, std::log(a))                    \
  X(exp, std::exp(a))                    \
  X(sqrt, std::sqrt(a))                  \
  X(abs, std::fabs(a))                   \
  X(sign, a > 0 ? 1 : (a < 0 ? -1 : a))  \
  X(floor, std::floor(a))                \
  X(erfc, std::erfc(a))                  \
  X(sin, std::sin(a))                    \
  X(cos, std::cos(a))                    \
  X(add, a + b)                          \
  X(subtract, a - b)                     \
  X(multiply, (a) * (b))                 \
  X(divide, a / b)                       \
  X(power, std::pow(a, b))               \
  X(min, a < b || std::isnan(a) ? a : b) \
  X(max, a > b || std::isnan(a) ? a : b) \
  X(less, a < b ? 1.0 : 0.0)             \
  X(less_equal, a <= b ? 1.0 : 0.0)      \
  X(equal, a == b ? 1.0 : 0.0)           \
  X(select, a != 0 ? b : c)

namespace episweep {

#define EPISWEEP_OPERATION_NAME(name, value) name,
enum class Op : std::int32_t {
  constant,
  symbol,
  EPISWEEP_OPERATIONS(EPISWEEP_OPERATION_NAME)
  // These make one number of a path. `at` has the time as its second operand.
  sum,
  mean,
  first,
  last,
  lowest,
  highest,
  time_of_lowest,
  time_of_highest,
  at
};
#undef EPISWEEP_OPERATION_NAME

constexpr bool is_reduction(Op op) { return op >= Op::sum; }
constexpr bool is_comparison(Op op) { return op >= Op::less && op <= Op::equal; }

// For the operations in the list above.
inline double apply(Op op, double a, double b, double c) {
  switch (op) {
#define EPISWEEP_OPERATION_CASE(name, value) \
  case Op::name:                             \
    return value;
    EPISWEEP_OPERATIONS(EPISWEEP_OPERATION_CASE)
#undef EPISWEEP_OPERATION_CASE
    default:
      return std::nan("");
  }
}

}  // namespace episweep
