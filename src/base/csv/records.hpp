// Splitting delimited text into records and cells, with RFC 4180's quoting.
#pragma once

#include <cstddef>
#include <string_view>

#include "support/text.hpp"

namespace episweep {

// A file of one column has no delimiter, so a comma in it can only be part of a number.
inline constexpr char no_delimiter = '\n';

struct Record {
  Names cells;  // trimmed and unquoted
  std::size_t end = 0;
  bool unclosed_quote = false;
  bool starts_quoted = false;

  bool is_blank() const;
};

// Reads the record that starts at `start`, reusing `record`'s memory. A run of spaces is one delimiter.
void read_record(std::string_view text, std::size_t start, char delimiter, Record& record);

}  // namespace episweep
