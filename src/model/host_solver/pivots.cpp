#include "host_solver/pivots.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <cassert>
#include <cmath>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <utility>

namespace episweep::codegen {
namespace {

// The part of a matrix that is left to eliminate, with a value for each sample in each entry.
class ActiveMatrix {
 public:
  struct Entry {
    boost::container::small_vector<double, 1> values;
    bool is_literal = false;
  };
  using Row = std::map<int, Entry>;

  ActiveMatrix(int size, std::size_t samples) : rows(size), columns(size), samples_(samples) {
    for (int column = 0; column < size; ++column) by_length.emplace(0, column);
  }

  // Returns an entry that is about to change, which starts as 0 if it is new.
  Entry& change(int row, int column) {
    Entry& entry = rows[row][column];
    if (entry.values.empty()) relist(column, [&] { columns[column][row] = &entry; });
    entry.values.resize(samples_);
    entry.is_literal = false;
    return entry;
  }

  // Returns the pivots that choose(matrix) gives one by one, or none if it once gives nothing.
  template <class Rule>
  std::vector<Pivot> eliminate_by(Rule choose) {
    std::vector<Pivot> pivots;
    while (pivots.size() < rows.size()) {
      const std::optional<Pivot> pivot = choose(*this);
      if (!pivot) return {};
      if (pivot->is_sought) swap_in_largest(*pivot);
      eliminate(pivots.emplace_back(*pivot));
    }
    return pivots;
  }

  std::vector<Row> rows;  // one that is done is empty
  std::vector<std::map<int, const Entry*>> columns;
  std::set<std::pair<std::size_t, int>> by_length;  // the columns that are left, with the shortest first

 private:
  template <class Edit>
  void relist(int column, Edit edit) {
    auto node = by_length.extract({columns[column].size(), column});
    edit();
    node.value().first = columns[column].size();
    by_length.insert(std::move(node));
  }

  void swap_in_largest(const Pivot& pivot) {
    Row& top = rows[pivot.row];
    for (const auto& [row, candidate] : columns[pivot.column]) {
      if (row == pivot.row) continue;
      for (const auto& [column, entry] : rows[row]) change(pivot.row, column);
      for (const auto& [column, entry] : top) change(row, column);
      for (std::size_t sample = 0; sample < samples_; ++sample) {
        if (std::fabs(candidate->values[sample]) <= std::fabs(top.at(pivot.column).values[sample])) continue;
        for (auto& [column, entry] : top)
          std::swap(entry.values[sample], rows[row].at(column).values[sample]);
      }
    }
  }

  void eliminate(const Pivot& pivot) {
    Row top = std::exchange(rows[pivot.row], {});
    for (const auto& entry : top) relist(entry.first, [&] { columns[entry.first].erase(pivot.row); });
    by_length.erase({columns[pivot.column].size(), pivot.column});
    const auto divisors = top.extract(pivot.column).mapped().values;
    for (const auto& [row, below] : std::exchange(columns[pivot.column], {})) {
      auto factors = rows[row].extract(pivot.column).mapped().values;
      // A sample that is singular says nothing more.
      for (std::size_t sample = 0; sample < samples_; ++sample)
        factors[sample] = divisors[sample] == 0 ? 0 : factors[sample] / divisors[sample];
      for (const auto& [column, upper] : top) {
        Entry& entry = change(row, column);
        for (std::size_t sample = 0; sample < samples_; ++sample)
          entry.values[sample] -= factors[sample] * upper.values[sample];
      }
    }
  }

  std::size_t samples_;
};

constexpr double unusable = std::numeric_limits<double>::infinity();

bool is_ever_nonzero(const ActiveMatrix::Row::value_type& entry) {
  return std::ranges::any_of(entry.second.values, [](double value) { return value != 0; });
}

bool keeps_its_sign(const ActiveMatrix::Entry& entry) {
  return std::ranges::all_of(entry.values, [&](double value) {
    return std::isfinite(value) && value * std::copysign(1, entry.values[0]) > 0;
  });
}

// Returns the risk of a pivot, as so many entries of fill. A literal needs no division, and cannot vanish.
double risk_of(const ActiveMatrix::Entry& entry, double largest_in_row) {
  constexpr double widest_ratio = 20;
  constexpr double smallest_share = 1e-7;
  const auto [lowest, highest] = std::minmax_element(entry.values.begin(), entry.values.end());
  const double least = std::min(std::fabs(*lowest), std::fabs(*highest));
  const double ratio = std::max(std::fabs(*lowest), std::fabs(*highest)) / least;
  if (!keeps_its_sign(entry) || ratio > widest_ratio || least < smallest_share * largest_in_row)
    return unusable;
  return entry.is_literal ? 0 : 2.5 + 4 * std::log(ratio);
}

double largest_in(const ActiveMatrix::Row& row) {
  double largest = 0;
  for (const auto& [column, entry] : row) {
    for (const double value : entry.values) largest = std::max(largest, std::fabs(value));
  }
  return largest;
}

// An entry that is alone in its row or its column leaves no choice. If none is safe, a pivot is sought in the
// shortest column.
std::optional<Pivot> next_lasting_pivot(const ActiveMatrix& matrix) {
  const auto length_of = [&](int column) { return matrix.columns[column].size(); };
  std::optional<Pivot> best;
  double least = unusable;
  std::optional<Pivot> sought;
  for (int index = 0; index < std::ssize(matrix.rows); ++index) {
    const ActiveMatrix::Row& row = matrix.rows[index];
    const double largest = largest_in(row);
    // A variable that is 0 in theory comes out as exactly that only from the equation that says so.
    const bool is_alone = std::ranges::count_if(row, is_ever_nonzero) == 1;
    for (const auto& [column, entry] : row) {
      const auto fill = static_cast<double>((row.size() - 1) * (length_of(column) - 1));
      if (fill == 0 || (is_alone && risk_of(entry, largest) < unusable))
        return Pivot{index, column, false, !keeps_its_sign(entry)};
      if (!sought || length_of(column) < length_of(sought->column)) sought = {index, column, true, true};
      const double cost = fill < least ? fill + risk_of(entry, largest) : unusable;
      if (cost < least) std::tie(least, best) = std::pair(cost, Pivot{index, column});
    }
  }
  return best ? best : sought;
}

// Only the shortest columns are searched.
std::optional<Pivot> next_large_pivot(const ActiveMatrix& matrix, std::span<const double> weights) {
  constexpr double least_share = 0.1;
  constexpr int most_columns = 30;
  std::optional<Pivot> best;
  std::size_t least_fill = 0;
  int looked_at = 0;
  for (const auto& [length, column] : matrix.by_length) {
    double largest = 0;
    for (const auto& [row, entry] : matrix.columns[column])
      largest = std::max(largest, std::fabs(entry->values[0]) * weights[row]);
    if (!(largest > 0)) return std::nullopt;
    for (const auto& [row, entry] : matrix.columns[column]) {
      const std::size_t fill = (length - 1) * (matrix.rows[row].size() - 1);
      if (std::fabs(entry->values[0]) * weights[row] < least_share * largest || (best && fill >= least_fill))
        continue;
      best = {row, column};
      least_fill = fill;
    }
    if (least_fill == 0 || ++looked_at == most_columns) break;
  }
  return best;
}

}  // namespace

std::vector<Pivot> choose_lasting_pivots(int size, std::span<const SampledEntry> entries) {
  assert(!entries.empty() && !entries[0].values.empty());
  ActiveMatrix matrix(size, entries[0].values.size());
  for (const auto& [position, values, is_literal] : entries)
    matrix.change(position.row, position.column) = {{values.begin(), values.end()}, is_literal};
  return matrix.eliminate_by(next_lasting_pivot);
}

std::vector<Pivot> choose_large_pivots(std::span<const Position> positions, std::span<const double> values,
                                       std::span<const double> weights) {
  assert(positions.size() <= values.size());
  ActiveMatrix matrix(static_cast<int>(weights.size()), 1);
  for (std::size_t i = 0; i < positions.size(); ++i)
    matrix.change(positions[i].row, positions[i].column).values[0] = values[i];
  return matrix.eliminate_by([&](const ActiveMatrix& left) { return next_large_pivot(left, weights); });
}

}  // namespace episweep::codegen
