// Gaussian elimination on formulas. The graph drops the zeros, and what no result uses is never written out.
#include <algorithm>
#include <map>

#include "host_solver/pivots.hpp"

namespace episweep::codegen {
namespace {

class Factors {
 public:
  Factors(const PeriodFormulas& period, std::span<const Pivot> pivots, int first_variable)
      : pivots_(pivots),
        first_variable_(first_variable),
        graph_(*period.results.at(0).value.graph),
        rows_(pivots.size()),
        is_done_(pivots.size()),
        forgives_(!period.needs_regular_matrix) {
    for (const auto& [row, column, value] : period.matrix) rows_[row][column] = value;
  }

  void take(const Pivot& pivot) {
    is_done_[pivot.row] = true;
    for (int row = 0; pivot.is_sought && row < std::ssize(rows_); ++row) {
      if (!is_done_[row] && rows_[row].contains(pivot.column)) swap_if_larger(pivot, row);
    }
    for (int row = 0; row < std::ssize(rows_); ++row) {
      if (is_done_[row] || !rows_[row].contains(pivot.column)) continue;
      const Expr factor = rows_[row].extract(pivot.column).mapped() * reciprocal(pivot);
      moves_.push_back({pivot.row, row, factor, false});
      for (const auto& [column, value] : rows_[pivot.row]) {
        if (column != pivot.column) rows_[row][column] = at(row, column) - factor * value;
      }
    }
  }

  Exprs solve(Exprs side) const {
    for (const Move& move : moves_) make(move, side[move.from], side[move.to]);
    Exprs unknowns(side.size());
    for (std::size_t left = pivots_.size(); left > 0; --left) {
      const Pivot& pivot = pivots_[left - 1];
      Expr rest = side[pivot.row];
      for (const auto& [column, value] : rows_[pivot.row]) {
        if (column != pivot.column) rest = rest - value * unknowns[column];
      }
      unknowns[pivot.column] = rest * reciprocal(pivot);
    }
    return unknowns;
  }

  Exprs solve_transposed(Exprs side) const {
    Exprs unknowns(side.size());
    for (const Pivot& pivot : pivots_) {
      const Expr own = unknowns[pivot.row] = side[pivot.column] * reciprocal(pivot);
      for (const auto& [column, value] : rows_[pivot.row]) side[column] = side[column] - value * own;
    }
    std::for_each(moves_.rbegin(), moves_.rend(),
                  [&](const Move& move) { make(move, unknowns[move.to], unknowns[move.from]); });
    return unknowns;
  }

  // Any other pivot that is 0 leaves no numbers.
  Expr is_singular() const {
    Expr found = graph_.constant(0);
    for (const Pivot& pivot : pivots_) {
      if (pivot.may_vanish) found = select(at(pivot.row, pivot.column), found, graph_.constant(1));
    }
    return found;
  }

 private:
  // One row less a multiple of another; or the two swapped, where a condition holds.
  struct Move {
    int from;
    int to;
    Expr amount;
    bool is_swap;
  };

  static void make(const Move& move, Expr& from, Expr& to) {
    if (move.is_swap) {
      std::tie(from, to) = std::pair(select(move.amount, to, from), select(move.amount, from, to));
    } else {
      to = to - move.amount * from;
    }
  }

  Expr at(int row, int column) const {
    return rows_[row].contains(column) ? rows_[row].at(column) : graph_.constant(0);
  }

  Expr reciprocal(const Pivot& pivot) const {
    const Expr value = at(pivot.row, pivot.column);
    const Expr inverse = graph_.constant(1) / value;
    return pivot.may_vanish && forgives_ ? select(value, inverse, graph_.constant(0)) : inverse;
  }

  // An entry against its row, with each variable at its own size, so that units do not choose the pivot.
  // Where a column is all 0, the row that is given up for it is one that says nothing.
  Expr share_of_row(int row, int column) const {
    Expr total = graph_.constant(0);
    for (const auto& [variable, value] : rows_[row]) {
      const Expr size = graph_.symbol({cell::size, first_variable_ + variable}, true);
      total = total + graph_.make(Op::abs, value) * select(size, size, graph_.constant(1));
    }
    return select(total, graph_.make(Op::abs, at(row, column)) / total, graph_.constant(1e-30));
  }

  void swap_if_larger(const Pivot& pivot, int row) {
    const Expr is_larger =
        graph_.make(Op::less, share_of_row(pivot.row, pivot.column), share_of_row(row, pivot.column));
    const Move& move = moves_.emplace_back(Move{pivot.row, row, is_larger, true});
    for (const auto& [column, value] : rows_[row]) rows_[pivot.row].try_emplace(column, graph_.constant(0));
    for (auto& [column, value] : rows_[pivot.row])
      make(move, value, rows_[row].try_emplace(column, graph_.constant(0)).first->second);
  }

  std::span<const Pivot> pivots_;
  int first_variable_;
  Graph& graph_;
  std::vector<std::map<int, Expr>> rows_;
  std::vector<bool> is_done_;
  bool forgives_;
  std::vector<Move> moves_;
};

}  // namespace

std::optional<Results> unroll(const PeriodFormulas& period, std::span<const Pivot> pivots, int first_variable,
                              std::size_t most_nodes) {
  Results results = period.results;
  if (period.right_sides.empty()) return results;
  Graph& graph = *results.at(0).value.graph;
  most_nodes += graph.nodes().size();
  Factors factors(period, pivots, first_variable);
  for (const Pivot& pivot : pivots) {
    factors.take(pivot);
    if (graph.nodes().size() > most_nodes) return std::nullopt;
  }
  std::vector<Exprs> solutions;
  for (const Exprs& side : period.right_sides) {
    solutions.push_back(period.is_transposed ? factors.solve_transposed(side) : factors.solve(side));
    if (graph.nodes().size() > most_nodes) return std::nullopt;
  }
  const Exprs values = substitute(values_of(results), graph, [&](Symbol symbol) {
    if (symbol.kind == singularity_kind) return factors.is_singular();
    return symbol.kind == solution_kind ? solutions[symbol.shift][symbol.index] : Expr{};
  });
  for (std::size_t i = 0; i < results.size(); ++i) results[i].value = values[i];
  return results;
}

}  // namespace episweep::codegen
