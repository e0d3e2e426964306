// The datasets that a summary's users read, worked out from a cell's tally. docs/summaries.md lists them.
#pragma once

#include "summary/tally_plan.hpp"

namespace episweep {

inline constexpr const char* saved_tally = "tally";

// Adds the figures, the tally itself and their further dimensions to a layout that has the kept draws.
void lay_out_summary(Layout& layout, const std::vector<double>& quantiles);

// Calls put(dataset, values) for each figure of a cell that has begun, in the layout's order. With
// `drop_unsolved` they are those of the solved draws. Otherwise the errors allow for the others, or if those
// are too many there are no figures.
using PutFigure = std::function<void(const SummaryVariable&, const std::vector<double>&)>;
void find_figures(const Layout& layout, const TallyPlan& plan, const CellTally& cell, bool drop_unsolved,
                  const PutFigure& put);

}  // namespace episweep
