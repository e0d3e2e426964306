// Two rules that choose the pivots of a sparse elimination. Both follow Markowitz: of the entries that are
// safe, they take the one that fills in least.
#pragma once

#include <span>
#include <vector>

namespace episweep::codegen {

struct Position {
  int row;
  int column;
};

struct Pivot {
  int row;
  int column;
  // If so, no entry of the column can be relied on, and each lane swaps its largest into the pivot's row.
  bool is_sought = false;
  // If so, a pivot of 0 leaves its unknown as it is. An equation may say nothing before an epidemic starts.
  bool may_vanish = false;
};

struct SampledEntry {
  Position position;
  std::vector<double> values;  // in some periods, times the size of its variable
  bool is_literal = false;     // it is a number that is written in the equation
};

// Chooses one order for every period and scenario, from entries that keep their sign and their size in all of
// the samples. Returns none if the matrix is singular whatever its values.
std::vector<Pivot> choose_lasting_pivots(int size, std::span<const SampledEntry> entries);

// Chooses an order for one matrix, from entries that are large in their columns once each row is multiplied
// by its weight. Returns none if the matrix is singular.
std::vector<Pivot> choose_large_pivots(std::span<const Position> positions, std::span<const double> values,
                                       std::span<const double> weights);

}  // namespace episweep::codegen
