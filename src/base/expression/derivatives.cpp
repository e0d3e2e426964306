// Symbolic differentiation.
#include <numbers>

#include "expression/graph.hpp"

namespace episweep {
namespace {

// d(a^b) = b a^b / a da + a^b log(a) db. This form reuses the costly power, and is kept finite at a = 0.
Expr slope_of_power(Expr power, Expr base_slope, Expr exponent_slope) {
  Graph& graph = *power.graph;
  const Expr base = power.operand(0);
  const Expr exponent = power.operand(1);
  const Expr zero = graph.constant(0);
  const Expr by_base = select(graph.make(Op::equal, base, zero),
                              graph.make(Op::equal, exponent, graph.constant(1)), exponent * power / base);
  const Expr by_exponent = select(graph.make(Op::less, zero, base), power * graph.make(Op::log, base), zero);
  return by_base * base_slope + by_exponent * exponent_slope;
}

Expr slope_of_part(Expr part, const std::array<Expr, 3>& slopes, AtZero at_zero) {
  Graph& graph = *part.graph;
  const Op op = part.node().op;
  const Expr a = part.operand(0);
  const Expr b = part.operand(1);
  const auto [da, db, dc] = slopes;
  switch (op) {
    case Op::negate:
      return -da;
    case Op::log:
      return da / a;
    case Op::exp:
      return part * da;
    case Op::sqrt:
      // A constant operand gives a slope of 0, even where the root's own slope is infinite.
      return select(graph.make(Op::equal, at_zero == AtZero::flat ? a : da, graph.constant(0)),
                    graph.constant(0), graph.constant(0.5) / part * da);
    case Op::abs:
      return graph.make(Op::sign, a) * da;
    case Op::erfc:
      return graph.constant(-2 * std::numbers::inv_sqrtpi) * graph.make(Op::exp, -(a * a)) * da;
    case Op::erf:
      return graph.constant(2 * std::numbers::inv_sqrtpi) * graph.make(Op::exp, -(a * a)) * da;
    case Op::atan:
      return da / (graph.constant(1) + a * a);
    case Op::sin:
      return graph.make(Op::cos, a) * da;
    case Op::cos:
      return -graph.make(Op::sin, a) * da;
    case Op::add:
      return da + db;
    case Op::subtract:
      return da - db;
    case Op::multiply:
      return da * b + a * db;
    case Op::divide:
      return (da - part * db) / b;
    case Op::power:
      return slope_of_power(part, da, db);
    case Op::min:
      return select(graph.make(Op::less, a, b), da, db);
    case Op::max:
      return select(graph.make(Op::less, b, a), da, db);
    case Op::select:
      return select(a, db, dc);
    case Op::sum:
    case Op::mean:
    case Op::first:
    case Op::last:
    case Op::at:
      return da.is(0) ? da : graph.make(op, da, b);
    case Op::lowest:
    case Op::highest:
      return graph.make(Op::at, da,
                        graph.make(op == Op::lowest ? Op::time_of_lowest : Op::time_of_highest, a));
    default:  // it moves in jumps
      return graph.constant(0);
  }
}

}  // namespace

Exprs differentiate(std::span<const Expr> roots, const Replace& slope_of, AtZero at_zero) {
  if (roots.empty()) return {};
  const Expr zero = roots[0].graph->constant(0);
  return rewrite(roots, *zero.graph, [&](Expr part, const std::array<Expr, 3>& slopes) {
    if (part.node().op == Op::symbol) {
      const Expr given = slope_of(part.node().symbol);
      return given.graph == nullptr ? zero : given;
    }
    const auto moves = [](Expr slope) { return slope.graph != nullptr && !slope.is(0); };
    return moves(slopes[0]) || moves(slopes[1]) || moves(slopes[2]) ? slope_of_part(part, slopes, at_zero)
                                                                    : zero;
  });
}

}  // namespace episweep
