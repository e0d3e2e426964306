// Saving a summary's tallies in its cube, and reading them back.
//
// A checkpoint is a copy of the cube with the new figures in it, which then takes the cube's name. So a kill
// at any moment leaves one whole summary, and a reader never sees half of one.
#pragma once

#include "cube/reader.hpp"
#include "summary/tally_plan.hpp"
#include "support/output_file.hpp"

namespace episweep {

// Refuses a cube whose tallies are damaged or missing.
std::vector<CellTally> read_tallies(const CubeReader& cube, const TallyPlan& plan);

// Returns the figures of one cell's solved draws, by dataset, even if the cube withholds them.
std::map<std::string, std::vector<double>> figures_of_solved_draws(const CubeReader& cube,
                                                                   std::uint64_t cell);

// Writes into the output's draft, which must have the layout and not be compressed.
void write_tallies(const OutputFile& output, const Layout& layout, const TallyPlan& plan,
                   const std::vector<CellTally>& cells);

// Makes the draft a copy of the cube.
void draft_copy(const OutputFile& output);

// Joins the tallies of a sweep's shards. Refuses shards whose draws do not follow each other.
std::vector<CellTally> merge_summary_shards(const std::vector<Path>& shards_in_order, const TallyPlan& plan);

}  // namespace episweep
