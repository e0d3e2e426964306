// Matching and printing text.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace episweep {

using Names = std::vector<std::string>;

// Removes the spaces at either end, non-breaking ones included.
std::string_view trim(std::string_view text);
Names split(std::string_view text, char separator);
std::string join(const Names& names, std::string_view separator = ", ");
bool contains(const Names& names, std::string_view name);
// An identifier is a letter, and then letters, digits and underscores.
bool is_identifier(std::string_view text);

// Sets aside case, accents, spaces and punctuation, for comparing names: "São Paulo" becomes "sao_paulo".
std::string fold(std::string_view text);

// Returns the end of a message about an unknown name: the nearest valid one, or else all of them.
std::string suggest(std::string_view given, const Names& valid);

// Returns a user's text for a message: in single quotes, shortened, and with no control characters.
std::string quote(std::string_view text);
// Returns the text as one word for a POSIX shell.
std::string shell_quote(std::string_view text);

std::string with_commas(std::uint64_t count);
std::string count_of(std::uint64_t count, std::string_view noun);  // "1 scenario", "2,048 scenarios"
std::string format_number(double value);                           // for a table: about five digits
std::string format_bytes(double bytes);
std::string format_duration(double seconds);

}  // namespace episweep
