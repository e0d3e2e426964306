// What goes wrong when a path from Windows is pasted into a TOML file.
#pragma once

#include <string>
#include <string_view>

namespace episweep {

inline constexpr std::string_view backslash_advice =
    R"(In double quotes, TOML takes a backslash for the start of an escape, such as \t for a tab. Write a )"
    R"(path with /, or in single quotes, as in 'data\new.csv')";

// Explains why a path was not found, in sentences that each start with ". ", or returns nothing.
std::string explain_windows_path(std::string_view path);

}  // namespace episweep
