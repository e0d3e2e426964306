// Text files that hold only numbers.
#pragma once

#include "matlab/value.hpp"

namespace episweep::dynare::matlab {

// Returns nothing unless the text, once trimmed, is one number.
std::optional<double> parse_plain_number(std::string_view text);

// Reads a table as `load` does, with comments, and with rows of one length. `name` is for messages.
Value read_loaded_table(const Site& site, const std::string& text, const std::string& name);

struct TableLayout {
  std::string separator;  // empty if the first row is to show it
  std::size_t skipped_lines = 0;
  std::size_t skipped_columns = 0;
};
// Reads a table as `dlmread` does: an empty cell is 0, and so is what a short row lacks.
Value read_delimited_table(const Site& site, const std::string& text, const std::string& name,
                           TableLayout layout);

}  // namespace episweep::dynare::matlab
