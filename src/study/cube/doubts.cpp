#include "cube/doubts.hpp"

#include <fmt/format.h>

#include "cube/reader.hpp"

namespace episweep {

void DoubtTally::add(std::span<const std::int8_t> cells) {
  if (std::count(cells.begin(), cells.end(), 0) == std::ssize(cells)) return;
  for (int bit = 0; bit < kernels::most_doubts; ++bit)
    counts_.at(bit) +=
        std::count_if(cells.begin(), cells.end(), [bit](std::int8_t cell) { return (cell >> bit & 1) != 0; });
}

void DoubtTally::add(const CubeReader& cube) {
  cube.for_each_block(1, [&](std::uint64_t first, std::uint64_t count) {
    const std::vector<Status> statuses = cube.read_statuses(first, count);
    std::vector<std::int8_t> cells(count);
    cube.read_as(Storage::int8, cube.require("doubts"), first, count, cells.data());
    for (std::size_t i = 0; i < count; ++i) {
      if (statuses[i] != Status::solved) cells[i] = 0;
    }
    add(cells);
  });
}

Names DoubtTally::warnings(const Declaration& model) const {
  Names texts;
  for (std::size_t bit = 0; bit < model.doubts.size(); ++bit) {
    if (const std::uint64_t count = counts_.at(bit); count > 0)
      texts.push_back(fmt::format("in {}, {}", count_of(count, "scenario"), model.doubts[bit].advice));
  }
  return texts;
}

}  // namespace episweep
