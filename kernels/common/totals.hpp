// What the step `reduce` counts in every batch. For a summary it also fills a tally: see tally_layout.hpp.
#pragma once

#include "stages/batch_view.hpp"

namespace episweep::kernels {

// The first are the counts of scenarios by status.
inline constexpr int total_count = static_cast<int>(Status::infeasible) + 1;

// Whole sectors of a card's memory, so that what follows starts on one.
struct alignas(32) Totals {
  Array<unsigned long long, total_count> cells;

  EPISWEEP_INLINE unsigned long long with(Status status) const { return cells[static_cast<int>(status)]; }
};

EPISWEEP_INLINE unsigned long long share_of_total(const BatchView& batch, int scenario, int total) {
  return batch.flags(common_column::status)[scenario] == total ? 1 : 0;
}

}  // namespace episweep::kernels
