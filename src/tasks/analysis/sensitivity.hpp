// Sensitivity measures for every outcome of a cube, in every cell of its other dimensions.
#pragma once

#include "analysis/indices.hpp"
#include "cube/reader.hpp"

namespace episweep {

struct Sensitivity {
  // One kind of measure: Sobol' indices, Morris's, or those from derivatives.
  struct Table {
    Names factors;
    Names measures;
    Names outcomes;
    std::string legend;
    std::vector<std::vector<Measures>> values;  // by outcome and cell; empty where scenarios are unsolved
  };

  Names dimensions;  // all but `sample`
  std::vector<std::uint64_t> shape;
  std::vector<Names> cells;  // each one's coordinates, in row-major order
  std::vector<Table> tables;
  Names warnings;

  std::string as_text() const;
  // {outcome: {factor: {measure: value}}}; with other dimensions, each value is lists nested over them.
  std::string as_json() const;
};

// Whether the cube's design or its derivatives allow any measure.
bool has_sensitivity(const Layout& layout);

// An empty `outcomes` means all. With `drop_unsolved`, the groups of rows that hold an unsolved scenario are
// left out, and the measures then describe only the part of the ranges that solves.
Sensitivity analyse_sensitivity(const CubeReader& cube, const Names& outcomes, bool drop_unsolved);

}  // namespace episweep
