#include "csv/header_search.hpp"

#include <algorithm>
#include <optional>

#include "csv/heading.hpp"

namespace episweep {
namespace {

struct Candidate {
  HeaderPlace place;
  std::size_t known = 0;
  std::size_t cells = 0;
};

// A title has spaces too, so they separate columns only if the next row is as wide, or has a row name more.
bool is_table_of_words(std::string_view text, const Record& header) {
  Record next;
  for (next.end = header.end; next.end < text.size();) {
    read_record(text, next.end, ' ', next);
    if (!next.is_blank()) return next.cells.size() - header.cells.size() <= 1;
  }
  return false;
}

// R writes a table of one column as "name", and then rows such as "1",0.5.
std::optional<char> delimiter_after_row_name(std::string_view text, std::size_t header_start) {
  const std::string_view rows = text.substr(std::min(text.find('\n', header_start), text.size()));
  const std::string_view row = rows.substr(0, rows.find('\n', 1));
  const std::size_t closing = row.starts_with("\n\"") ? row.find('"', 2) : std::string_view::npos;
  if (closing == std::string_view::npos || trim(row.substr(closing + 1)).empty()) return std::nullopt;
  const char next = row[closing + 1];
  return std::string_view(",;\t| ").find(next) == std::string_view::npos ? std::nullopt : std::optional(next);
}

Candidate best_header(std::string_view text, const Names& expected, std::string_view delimiters) {
  constexpr int lines_searched = 50;
  Candidate best;
  Record record;
  for (std::size_t start = 0, line = 0; start < text.size() && line < lines_searched; ++line) {
    for (const char delimiter : delimiters) {
      read_record(text, start, delimiter, record);
      if (record.is_blank() || (delimiter == ' ' && !is_table_of_words(text, record))) continue;
      record.cells.resize(std::min<std::size_t>(record.cells.size(), 256));
      const std::size_t known =
          std::count_if(record.cells.begin(), record.cells.end(), [&](const std::string& cell) {
            return match_name(cell, expected) != nullptr ||
                   match_name(Heading(cell).bare_name, expected) != nullptr;
          });
      // With no known name anywhere, the first line is the header, so that the message is about it.
      if (known == 0 && best.cells > 0 && start != best.place.start) continue;
      if (std::pair(known, record.cells.size()) > std::pair(best.known, best.cells))
        best = {{start, delimiter}, known, record.cells.size()};
    }
    start = std::min(text.find('\n', start), text.size()) + 1;
  }
  return best;
}

}  // namespace

const std::string* match_name(std::string_view text, const Names& expected) {
  const auto exact = std::find(expected.begin(), expected.end(), trim(text));
  if (exact != expected.end()) return &*exact;
  const std::string folded = fold(text);
  const auto is_alike = [&](const std::string& name) { return fold(name) == folded; };
  const auto match = std::find_if(expected.begin(), expected.end(), is_alike);
  if (match == expected.end()) return nullptr;
  // A .mod file may have both I and i.
  return std::any_of(match, expected.end(),
                     [&](const std::string& name) { return is_alike(name) && name != *match; })
             ? nullptr
             : &*match;
}

HeaderPlace find_header(std::string_view text, const Names& expected) {
  text = text.substr(0, std::size_t{1} << 16U);
  const Candidate usual = best_header(text, expected, std::string{no_delimiter, ',', ';', '\t', '|'});
  if (usual.known > 1 || (usual.known == 1 && usual.cells > 1)) return usual.place;
  const Candidate spaced = best_header(text, expected, " ");
  if (spaced.known > 1) return spaced.place;
  if (usual.cells > 1) return usual.place;
  return {usual.place.start,
          delimiter_after_row_name(text, usual.place.start).value_or(usual.place.delimiter)};
}

}  // namespace episweep
