#include "expression/path_weights.hpp"

#include <algorithm>

namespace episweep {
namespace {

bool has_reduction(Expr root) {
  return std::ranges::any_of(parts_of(root), [](Expr part) { return is_reduction(part.node().op); });
}

// Returns the derivative of a reduction by its path's value at `time`.
Expr share_of_period(Expr reduction, Expr time) {
  Graph& graph = *time.graph;
  const Op op = reduction.node().op;
  if (op == Op::sum) return graph.constant(1);
  if (op == Op::mean)
    return graph.constant(1) / (graph.make(Op::last, time) - graph.make(Op::first, time) + graph.constant(1));
  return graph.make(Op::equal, time, op == Op::at ? reduction.operand(1) : graph.make(op, time));
}

}  // namespace

bool is_smooth_in_paths(Expr number) {
  return std::ranges::none_of(parts_of(number), [](Expr part) {
    const Op op = part.node().op;
    return (op >= Op::lowest && op <= Op::time_of_highest) ||
           (is_reduction(op) && has_reduction(part.operand(0)));
  });
}

std::map<Symbol, Expr> weights_in_each_period(Expr number, Expr time) {
  constexpr int stand_in = -1;
  Graph& graph = *number.graph;
  Exprs reductions;
  const Expr of_reductions =
      rewrite({&number, 1}, graph, [&](Expr part, const std::array<Expr, 3>& /*operands*/) {
        if (!is_reduction(part.node().op)) return Expr{};
        reductions.push_back(part);
        return graph.symbol({stand_in, static_cast<int>(reductions.size()) - 1});
      })[0];
  std::map<Symbol, Expr> weights;
  for (int index = 0; index < std::ssize(reductions); ++index) {
    const Expr outer = substitute(
        partial_derivative(of_reductions, {stand_in, index}), graph,
        [&](Symbol symbol) { return symbol.kind == stand_in ? reductions[symbol.index] : Expr{}; });
    const Expr path = reductions[index].operand(0);
    for (const Symbol& symbol : symbols_in(path)) {
      Expr& weight = weights.try_emplace(symbol, graph.constant(0)).first->second;
      weight = weight + outer * share_of_period(reductions[index], time) * partial_derivative(path, symbol);
    }
  }
  return weights;
}

}  // namespace episweep
