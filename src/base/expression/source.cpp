#include "expression/source.hpp"

#include <algorithm>

#include "support/error.hpp"
#include "support/look_alikes.hpp"

namespace episweep {

const std::string& Source::where(std::size_t offset) const {
  const auto later =
      std::upper_bound(origins.begin() + 1, origins.end(), offset,
                       [](std::size_t sought, const Origin& origin) { return sought < origin.offset; });
  return std::prev(later)->where;
}

void Source::refuse_at(std::size_t offset, std::string_view message) const {
  constexpr std::size_t reach = 60;
  const auto continues_a_letter = [&](std::size_t at) {
    return (static_cast<unsigned char>(text[at]) & 0xC0U) == 0x80;
  };
  // What is missing at the very end is missing after the last word.
  if (offset >= text.size()) offset = text.find_last_not_of(" \t\n") + 1;
  std::size_t start = offset;
  while (start > 0 && text[start - 1] != '\n' && (offset - start < reach || continues_a_letter(start)))
    --start;
  while (start < offset && text[start] == ' ') ++start;
  std::string line;
  std::string mark;
  for (std::size_t at = start;
       at < text.size() && text[at] != '\n' && (at < offset + reach || continues_a_letter(at)); ++at) {
    line += static_cast<unsigned char>(text[at]) < ' ' || text[at] == 0x7F ? ' ' : text[at];
    if (at < offset && !continues_a_letter(at)) mark += ' ';
  }
  line.erase(line.find_last_not_of(' ') + 1);
  // A stray character is met in the word at the mark, or in the next, which may be on another line.
  const std::size_t next = std::min(text.find_first_not_of(" \t\n", offset), text.size());
  const std::size_t end = std::min(text.find_first_of(" \t\n", next), text.size());
  const std::string hidden = name_look_alike(std::string_view(text).substr(next, end - next));
  refuse(where(offset), "{}\n    {}\n    {}^{}", message, line, mark, hidden.empty() ? "" : " " + hidden);
}

}  // namespace episweep
