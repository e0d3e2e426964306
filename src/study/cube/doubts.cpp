#include "cube/doubts.hpp"

#include <numeric>

#include <fmt/format.h>

#include "cube/reader.hpp"

namespace episweep {

template <class T>
void DoubtTally::add(std::span<T> cells) {
  const T seen = std::accumulate(cells.begin(), cells.end(), T{}, std::bit_or<>());
  for (int bit = 0; bit < std::ssize(counts_) && seen >> bit != 0; ++bit)
    counts_.at(bit) +=
        std::count_if(cells.begin(), cells.end(), [bit](T cell) { return (cell >> bit & 1) != 0; });
}

void DoubtTally::add(const Batch& batch) {
  constexpr int column = kernels::common_column::doubts;
  batch.problem().column(column).storage == Storage::int8 ? add(batch.cells<std::int8_t>(column))
                                                          : add(batch.cells<std::int32_t>(column));
}

void DoubtTally::add(const CubeReader& cube) {
  cube.for_each_block(1, [&](std::uint64_t first, std::uint64_t count) {
    const std::vector<Status> statuses = cube.read_statuses(first, count);
    std::vector<std::int32_t> cells(count);
    cube.read_as(Storage::int32, cube.require("doubts"), first, count, cells.data());
    for (std::size_t i = 0; i < count; ++i) {
      if (statuses[i] != Status::solved) cells[i] = 0;
    }
    add(std::span(cells));
  });
}

Names DoubtTally::warnings(const std::vector<Reason>& doubts) const {
  Names texts;
  for (std::size_t bit = 0; bit < std::min(doubts.size(), counts_.size()); ++bit) {
    if (const std::uint64_t count = counts_.at(bit); count > 0)
      texts.push_back(fmt::format("in {}, {}", count_of(count, "scenario"), doubts[bit].advice));
  }
  return texts;
}

}  // namespace episweep
