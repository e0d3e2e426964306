// Finding a CSV file's header and rows. csv_values.cpp reads the cells.
#include "csv/csv_file.hpp"

#include <algorithm>

#include "csv/records.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep {
namespace {

struct HeaderPlace {
  std::size_t start = 0;
  char delimiter = no_delimiter;
};

// A unit in brackets after the name does not count: "IFR (%)" is ifr.
const std::string* match_heading(std::string_view cell, const Names& expected) {
  for (const std::string_view text : {cell, cell.substr(0, cell.find_first_of("(["))}) {
    const std::string folded = fold(text);
    const auto match = std::find_if(expected.begin(), expected.end(),
                                    [&](const std::string& name) { return fold(name) == folded; });
    if (match != expected.end()) return &*match;
  }
  return nullptr;
}

HeaderPlace find_header(std::string_view text, const Names& expected) {
  constexpr int lines_searched = 50;
  text = text.substr(0, std::size_t{1} << 16U);
  HeaderPlace best;
  std::pair<std::size_t, std::size_t> best_score;
  Record record;
  for (std::size_t start = 0, line = 0; start < text.size() && line < lines_searched; ++line) {
    const std::size_t line_end = std::min(text.find('\n', start), text.size());
    for (const char delimiter : {no_delimiter, ',', ';', '\t', '|'}) {
      read_record(text, start, delimiter, record);
      if (record.is_blank()) continue;
      record.cells.resize(std::min<std::size_t>(record.cells.size(), 256));
      const std::size_t known =
          std::count_if(record.cells.begin(), record.cells.end(),
                        [&](const std::string& cell) { return match_heading(cell, expected) != nullptr; });
      // With no known name anywhere, the first line is the header, so that the message is about it.
      if (known == 0 && best_score.second > 0 && start != best.start) continue;
      if (const std::pair score(known, record.cells.size()); score > best_score) {
        best_score = score;
        best = {start, delimiter};
      }
    }
    start = line_end + 1;
  }
  return best;
}

// Counts the lines that hold more than delimiters, a piece of the file at a time.
struct FilledLines {
  std::size_t count = 0;
  bool filled = false;

  void scan(std::string_view bytes) {
    using namespace std::string_view_literals;
    for (std::size_t at = 0; at < bytes.size();) {
      if (!filled) at = bytes.find_first_not_of(" \t\r\n,;\"\0"sv, at);
      if (at == std::string_view::npos) return;
      count += filled ? 0 : 1;
      at = bytes.find('\n', at);
      filled = at == std::string_view::npos;
      if (!filled) ++at;
    }
  }
};

[[noreturn]] void refuse_long_table(std::string_view name) {
  refuse(name, "it has more than {} rows, which is the limit. Split it, or use [grid] or [sample]",
         with_commas(limits::table_rows));
}

}  // namespace

std::string CsvFile::read_bytes(const File& file, const std::string& name, const Names& expected) {
  if (file.size() > limits::csv_bytes)
    refuse(name, "it is larger than {}, which is the limit. Split it", format_bytes(limits::csv_bytes));
  if (file.size() > 2 * limits::table_rows) {
    std::string piece = file.read_start(std::size_t{1} << 20U);
    const std::string start = decode_text(piece, name, false);
    FilledLines title;
    title.scan(std::string_view(start).substr(0, find_header(start, expected).start));
    FilledLines lines;
    for (std::uint64_t offset = 0; offset < file.size(); offset += piece.size()) {
      lines.scan({piece.data(), file.read_at(offset, piece.data(), piece.size())});
      if (lines.count > title.count + 1 + limits::table_rows) refuse_long_table(name);
    }
  }
  return file.read_start(limits::csv_bytes);
}

CsvFile::CsvFile(std::string text, std::string name, Names expected, const CsvOptions& options)
    : text_(decode_text(std::move(text), name)),
      name_(std::move(name)),
      expected_(std::move(expected)),
      options_(options) {
  const HeaderPlace place = find_header(text_, expected_);
  header_start_ = place.start;
  delimiter_ = place.delimiter;
  Record header;
  read_record(text_, header_start_, delimiter_, header);
  if (header.is_blank()) refuse(name_, "it is empty. It needs a row of column names, then the data");
  if (header.unclosed_quote) refuse(where_at(header_start_), "a quote opens and never closes");
  read_headings(header.cells);
  index_rows(header.end);
  if (row_starts_.empty()) refuse(where_at(header_start_), "there are no rows under this header");
}

void CsvFile::read_headings(const Names& cells) {
  constexpr std::size_t max_columns = 20000;
  if (cells.size() > max_columns)
    refuse(where_at(header_start_), "there are more than {} columns", max_columns);
  for (const std::string& cell : cells) {
    const std::string* known = match_heading(cell, expected_);
    if (known != nullptr && contains(headings_, *known))
      refuse(where_at(header_start_), "two columns are named {}. Remove one", quote(*known));
    headings_.push_back(known != nullptr ? *known : cell);
    in_percent_.push_back(cell.find('%') != std::string::npos);
  }
}

void CsvFile::index_rows(std::size_t start) {
  Record record;
  for (; start < text_.size(); start = record.end) {
    read_record(text_, start, delimiter_, record);
    if (record.unclosed_quote) refuse(where_at(start), "a quote opens and never closes");
    if (record.is_blank()) continue;
    // An unnamed first column is the row numbers that pandas and R write.
    for (std::size_t column = 1; column < record.cells.size(); ++column) {
      if (record.cells[column].empty() || (column < headings_.size() && !headings_[column].empty())) continue;
      refuse(where_at(start), "{} is under no column name.{}", quote(record.cells[column]),
             delimiter_ == ','
                 ? " If a number here has a comma, put it in quotes or separate the columns with semicolons"
                 : " Name the column or remove the cell");
    }
    if (row_starts_.size() == limits::table_rows) refuse_long_table(name_);
    row_starts_.push_back(start);
  }
}

std::optional<std::size_t> CsvFile::find(std::string_view heading) const {
  const auto found = std::find(headings_.begin(), headings_.end(), heading);
  return found == headings_.end() ? std::nullopt : std::optional<std::size_t>(found - headings_.begin());
}

std::size_t CsvFile::require(std::string_view heading) const {
  if (const auto column = find(heading)) return *column;
  Names present;
  for (const std::string& other : headings_) {
    if (!other.empty() && present.size() < 20) present.push_back(quote(other));
  }
  refuse(where_at(header_start_), "there is no column {}. Add it, or rename one of {}", quote(heading),
         join(present));
}

void CsvFile::refuse_unexpected_columns() const {
  const Names for_people{"note",     "notes",  "remark", "remarks", "comment",
                         "comments", "source", "obs",    "fonte"};
  for (const std::string& heading : headings_) {
    if (heading.empty() || contains(expected_, heading) || contains(for_people, fold(heading))) continue;
    refuse(where_at(header_start_), "unknown column {}. {} (A column named notes is ignored.)",
           quote(heading), suggest(heading, expected_));
  }
}

void CsvFile::for_each_cell(std::size_t column,
                            const std::function<void(std::size_t, const std::string&)>& visit) const {
  Record record;
  for (std::size_t row = 0; row < row_starts_.size(); ++row) {
    read_record(text_, row_starts_[row], delimiter_, record);
    record.cells.resize(headings_.size());
    visit(row, record.cells[column]);
  }
}

void CsvFile::filter(std::size_t column, const std::function<bool(const std::string&)>& keep) {
  std::vector<std::size_t> kept;
  for_each_cell(column, [&](std::size_t row, const std::string& cell) {
    if (keep(cell)) kept.push_back(row_starts_[row]);
  });
  row_starts_ = std::move(kept);
}

std::string CsvFile::where_at(std::size_t offset) const {
  return fmt::format(
      "{}:{}", name_,
      1 + std::count(text_.begin(), text_.begin() + static_cast<std::ptrdiff_t>(offset), '\n'));
}

std::string CsvFile::where(std::size_t row) const { return where_at(row_starts_[row]); }

std::string CsvFile::where(std::size_t row, std::size_t column) const {
  return fmt::format("{}, column {}", where(row), quote(headings_[column]));
}

}  // namespace episweep
