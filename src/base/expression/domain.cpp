#include "expression/domain.hpp"

#include <algorithm>
#include <cmath>

namespace episweep {

std::string outside_domain_of(Op op) {
  switch (op) {
    case Op::log:
      return "the logarithm of a number that is not positive";
    case Op::sqrt:
      return "the square root of a negative number";
    case Op::power:
      return "a power that has no value, such as a fractional one of a negative number";
    case Op::divide:
      return "a division by zero";
    default:
      return "";
  }
}

std::string find_domain_exit(Expr formula, const std::function<double(Symbol)>& value_of) {
  std::string found;
  Graph numbers;
  rewrite({&formula, 1}, numbers, [&](Expr part, const std::array<Expr, 3>& operands) -> Expr {
    const Node node = part.node();
    if (node.op == Op::symbol) return numbers.constant(value_of(node.symbol));
    if (!found.empty() || outside_domain_of(node.op).empty()) return {};
    const auto is_finite = [](Expr value) {
      return value.graph == nullptr || std::isfinite(value.node().value);
    };
    if (std::ranges::all_of(operands, is_finite) &&
        !is_finite(numbers.make(node.op, operands[0], operands[1])))
      found = outside_domain_of(node.op);
    return {};
  });
  return found;
}

}  // namespace episweep
