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

// numpy.savetxt writes its heading as a comment, and then only numbers.
std::optional<HeaderPlace> find_commented_header(std::string_view text, const Names& expected) {
  std::size_t heading = 0;
  std::size_t rows = 0;
  for (; text.substr(rows).starts_with('#'); rows = std::min(text.find('\n', rows), text.size() - 1) + 1)
    heading = rows + 1;
  const std::string_view row = text.substr(rows, text.find('\n', rows) - rows);
  if (heading == 0 || trim(row).empty() ||
      row.find_first_not_of("0123456789+-.eEnaif ,;\t|") != std::string_view::npos ||
      match_name(trim(row), expected) != nullptr || row.find_first_of("0123456789") == std::string_view::npos)
    return std::nullopt;
  const auto delimiter_of = [](std::string_view line) {
    for (const char delimiter : std::string_view(";\t|, ")) {
      if (trim(line).find(delimiter) != std::string_view::npos) return delimiter;
    }
    return no_delimiter;
  };
  const HeaderPlace place{heading, delimiter_of(text.substr(heading, rows - heading)), delimiter_of(row)};
  Record names;
  Record values;
  read_record(text, place.start, place.delimiter, names);
  read_record(text, rows, place.in_rows, values);
  const auto is_known = [&](const std::string& cell) { return match_name(cell, expected) != nullptr; };
  const bool is_header = names.cells.size() == values.cells.size() &&
                         std::ranges::any_of(names.cells, is_known) &&
                         std::ranges::none_of(values.cells, is_known);
  return is_header ? std::optional(place) : std::nullopt;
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
        best = {{start, delimiter, delimiter}, known, record.cells.size()};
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
  if (const auto commented = find_commented_header(text, expected)) return *commented;
  const Candidate usual = best_header(text, expected, std::string{no_delimiter, ',', ';', '\t', '|'});
  if (usual.known > 1 || (usual.known == 1 && usual.cells > 1)) return usual.place;
  const Candidate spaced = best_header(text, expected, " ");
  if (spaced.known > 1) return spaced.place;
  if (usual.cells > 1) return usual.place;
  const char delimiter = delimiter_after_row_name(text, usual.place.start).value_or(usual.place.delimiter);
  return {usual.place.start, delimiter, delimiter};
}

}  // namespace episweep
