#include "emit/unrolling.hpp"

#include <algorithm>
#include <unordered_map>

namespace episweep::codegen {
namespace {

// It makes the moves of kernels::PlannedElimination. The graph drops the zeros, and what no result uses is
// never written out.
class SymbolicElimination {
 public:
  SymbolicElimination(const PeriodFormulas& period, const EliminationPlan& plan, int first_variable)
      : plan_(plan),
        first_variable_(first_variable),
        graph_(*period.results.at(0).value.graph),
        swaps_(plan.links.size()) {
    for (const auto& [row, column, value] : period.matrix) entries_[plan.matrix_cell({row, column})] = value;
  }

  // For each equation i below: l_ik = a_ik / a_kk, which takes the place of a_ik, and a_ij -= l_ik a_kj.
  void eliminate(int k) {
    if (plan_.steps[k].is_sought != 0) seek_pivot(k);
    for (const int row : below(k)) {
      const Expr multiplier = at(row, k) = at(row, k) * reciprocal(k);
      for (const int column : beside(k)) at(row, column) = at(row, column) - multiplier * at(k, column);
    }
  }

  // Solves Ly = b and then Ux = y.
  Exprs solve(const Exprs& given) {
    Exprs side;
    for (const Pivot& pivot : plan_.pivots) side.push_back(given[pivot.row]);
    for (int k = 0; k < plan_.size; ++k) {
      const kernels::PivotTable& step = plan_.steps[k];
      for (int link = step.below; step.is_sought != 0 && link < step.beside; ++link)
        swap_if(swaps_[link], side[k], side[plan_.links[link]]);
      for (const int row : below(k)) side[row] = side[row] - at(row, k) * side[k];
    }
    Exprs unknowns(side.size());
    for (int k = plan_.size - 1; k >= 0; --k) {
      for (const int column : beside(k)) side[k] = side[k] - at(k, column) * side[column];
      unknowns[plan_.pivots[k].column] = side[k] = side[k] * reciprocal(k);
    }
    return unknowns;
  }

  // Solves U'y = b and then L'x = y.
  Exprs solve_transposed(const Exprs& given) {
    Exprs side;
    for (const Pivot& pivot : plan_.pivots) side.push_back(given[pivot.column]);
    for (int k = 0; k < plan_.size; ++k) {
      side[k] = side[k] * reciprocal(k);
      for (const int column : beside(k)) side[column] = side[column] - at(k, column) * side[k];
    }
    for (int k = plan_.size - 1; k >= 0; --k) {
      const kernels::PivotTable& step = plan_.steps[k];
      for (int link = step.beside - 1; link >= step.below; --link)
        side[k] = side[k] - at(plan_.links[link], k) * side[plan_.links[link]];
      for (int link = step.beside - 1; step.is_sought != 0 && link >= step.below; --link)
        swap_if(swaps_[link], side[plan_.links[link]], side[k]);
    }
    Exprs unknowns;
    for (const int place : plan_.equation_places) unknowns.push_back(side[place]);
    return unknowns;
  }

  Expr pivot(int k) { return at(k, k); }

 private:
  std::span<const int> links(int first, int end) const {
    return std::span(plan_.links).subspan(first, end - first);
  }
  std::span<const int> below(int k) const { return links(plan_.steps[k].below, plan_.steps[k].beside); }
  std::span<const int> beside(int k) const { return links(plan_.steps[k].beside, plan_.steps[k].end); }
  Expr& at(int row, int column) {
    return entries_.try_emplace(row * plan_.size + column, graph_.constant(0)).first->second;
  }

  static void swap_if(Expr condition, Expr& a, Expr& b) {
    std::tie(a, b) = std::pair(select(condition, b, a), select(condition, a, b));
  }

  Expr reciprocal(int k) {
    const Expr inverse = graph_.constant(1) / at(k, k);
    return plan_.steps[k].may_vanish != 0 ? select(at(k, k), inverse, graph_.constant(0)) : inverse;
  }

  // Returns |a_ik| / sum_j |a_ij| size_j, the entry's share of its row, which no equation's units change.
  // Where a column is all 0, the row that is given up for it is one that says nothing.
  Expr share_of_row(int row, int k, std::span<const int> columns) {
    Expr total = graph_.constant(0);
    for (const int column : columns) {
      if (at(row, column).is(0)) continue;
      const Expr size = graph_.symbol({cell::size, first_variable_ + plan_.pivots[column].column}, true);
      total = total + graph_.make(Op::abs, at(row, column)) * select(size, size, graph_.constant(1));
    }
    return select(total, graph_.make(Op::abs, at(row, k)) / total, graph_.constant(1e-30));
  }

  void seek_pivot(int k) {
    std::vector<int> columns(beside(k).begin(), beside(k).end());
    columns.push_back(k);
    std::ranges::sort(columns, {}, [&](int column) { return plan_.pivots[column].column; });
    for (int link = plan_.steps[k].below; link < plan_.steps[k].beside; ++link) {
      const int row = plan_.links[link];
      swaps_[link] = graph_.make(Op::less, share_of_row(k, k, columns), share_of_row(row, k, columns));
      for (const int column : columns) swap_if(swaps_[link], at(k, column), at(row, column));
    }
  }

  const EliminationPlan& plan_;
  int first_variable_;
  Graph& graph_;
  std::unordered_map<int, Expr> entries_;  // by cell
  Exprs swaps_;                            // by link, the condition for swapping with a sought pivot's row
};

}  // namespace

Expr has_vanished_pivot(const EliminationPlan& plan, Graph& graph, const std::function<Expr(int)>& pivot) {
  Expr found = graph.constant(0);
  for (int k = 0; k < plan.size; ++k) {
    if (plan.steps[k].may_vanish != 0) found = select(pivot(k), found, graph.constant(1));
  }
  return found;
}

std::optional<Results> unroll(const PeriodFormulas& period, EliminationPlan plan, int first_variable,
                              std::size_t most_nodes) {
  Results results = period.results;
  Graph& graph = *results.at(0).value.graph;
  most_nodes += graph.nodes().size();
  plan.sort_links_as_given();
  SymbolicElimination system(period, plan, first_variable);
  for (int k = 0; k < plan.size; ++k) {
    system.eliminate(k);
    if (graph.nodes().size() > most_nodes) return std::nullopt;
  }
  std::vector<Exprs> solutions;
  for (const Exprs& side : period.right_sides) {
    solutions.push_back(plan.is_transposed ? system.solve_transposed(side) : system.solve(side));
    if (graph.nodes().size() > most_nodes) return std::nullopt;
  }
  const Exprs values =
      rewrite(values_of(results), graph, [&](Expr part, const std::array<Expr, 3>& operands) {
        const auto [op, timed, ids, symbol, value] = part.node();
        if (period.drops_zeros && (op == Op::multiply || op == Op::add))
          return op == Op::add ? operands[0] + operands[1] : operands[0] * operands[1];
        if (period.drops_zeros && (op == Op::subtract || op == Op::negate))
          return op == Op::negate ? -operands[0] : operands[0] - operands[1];
        if (op != Op::symbol) return Expr{};
        if (symbol.kind == singularity_kind)
          return has_vanished_pivot(plan, graph, [&](int k) { return system.pivot(k); });
        return symbol.kind == solution_kind ? solutions[symbol.shift][symbol.index] : Expr{};
      });
  for (std::size_t i = 0; i < results.size(); ++i) results[i].value = values[i];
  return results;
}

}  // namespace episweep::codegen
