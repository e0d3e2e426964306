// A cube in other programs' formats. Each returns how many scenarios it wrote.
#pragma once

#include <functional>

#include "export/selection.hpp"
#include "support/output_file.hpp"

namespace episweep {

// A row for each scenario, and a column for each period of a path. `write` gets the text a piece at a time.
std::uint64_t export_csv(const Selection& selection, const std::function<void(std::string_view)>& write);

// For MATLAB and Octave, to the output's draft.
std::uint64_t export_mat(const Selection& selection, const OutputFile& output);

// Quoted if need be, and with an apostrophe in front if a spreadsheet would run it as a formula.
std::string csv_text(std::string_view text);

}  // namespace episweep
