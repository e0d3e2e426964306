// Braces over several lines, which TOML allows since 1.1 and toml++ does not yet.
#pragma once

#include <string>
#include <string_view>

namespace episweep {

// Puts each such table on its first line, without its comments and last comma. Its line ends follow it, so
// every other line keeps its number.
std::string join_long_braces(std::string_view text);

}  // namespace episweep
