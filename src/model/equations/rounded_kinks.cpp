#include "equations/rounded_kinks.hpp"

#include <algorithm>

namespace episweep::codegen {
namespace {

class KinkRounder {
 public:
  explicit KinkRounder(System& system) : system_(system), graph_(*system.graph) {}

  Expr rebuild(Expr part, const std::array<Expr, 3>& operands) {
    const Node node = part.node();
    if (is_moved_symbol(node) ||
        std::ranges::any_of(node.operands, [&](int id) { return moved_.contains(id); }))
      moved_.insert(part.id);
    if (!moved_.contains(part.id) || (node.op != Op::abs && node.op != Op::max && node.op != Op::min))
      return {};
    const auto [known, is_new] = places_.try_emplace(part.id, system_.kink_sizes.size());
    if (is_new) system_.kink_sizes.push_back(size_of(node, operands));
    const auto [a, b, unused] = operands;
    if (node.op == Op::min) return -rounded_max(-a, -b, known->second);
    return rounded_max(a, node.op == Op::abs ? -a : b, known->second);
  }

 private:
  bool is_moved_symbol(const Node& node) const {
    if (node.op != Op::symbol) return false;
    const int end_of_controls = system_.sizes.variables + system_.sizes.controls;
    return node.symbol.kind == cell::sum ||
           (node.symbol.kind == cell::value && node.symbol.index < end_of_controls);
  }

  // A side that no choice moves does not count, since it may be a huge number that stands for no limit.
  Expr size_of(const Node& kink, const std::array<Expr, 3>& operands) const {
    Expr size = graph_.constant(0);
    for (std::size_t side = 0; side < 2; ++side) {
      if (moved_.contains(kink.operands.at(side))) size = size + graph_.make(Op::abs, operands.at(side));
    }
    return size;
  }

  // With d = a - b and the rounding e, this is (a + b + sqrt(d^2 + e^2)) / 2, written so that nothing
  // cancels. One test picks the side throughout, or the derivatives would be wrong where d is 0.
  Expr rounded_max(Expr a, Expr b, int kink) const {
    const Expr rounding = system_.symbol(cell::kink_rounding, kink);
    const Expr square = rounding * rounding + graph_.constant(1e-120);
    const Expr gap = a - b;
    const Expr is_above = graph_.make(Op::less, b, a);
    const Expr width = graph_.make(Op::sqrt, gap * gap + square) + select(is_above, gap, -gap);
    return select(is_above, a, b) + graph_.constant(0.5) * square / width;
  }

  System& system_;
  Graph& graph_;
  std::unordered_set<int> moved_;        // the nodes that a choice can move
  std::unordered_map<int, int> places_;  // of the kinks, by node
};

}  // namespace

void round_kinks(System& system) {
  KinkRounder rounder(system);
  for (Exprs* roots : {&system.residuals, &system.terms, &system.finals, &system.path_gaps}) {
    *roots = rewrite(*roots, *system.graph, [&](Expr part, const std::array<Expr, 3>& operands) {
      return rounder.rebuild(part, operands);
    });
  }
  system.sizes.kinks = static_cast<int>(system.kink_sizes.size());
}

}  // namespace episweep::codegen
