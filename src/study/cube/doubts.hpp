// Counts the solved scenarios whose results the model doubts, such as those with too short a horizon.
#pragma once

#include <array>
#include <atomic>
#include <mutex>
#include <set>
#include <span>

#include "batch/batch.hpp"
#include "spec/declaration.hpp"
#include "support/attributes.hpp"
#include "support/limits.hpp"

namespace episweep {

class CubeReader;

class DoubtTally {
 public:
  // Any thread may add a batch. It must have the column `doubts`.
  void add(const Batch& batch);
  void add(const CubeReader& cube);
  // Returns a warning for each doubt that some scenario has. The attributes are those of their cube.
  Names warnings(const std::vector<Reason>& doubts, const Attributes& attributes) const;

 private:
  template <class T>
  void add(std::span<T> cells);
  void add_undetermined(std::span<const std::int32_t> variables);

  std::mutex mutex_;
  std::set<int> undetermined_;  // the variables that the equations leave free, counting from 1
  std::array<std::atomic<std::uint64_t>, limits::doubts> counts_{};
};

}  // namespace episweep
