// Counts the solved scenarios whose results the model doubts, such as those with too short a horizon.
#pragma once

#include <array>
#include <atomic>
#include <span>

#include "catalogue/declaration.hpp"

namespace episweep {

class CubeReader;

class DoubtTally {
 public:
  // Cells of the column `doubts`. Any thread may add.
  void add(std::span<const std::int8_t> cells);
  void add(const CubeReader& cube);
  // One for each doubt that some scenario has.
  Names warnings(const Declaration& model) const;

 private:
  std::array<std::atomic<std::uint64_t>, kernels::most_doubts> counts_{};
};

}  // namespace episweep
