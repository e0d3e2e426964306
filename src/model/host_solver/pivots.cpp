#include "host_solver/pivots.hpp"

#include <algorithm>
#include <limits>
#include <map>

namespace episweep::codegen {
namespace {

class PivotChooser {
 public:
  PivotChooser(int size, const std::vector<PeriodFormulas::Entry>& matrix,
               const std::vector<std::vector<double>>& samples)
      : count_(samples.at(0).size()), size_(size) {
    for (int row = 0; row < size; ++row) rows_[row];
    for (std::size_t i = 0; i < matrix.size(); ++i)
      rows_[matrix[i].row][matrix[i].column] = {samples[i], matrix[i].value.is_constant()};
  }

  std::vector<Pivot> choose() {
    std::vector<Pivot> pivots;
    while (!rows_.empty()) {
      const std::optional<Pivot> pivot = best_pivot();
      if (!pivot) return {};
      if (pivot->is_sought) swap_in_largest(*pivot);
      eliminate(pivots.emplace_back(*pivot));
    }
    return pivots;
  }

 private:
  struct Cell {
    std::vector<double> values;
    bool is_literal = false;
  };
  using Row = std::map<int, Cell>;

  static constexpr double unusable = std::numeric_limits<double>::infinity();

  static bool is_always_zero(const Cell& cell) {
    return std::ranges::count(cell.values, 0.0) == std::ssize(cell.values);
  }

  static bool keeps_its_sign(const Cell& cell) {
    return std::ranges::all_of(cell.values, [&](double value) {
      return std::isfinite(value) && value * std::copysign(1, cell.values[0]) > 0;
    });
  }

  // A number that is written in the equation needs no division, and no parameter can make it vanish.
  static double risk_of(const Cell& cell, double largest_in_row) {
    constexpr double widest_ratio = 20;
    constexpr double smallest_share = 1e-7;
    const auto [lowest, highest] = std::minmax_element(cell.values.begin(), cell.values.end());
    const double least = std::min(std::fabs(*lowest), std::fabs(*highest));
    const double ratio = std::max(std::fabs(*lowest), std::fabs(*highest)) / least;
    if (!keeps_its_sign(cell) || ratio > widest_ratio || least < smallest_share * largest_in_row)
      return unusable;
    return cell.is_literal ? 0 : 2.5 + 4 * std::log(ratio);
  }

  static double largest_in(const Row& row) {
    double largest = 0;
    for (const auto& [column, cell] : row) {
      for (const double value : cell.values) largest = std::max(largest, std::fabs(value));
    }
    return largest;
  }

  // By Markowitz's count. An entry that is alone in its row or its column leaves no choice.
  std::optional<Pivot> best_pivot() const {
    std::vector<int> in_column(size_);
    for (const auto& [index, row] : rows_) {
      for (const auto& [column, cell] : row) ++in_column[column];
    }
    std::optional<Pivot> best;
    double least = unusable;
    std::optional<Pivot> sought;
    for (const auto& [index, row] : rows_) {
      const double largest = largest_in(row);
      // A variable that is 0 in theory comes out as exactly that only from the equation that says so.
      const bool is_alone =
          std::ranges::count_if(row, [](const auto& own) { return !is_always_zero(own.second); }) == 1;
      for (const auto& [column, cell] : row) {
        const double fill = static_cast<double>(row.size() - 1) * (in_column[column] - 1);
        if (fill == 0 || (is_alone && risk_of(cell, largest) < unusable))
          return Pivot{index, column, false, !keeps_its_sign(cell)};
        if (!sought || in_column[column] < in_column[sought->column]) sought = {index, column, true, true};
        const double cost = fill < least ? fill + risk_of(cell, largest) : unusable;
        if (cost < least) std::tie(least, best) = std::pair(cost, Pivot{index, column, false, false});
      }
    }
    return best ? best : sought;
  }

  std::vector<double>& changed(Row& row, int column) const {
    Cell& cell = row[column];
    cell.is_literal = false;
    cell.values.resize(count_);
    return cell.values;
  }

  void swap_in_largest(const Pivot& pivot) {
    Row& top = rows_.at(pivot.row);
    for (auto& [index, row] : rows_) {
      if (index == pivot.row || !row.contains(pivot.column)) continue;
      for (const auto& [column, cell] : row) changed(top, column);
      for (const auto& [column, cell] : top) changed(row, column);
      for (std::size_t sample = 0; sample < count_; ++sample) {
        if (std::fabs(row.at(pivot.column).values[sample]) <= std::fabs(top.at(pivot.column).values[sample]))
          continue;
        for (auto& [column, cell] : top)
          std::swap(changed(top, column)[sample], row.at(column).values[sample]);
      }
    }
  }

  void eliminate(const Pivot& pivot) {
    Row top = std::move(rows_.extract(pivot.row).mapped());
    const std::vector<double> divisors = top.extract(pivot.column).mapped().values;
    for (auto& [index, row] : rows_) {
      if (!row.contains(pivot.column)) continue;
      std::vector<double> factors = row.extract(pivot.column).mapped().values;
      // A sample that is singular says nothing more.
      for (std::size_t sample = 0; sample < count_; ++sample)
        factors[sample] = divisors[sample] == 0 ? 0 : factors[sample] / divisors[sample];
      for (const auto& [column, cell] : top) {
        std::vector<double>& values = changed(row, column);
        for (std::size_t sample = 0; sample < count_; ++sample)
          values[sample] -= factors[sample] * cell.values[sample];
      }
    }
  }

  std::size_t count_;
  int size_;
  std::map<int, Row> rows_;  // those that are left
};

}  // namespace

std::vector<Pivot> choose_pivots(int size, const std::vector<PeriodFormulas::Entry>& matrix,
                                 const std::vector<std::vector<double>>& samples) {
  return PivotChooser(size, matrix, samples).choose();
}

}  // namespace episweep::codegen
