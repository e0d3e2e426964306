// How large an expression would be if nothing in it cancelled.
#include "expression/graph.hpp"

namespace episweep {
namespace {

Expr magnitude_of_part(Expr part, const std::array<Expr, 3>& operands, bool within_parameters) {
  Graph& graph = *part.graph;
  const auto size_of = [&](Expr value) { return graph.make(Op::abs, value); };
  const Node node = part.node();
  if ((node.timed == 0 && !within_parameters) || node.op <= Op::symbol) return size_of(part);
  const Expr a = part.operand(0);
  const Expr b = part.operand(1);
  const Expr one = graph.constant(1);
  // This is the factor by which the operand has cancelled, which a function of it inherits.
  const auto loss = [&] {
    return operands[0] == size_of(a)
               ? one
               : select(graph.make(Op::equal, a, graph.constant(0)), one, operands[0] / size_of(a));
  };
  switch (node.op) {
    case Op::negate:
    case Op::abs:
      return operands[0];
    case Op::add:
    case Op::subtract:
      return operands[0] + operands[1];
    case Op::multiply:
      return operands[0] * operands[1];
    case Op::divide:
      return operands[0] * size_of(one / b);
    case Op::log:
      return size_of(part) + loss();
    case Op::sqrt:
    case Op::erf:
    case Op::atan:
      return size_of(part) * loss();
    // These magnify their operand's rounding.
    case Op::power:
      return size_of(part) * loss() * graph.make(Op::max, size_of(b), one);
    case Op::exp:
      return part * graph.make(Op::max, graph.make(Op::min, operands[0], graph.constant(1e3)), one);
    case Op::min:
    case Op::max:
      return select(node.op == Op::min ? graph.make(Op::less, a, b) : graph.make(Op::less, b, a), operands[0],
                    operands[1]);
    case Op::select:
      return select(a, operands[1], operands[2]);
    case Op::sum:
    case Op::mean:
    case Op::first:
    case Op::last:
    case Op::at:
      return graph.make(node.op, operands[0], b);
    case Op::sin:
    case Op::cos:
      return one;
    default:
      return size_of(part);
  }
}

}  // namespace

Exprs magnitudes_of(std::span<const Expr> residuals, bool within_parameters) {
  return rewrite(residuals, *residuals[0].graph, [&](Expr part, const std::array<Expr, 3>& operands) {
    return magnitude_of_part(part, operands, within_parameters);
  });
}

}  // namespace episweep
