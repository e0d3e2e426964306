#include "expression/missing.hpp"

#include <algorithm>
#include <cmath>

namespace episweep {
namespace {

// Holds the lowest and the highest value that a part could reach over a longer path.
struct LaterBounds {
  Expr low;
  Expr high;
};

LaterBounds unbounded(Graph& graph) {
  return {graph.constant(-kernels::infinity), graph.constant(kernels::infinity)};
}

LaterBounds choose_bounds(Expr condition, LaterBounds yes, LaterBounds no) {
  return {select(condition, yes.low, no.low), select(condition, yes.high, no.high)};
}

LaterBounds bounds_between(Expr a, Expr b) {
  return {a.graph->make(Op::min, a, b), a.graph->make(Op::max, a, b)};
}

// A mean covers the stored periods, in an outcome too.
LaterBounds bounds_of_reduction(Expr part, int last_time) {
  Graph& graph = *part.graph;
  const LaterBounds any = unbounded(graph);
  switch (part.node().op) {
    case Op::first:
    case Op::mean:
      return {part, part};
    case Op::highest:
      return {part, any.high};
    case Op::lowest:
      return {any.low, part};
    case Op::at:
      return choose_bounds(graph.make(Op::less, graph.constant(last_time), part.operand(1)), any,
                           {part, part});
    default:
      return any;
  }
}

LaterBounds bounds_from_operands(Expr part, const std::array<LaterBounds, 3>& operands) {
  Graph& graph = *part.graph;
  const Op op = part.node().op;
  const LaterBounds a = operands[0];
  const LaterBounds b = operands[1];
  const LaterBounds c = operands[2];
  const auto is_exact = [&](LaterBounds bounds) { return graph.make(Op::equal, bounds.low, bounds.high); };
  if (part.node().timed != 0 || is_reduction(op)) return unbounded(graph);
  switch (op) {
    case Op::negate:
      return {-a.high, -a.low};
    case Op::add:
    case Op::min:
    case Op::max:
      return {graph.make(op, a.low, b.low), graph.make(op, a.high, b.high)};
    case Op::subtract:
      return {graph.make(op, a.low, b.high), graph.make(op, a.high, b.low)};
    case Op::less:
    case Op::less_equal:
      return {graph.make(op, a.high, b.low), graph.make(op, a.low, b.high)};
    case Op::equal:
      if (part.operand(0) == part.operand(1)) return {graph.constant(1), graph.constant(1)};
      return {graph.make(op, a.low, b.high) * graph.make(op, a.high, b.low),
              graph.make(Op::less_equal, a.low, b.high) * graph.make(Op::less_equal, b.low, a.high)};
    case Op::select:
      return choose_bounds(is_exact(a), choose_bounds(a.low, b, c),
                           {graph.make(Op::min, b.low, c.low), graph.make(Op::max, b.high, c.high)});
    default:
      break;
  }
  const bool is_scaled =
      b.low == b.high ? op == Op::multiply || op == Op::divide : op == Op::multiply && a.low == a.high;
  if (is_scaled) {
    const LaterBounds scaled = bounds_between(graph.make(op, a.low, b.low), graph.make(op, a.high, b.high));
    return choose_bounds(graph.make(Op::equal, scaled.low, scaled.low), scaled, unbounded(graph));
  }
  const Expr value = graph.make(op, a.low, b.low);
  return choose_bounds(b.low.graph == nullptr ? is_exact(a) : is_exact(a) * is_exact(b), {value, value},
                       unbounded(graph));
}

}  // namespace

bool may_be_missing(Expr root, const std::function<bool(Symbol)>& symbol_may) {
  return std::ranges::any_of(parts_of(root), [&](Expr part) {
    const Node node = part.node();
    const auto is_positive = [&](int which) {
      return part.operand(which).is_constant() && part.operand(which).node().value > 0;
    };
    if (node.op == Op::symbol) return symbol_may(node.symbol);
    if (node.op == Op::divide) return !is_positive(1);
    if (node.op == Op::power) return !is_positive(0);
    return std::isnan(node.value) || node.op == Op::at || node.op == Op::log || node.op == Op::sqrt;
  });
}

Expr unless_missing(Expr verdict, const std::string& word, std::span<const Expr> operands,
                    std::span<const Expr> doubtful) {
  // Comparing a number with itself is the way to ask whether it has a value.
  const bool asks = (word == "==" || word == "!=") && operands[0] == operands[1] && !verdict.is_constant();
  if (doubtful.empty() || asks) return verdict;
  Graph& graph = *verdict.graph;
  const Expr zero = graph.constant(0);
  Expr result = verdict;
  for (const Expr operand : doubtful)
    result = select(graph.make(Op::equal, operand, operand), result, graph.constant(kernels::not_a_number));
  for (const Expr operand : operands) {
    if (word == "and" || word == "&&") result = select(graph.make(Op::equal, operand, zero), zero, result);
    if (word == "or" || word == "||")
      result = select(graph.make(Op::less, zero, graph.make(Op::abs, operand)), graph.constant(1), result);
  }
  // A path stays a path, even if a constant decides each of its periods.
  return result.is_constant() ? graph.make(Op::select, verdict, result, result) : result;
}

Expr without_tests_for_missing(Expr formula) {
  std::unordered_set<int> tests;
  return rewrite({&formula, 1}, *formula.graph, [&](Expr part, const std::array<Expr, 3>& operands) {
    if (part.node().op != Op::select) return Expr{};
    if (part.operand(1) == part.operand(2)) return operands[0];
    const bool is_test = std::isnan(part.operand(2).node().value);
    const bool decides_alone = part.operand(1).is_constant() && tests.contains(part.operand(2).id);
    if (!is_test && !decides_alone) return Expr{};
    tests.insert(part.id);
    return is_test ? operands[1] : operands[2];
  })[0];
}

Expr depends_on_later_periods(Expr condition, int last_time) {
  Graph& graph = *condition.graph;
  const Expr zero = graph.constant(0);
  std::unordered_map<int, LaterBounds> known{{-1, {}}};
  for (const Expr part : parts_of(condition)) {
    const Node node = part.node();
    const std::array operands{known.at(node.operands[0]), known.at(node.operands[1]),
                              known.at(node.operands[2])};
    if (std::ranges::any_of(operands, [](LaterBounds bounds) { return bounds.low != bounds.high; })) {
      known[part.id] = bounds_from_operands(part, operands);
    } else if (is_reduction(node.op)) {
      known[part.id] = bounds_of_reduction(part, last_time);
    } else {
      // A condition with no value chooses nothing, as a false one does.
      known[part.id] = std::isnan(node.value) ? LaterBounds{zero, zero} : LaterBounds{part, part};
    }
  }
  const auto [low, high] = known.at(condition.id);
  if (low == high) return zero;
  return graph.make(Op::less, low, high) * graph.make(Op::less_equal, low, zero) *
         graph.make(Op::less_equal, zero, high);
}

}  // namespace episweep
