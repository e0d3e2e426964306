// Sensitivity measures for every outcome of a cube, in every cell of its other dimensions.
#pragma once

#include "analysis/indices.hpp"
#include "cube/reader.hpp"

namespace episweep {

struct Sensitivity {
  Names factors;
  Names measures;
  Names outcomes;
  Names dimensions;  // all but `sample`
  std::vector<std::uint64_t> shape;
  std::vector<Names> cells;                   // each one's coordinates, in row-major order
  std::vector<std::vector<Measures>> values;  // by outcome and cell; empty where scenarios are unsolved
  Names warnings;

  std::string as_text() const;
  // {outcome: {factor: {measure: value}}}; with other dimensions, each value is lists nested over them.
  std::string as_json() const;
};

// All outcomes if `outcomes` is empty. With `drop_unsolved`, the groups of rows that hold an unsolved
// scenario are left out, and the measures then describe only the part of the ranges that solves.
Sensitivity analyse_sensitivity(const CubeReader& cube, Names outcomes, bool drop_unsolved);

}  // namespace episweep
