// Text files as people save them.
#pragma once

#include <string>
#include <string_view>

namespace episweep {

// To UTF-8 with \n line ends, from UTF-8 or UTF-16 (with or without a byte-order mark) or Windows-1252.
// Throws InputError, prefixed with `name`, for a file that is not text. `whole` is false for a file's first
// bytes.
std::string decode_text(std::string bytes, std::string_view name, bool whole = true);

}  // namespace episweep
