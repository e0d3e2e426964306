// Points in the unit cube, each a pure function of its index and the seed, in integer arithmetic.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "support/text.hpp"

namespace episweep {

enum class Method { sobol, lhs, random, saltelli, morris };

inline const Names& method_names() {
  static const Names names{"sobol", "lhs", "random", "saltelli", "morris"};
  return names;
}

struct SamplePlan {
  Method method = Method::sobol;
  std::uint64_t count = 0;  // points; for saltelli the base size, for morris the trajectories
  std::uint64_t seed = 1;
  int levels = 4;  // the levels of Morris's grid

  std::uint64_t rows_per_count(std::size_t factors) const;
};

class Sampler {
 public:
  // A factor has one coordinate, or several that vary together. `factor_of` gives each coordinate's.
  Sampler(const SamplePlan& plan, std::vector<int> factor_of);

  void point(std::uint64_t index, std::span<double> coordinates) const;
  // Writes one coordinate of the points from `first` on.
  void fill(std::size_t dimension, std::uint64_t first, std::span<double> out) const;

 private:
  void fill_sobol(std::size_t dimension, std::uint64_t first, std::span<double> out) const;
  void fill_saltelli(std::size_t dimension, std::uint64_t first, std::span<double> out) const;
  double latin(std::uint64_t index, std::size_t dimension) const;
  double morris(std::uint64_t index, std::size_t dimension) const;

  SamplePlan plan_;
  std::vector<int> factor_of_;
  std::size_t factors_;
  std::vector<std::uint64_t> keys_;  // by dimension
  // [dimension][byte of the index][its value]: the sum of those bits' direction numbers, bits reversed
  std::vector<std::uint64_t> directions_;
};

}  // namespace episweep
