#include "show/near_misses.hpp"

#include <fmt/format.h>

#include "show/statistics.hpp"
#include "support/text.hpp"

namespace episweep {
namespace {

RunningStatistics find_nearest_values(const CubeReader& cube, const std::string& name, int reason) {
  RunningStatistics nearest;
  cube.for_each_block(1, [&](std::uint64_t first, std::uint64_t count) {
    const auto statuses = cube.read_statuses(first, count);
    const auto reasons = cube.read("reason", first, count);
    const auto values = cube.read(name, first, count);
    for (std::size_t i = 0; i < count; ++i) {
      if (statuses[i] == Status::infeasible && reasons[i] == reason) nearest.add(values[i]);
    }
  });
  return nearest;
}

}  // namespace

std::string describe_near_misses(const CubeReader& cube, int reason) {
  std::string text;
  int missed = 0;
  for (const Variable& variable : cube.layout().variables) {
    if (variable.role != "diagnostic" || !variable.name.starts_with("nearest_")) continue;
    const RunningStatistics nearest = find_nearest_values(cube, variable.name, reason);
    if (nearest.count == 0) continue;
    ++missed;
    const std::string lowest = format_number(nearest.lowest);
    const std::string highest = format_number(nearest.highest);
    text +=
        nearest.missing == 0 ? ". The " : fmt::format(". In {} of them, the ", with_commas(nearest.count));
    text += variable.long_name + " is ";
    text += lowest == highest
                ? lowest
                : fmt::format("from {} to {}, and {} has each one's", lowest, highest, variable.name);
  }
  if (missed > 1) text += ". Where a scenario misses several, these values are reached together";
  return text;
}

}  // namespace episweep
