// Knowing a file that is not text by its first bytes, whatever its name.
#pragma once

#include <cstddef>
#include <string_view>

namespace episweep {

struct BinaryFormat {
  std::string_view signature;
  std::string_view description;  // such as "a Stata file"
  // This advice says what to do with a table in the format. It is empty if episweep reads the format.
  std::string_view cure = {};
  // This is the format's name in csv/table_to_csv.py, or "gzip".
  std::string_view reader = {};
  std::size_t offset = 0;  // of the signature
};

// Returns null for text, and for a format that is not known.
const BinaryFormat* find_binary_format(std::string_view bytes);

}  // namespace episweep
