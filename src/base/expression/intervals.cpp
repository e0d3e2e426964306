// Interval arithmetic, for planning a sweep whose parameters are worked out from others.
#include <algorithm>
#include <limits>

#include "expression/graph.hpp"

namespace episweep {
namespace {

constexpr Interval any_number{-std::numeric_limits<double>::infinity(),
                              std::numeric_limits<double>::infinity()};

// The operation must be monotonic in each operand.
Interval from_corners(Op op, Interval a, Interval b) {
  Interval result{any_number.high, any_number.low};
  for (const double x : {a.low, a.high}) {
    for (const double y : {b.low, b.high}) {
      const double value = apply(op, x, y, 0);
      if (std::isnan(value)) return any_number;
      result = {std::min(result.low, value), std::max(result.high, value)};
    }
  }
  return result;
}

Interval bounds_of_operation(Op op, Interval a, Interval b, Interval c) {
  const auto spans_zero = [](Interval range) { return range.low <= 0 && range.high >= 0; };
  if (is_comparison(op)) return {0, 1};
  if (op == Op::sin || op == Op::cos) return {-1, 1};
  if (op == Op::select) return {std::min(b.low, c.low), std::max(b.high, c.high)};
  if (op == Op::abs && spans_zero(a)) return {0, std::max(-a.low, a.high)};
  if ((op == Op::divide && spans_zero(b)) || (op == Op::power && a.low < 0)) return any_number;
  return from_corners(op, a, b);
}

}  // namespace

Interval bounds_of(Expr root, const std::function<Interval(Symbol)>& bounds_of_symbol) {
  std::unordered_map<int, Interval> known{{-1, {0, 0}}};
  for (const Expr part : parts_of(root)) {
    const Node node = part.node();
    Interval bounds{node.value, node.value};
    if (node.op == Op::symbol) bounds = bounds_of_symbol(node.symbol);
    if (node.op > Op::symbol)
      bounds = bounds_of_operation(node.op, known.at(node.operands[0]), known.at(node.operands[1]),
                                   known.at(node.operands[2]));
    known[part.id] = bounds;
  }
  return known.at(root.id);
}

}  // namespace episweep
