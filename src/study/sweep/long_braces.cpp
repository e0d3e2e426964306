#include "sweep/long_braces.hpp"

#include <algorithm>
#include <utility>

namespace episweep {
namespace {

// Of the string that opens the text. One that is never closed ends with its line, for the parser to refuse.
std::size_t string_length(std::string_view text) {
  const bool long_form = text.starts_with(R"(""")") || text.starts_with("'''");
  const std::string_view mark = text.substr(0, long_form ? 3 : 1);
  std::size_t at = mark.size();
  while (at < text.size() && !text.substr(at).starts_with(mark) && (long_form || text[at] != '\n'))
    at += text[at] == '\\' && mark[0] == '"' ? 2 : 1;
  if (at >= text.size() || text[at] == '\n') return std::min(at, text.size());
  return long_form ? std::min(text.find_first_not_of(mark[0], at), text.size()) : at + 1;
}

}  // namespace

std::string join_long_braces(std::string_view text) {
  const std::string_view whole = text;
  std::string joined;
  int braces = 0;
  std::size_t owed_lines = 0;
  while (!text.empty()) {
    const char letter = text[0];
    std::size_t length = 1;
    if (letter == '"' || letter == '\'') length = string_length(text);
    if (letter == '#') length = std::min(text.find('\n'), text.size());
    if (letter == '\n' && braces > 0) {
      ++owed_lines;
      joined += ' ';
    } else if (letter == '\n') {
      joined.append(1 + std::exchange(owed_lines, 0), '\n');
    } else if (letter == '}' && braces > 0) {
      --braces;
      char& last = joined[joined.find_last_not_of(" \t")];
      if (last == ',') last = ' ';
      joined += letter;
    } else if (letter != '#' || braces == 0) {
      braces += letter == '{' ? 1 : 0;
      joined += text.substr(0, length);
    }
    text.remove_prefix(length);
  }
  return braces == 0 ? joined : std::string(whole);
}

}  // namespace episweep
