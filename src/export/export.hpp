// A cube as CSV, one row for each scenario.
#pragma once

#include <functional>

#include "cube/reader.hpp"

namespace episweep {

// `write` gets the text a piece at a time. With `with_paths`, each period of each path is a column.
void export_csv(const CubeReader& cube, bool with_paths, const std::function<void(std::string_view)>& write);

// Quoted if need be, and with an apostrophe in front if a spreadsheet would run it as a formula.
std::string csv_text(std::string_view text);

}  // namespace episweep
