#include "expression/operations.hpp"

namespace episweep {

double apply(Op op, double first, double second, double third) {
  using Number = kernels::Pack<double>;
  const Number a = first;
  const Number b = second;
  const Number c = third;
  Number result = kernels::not_a_number;
  switch (op) {
#define EPISWEEP_ON_NUMBERS(name, value) \
  case Op::name:                         \
    result = value;                      \
    break;
    EPISWEEP_OPERATIONS(EPISWEEP_ON_NUMBERS)
#undef EPISWEEP_ON_NUMBERS
    default:
      break;
  }
  return result.parts[0];
}

}  // namespace episweep
