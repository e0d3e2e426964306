// Joining the tallies of different draws of one cell.
#pragma once

#include "summary/tally_plan.hpp"

namespace episweep {

// Both were made by the same rules. The result has one form, whatever the order of merging.
void merge_tallies(const tally::Plan& plan, std::span<Word> into, std::span<const Word> other);

// The same if the rules are the same. They may differ between kinds of processor or releases, and then
// each of the other's bins is counted where its middle is.
void merge_cells(CellTally& into, const CellTally& other);

}  // namespace episweep
