// One order of elimination for every period and scenario, so that it can be written out as straight code.
#pragma once

#include <optional>

#include "equations/routines.hpp"

namespace episweep::codegen {

struct Pivot {
  int row;
  int column;
  // Then no entry of the column can be relied on, and each lane swaps its largest into the row.
  bool is_sought;
  // Where it is 0 its unknown is left as it is, as one must be whose equation says nothing before an epidemic
  // starts.
  bool may_vanish;
};

// `samples` has each entry's values in some periods, times the size of its variable. It takes entries that
// keep their sign and their size in all of them, and of those the ones that fill in least.
std::vector<Pivot> choose_pivots(int size, const std::vector<PeriodFormulas::Entry>& matrix,
                                 const std::vector<std::vector<double>>& samples);

// The period's results with its linear system solved in that order. Nothing if that takes more than so many
// new nodes of the graph. Its unknowns are the variables from `first_variable` on.
std::optional<Results> unroll(const PeriodFormulas& period, std::span<const Pivot> pivots, int first_variable,
                              std::size_t most_nodes);

}  // namespace episweep::codegen
