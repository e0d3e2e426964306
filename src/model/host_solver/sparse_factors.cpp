#include "host_solver/sparse_factors.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <set>

namespace episweep::codegen {

// By Markowitz's rule: of the entries that are large in their columns, the one that fills in least.
class SparseFactors::Planner {
 public:
  Planner(SparseFactors& factors, std::span<const double> entries)
      : cells_(factors.cells_), weights_(factors.weights_), rows_(factors.size_), columns_(factors.size_) {
    cells_.assign(entries.begin(), entries.end());
    for (int cell = 0; cell < std::ssize(entries); ++cell)
      link(factors.places_[cell].first, factors.places_[cell].second, cell);
    for (int column = 0; column < factors.size_; ++column)
      by_length_.emplace(columns_[column].size(), column);
  }

  // Empty if there are none.
  std::vector<Pivot> plan() {
    std::vector<Pivot> pivots;
    while (!by_length_.empty()) {
      std::optional<Pivot> pivot = choose();
      if (!pivot) return {};
      eliminate(pivots.emplace_back(std::move(*pivot)));
    }
    return pivots;
  }

 private:
  void link(int row, int column, int cell) { rows_[row][column] = columns_[column][row] = cell; }

  std::optional<Pivot> choose() const {
    constexpr double least_share = 0.1;
    constexpr int most_columns = 30;
    std::optional<Pivot> best;
    std::size_t least_fill = 0;
    int looked_at = 0;
    for (const auto& [length, column] : by_length_) {
      double largest = 0;
      for (const auto& [row, cell] : columns_[column])
        largest = std::max(largest, std::fabs(cells_[cell]) * weights_[row]);
      if (!(largest > 0)) return std::nullopt;
      for (const auto& [row, cell] : columns_[column]) {
        const std::size_t fill = (length - 1) * (rows_[row].size() - 1);
        if (std::fabs(cells_[cell]) * weights_[row] < least_share * largest || (best && fill >= least_fill))
          continue;
        best = {row, column, cell};
        least_fill = fill;
      }
      if (least_fill == 0 || ++looked_at == most_columns) break;
    }
    return best;
  }

  void eliminate(Pivot& pivot) {
    for (const auto& [column, cell] : rows_[pivot.row]) {
      by_length_.erase({columns_[column].size(), column});
      columns_[column].erase(pivot.row);
      if (column != pivot.column) pivot.beside.push_back({cell, column});
    }
    for (const auto& [row, cell] : columns_[pivot.column]) {
      pivot.below.push_back({cell, row});
      rows_[row].erase(pivot.column);
      for (const auto& [upper, column] : pivot.beside) {
        if (!rows_[row].contains(column)) {
          link(row, column, static_cast<int>(cells_.size()));
          cells_.push_back(0);
        }
        cells_[pivot.changed.emplace_back(rows_[row][column])] -=
            cells_[cell] / cells_[pivot.cell] * cells_[upper];
      }
    }
    for (const auto& [cell, column] : pivot.beside) by_length_.emplace(columns_[column].size(), column);
  }

  std::vector<double>& cells_;
  const std::vector<double>& weights_;
  std::vector<std::map<int, int>> rows_;  // the cells that are left
  std::vector<std::map<int, int>> columns_;
  std::set<std::pair<std::size_t, int>> by_length_;  // the columns that are left
};

bool SparseFactors::factor(std::span<const double> entries, std::span<const double> sizes) {
  std::vector<double> largest(size_);
  weights_.assign(size_, 0);
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (!std::isfinite(entries[i])) return false;
    const auto [row, column] = places_[i];
    largest[row] = std::max(largest[row], std::fabs(entries[i]));
    weights_[row] = std::max(weights_[row], std::fabs(entries[i]) * sizes[column]);
  }
  for (int row = 0; row < size_; ++row)
    weights_[row] = 1 / (weights_[row] > 0 ? weights_[row] : largest[row]);
  if (!pivots_.empty() && run(entries)) return true;
  pivots_ = Planner(*this, entries).plan();
  return !pivots_.empty() && run(entries);
}

// It leaves each pivot's reciprocal in its cell, and the multipliers below it.
bool SparseFactors::run(std::span<const double> entries) {
  constexpr double least_share = 1e-4;
  std::fill(std::ranges::copy(entries, cells_.begin()).out, cells_.end(), 0);
  for (const Pivot& pivot : pivots_) {
    const double size = std::fabs(cells_[pivot.cell]) * weights_[pivot.row];
    if (!(size > 0)) return false;
    const double reciprocal = cells_[pivot.cell] = 1 / cells_[pivot.cell];
    const int* changed = pivot.changed.data();
    for (const auto& [cell, row] : pivot.below) {
      if (least_share * std::fabs(cells_[cell]) * weights_[row] > size) return false;
      const double multiplier = cells_[cell] *= reciprocal;
      for (const Link& upper : pivot.beside) cells_[*changed++] -= multiplier * cells_[upper.cell];
    }
  }
  return true;
}

void SparseFactors::solve(std::span<double> sides, int count, std::span<double> solution) const {
  const auto part = [count](std::span<double> all, int index) {
    return all.subspan(static_cast<std::size_t>(index) * count, count);
  };
  const auto subtract = [](std::span<double> from, double factor, std::span<const double> other) {
    for (std::size_t i = 0; factor != 0 && i < from.size(); ++i) from[i] -= factor * other[i];
  };
  for (const Pivot& pivot : pivots_) {
    for (const auto& [cell, row] : pivot.below)
      subtract(part(sides, row), cells_[cell], part(sides, pivot.row));
  }
  std::for_each(pivots_.rbegin(), pivots_.rend(), [&](const Pivot& pivot) {
    const std::span<double> own = part(sides, pivot.row);
    for (const auto& [cell, column] : pivot.beside) subtract(own, cells_[cell], part(solution, column));
    std::ranges::transform(own, part(solution, pivot.column).begin(),
                           [&](double rest) { return rest * cells_[pivot.cell]; });
  });
}

}  // namespace episweep::codegen
