// Finding a CSV file's header and delimiter.
#pragma once

#include "csv/records.hpp"

namespace episweep {

struct HeaderPlace {
  std::size_t start = 0;
  char delimiter = no_delimiter;
  char in_rows =
      no_delimiter;  // numpy.savetxt takes its heading as typed, whatever stands between the values
};

// Finds the row with the most of the `expected` names. Whatever stands above it is a title.
HeaderPlace find_header(std::string_view text, const Names& expected);

// Returns the expected name that the text spells, whatever its case, spaces and accents, or else null.
const std::string* match_name(std::string_view text, const Names& expected);

}  // namespace episweep
