// Differential evolution (Storn and Price, 1997), for parameters whose objective has kinks, jumps or whole
// numbers. Its population takes the shape of a ridge or of a cap's edge, and so can follow it.
#pragma once

#include "search/standing.hpp"

namespace episweep {

struct Evolution {
  std::vector<Numbers> population;
  std::size_t draws;
  std::uint64_t seed;
  double tolerance;    // it ends once the objectives differ by no more than this share of their size
  double least_scale;  // which counts as at least this
};

// Returns the last population, the best first.
Coroutine<std::vector<Numbers>> evolve(const Search& search, Judge& judge, Evolution evolution);

}  // namespace episweep
