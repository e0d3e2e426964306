// Writes a cube in other programs' formats. Each function returns how many rows or scenarios it wrote.
#pragma once

#include <functional>

#include "export/table.hpp"
#include "support/output_file.hpp"

namespace episweep {

// Gets a file's bytes a piece at a time.
using Write = std::function<void(std::string_view)>;

std::uint64_t export_csv(const Table& table, const Write& write);
std::uint64_t export_parquet(const Table& table, const Write& write);
// Refuses a table that no page could hold.
std::uint64_t export_latex(const Table& table, const Write& write);

// Writes a file for MATLAB and Octave to the output's draft.
std::uint64_t export_mat(const Selection& selection, const OutputFile& output);

// Quotes the text if need be, and puts an apostrophe in front if a spreadsheet would run it as a formula.
std::string csv_text(std::string_view text);

}  // namespace episweep
