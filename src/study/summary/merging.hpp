// Joins the tallies of different draws of one cell.
#pragma once

#include "summary/tally_plan.hpp"

namespace episweep {

// Both tallies must have the same rules. The result has the same words, whatever the order of merging.
void merge_tallies(const tally::Plan& plan, std::span<Word> into, std::span<const Word> other);

// Here the rules may differ, as they can between kinds of processor or releases. Each of the other cell's
// bins is then counted where its middle is.
void merge_cells(CellTally& into, const CellTally& other);

}  // namespace episweep
