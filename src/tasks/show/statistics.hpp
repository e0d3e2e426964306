// Reductions over a cube that never hold it whole.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "cube/reader.hpp"

namespace episweep {

// A NaN counts only as missing. The statistics are NaN if every value is.
struct RunningStatistics {
  std::uint64_t count = 0;
  std::uint64_t missing = 0;
  double sum = 0;
  double lowest = std::numeric_limits<double>::quiet_NaN();
  double highest = std::numeric_limits<double>::quiet_NaN();

  void add(double value) {
    if (std::isnan(value)) {
      ++missing;
      return;
    }
    lowest = count == 0 ? value : std::min(lowest, value);
    highest = count == 0 ? value : std::max(highest, value);
    sum += value;
    ++count;
  }
  double mean() const { return sum / static_cast<double>(count); }
};

template <class Visit>
void for_each_solved(const CubeReader& cube, const std::string& variable, Visit visit) {
  cube.for_each_block(1, [&](std::uint64_t first, std::uint64_t count) {
    const auto status = cube.read_statuses(first, count);
    const auto values = cube.read(variable, first, count);
    for (std::size_t i = 0; i < count; ++i) {
      if (status[i] == Status::solved) visit(first + i, values[i]);
    }
  });
}

// Interpolates linearly between the sorted values.
inline double quantile_of_sorted(const std::vector<double>& sorted, double probability) {
  if (sorted.empty()) return std::numeric_limits<double>::quiet_NaN();
  const double place = probability * static_cast<double>(sorted.size() - 1);
  const auto below = static_cast<std::size_t>(place);
  return std::lerp(sorted[below], sorted[std::min(below + 1, sorted.size() - 1)],
                   place - static_cast<double>(below));
}

}  // namespace episweep
