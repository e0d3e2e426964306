// Counts the solved scenarios whose results the model doubts, such as those with too short a horizon.
#pragma once

#include <array>
#include <atomic>
#include <span>

#include "batch/batch.hpp"
#include "catalogue/declaration.hpp"
#include "support/limits.hpp"

namespace episweep {

class CubeReader;

class DoubtTally {
 public:
  // From any thread, for a batch that has the column `doubts`.
  void add(const Batch& batch);
  void add(const CubeReader& cube);
  // One for each doubt that some scenario has.
  Names warnings(const std::vector<Reason>& doubts) const;

 private:
  template <class T>
  void add(std::span<T> cells);

  std::array<std::atomic<std::uint64_t>, limits::doubts> counts_{};
};

}  // namespace episweep
