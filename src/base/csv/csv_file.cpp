// Finding a CSV file's header and rows. csv_values.cpp reads the cells.
#include "csv/csv_file.hpp"

#include <algorithm>
#include <cmath>

#include "csv/cell.hpp"
#include "csv/header_search.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/signatures.hpp"

namespace episweep {
namespace {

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

// Unlike a comment, a cell must not be garbled: a condition on a name would silently lose some of its rows.
std::string decode_table(std::string bytes, std::string_view name) {
  if (is_utf8(bytes)) return decode_text(std::move(bytes), name);
  std::string text = decode_text(bytes, name);
  bool has_utf8_accent = false;
  std::size_t other_line = 0;
  std::string_view rest = bytes;
  for (std::size_t line = 1; !rest.empty(); ++line) {
    const std::string_view row = rest.substr(0, std::min(rest.find('\n'), rest.size() - 1) + 1);
    rest.remove_prefix(row.size());
    if (is_utf8(row)) {
      has_utf8_accent = has_utf8_accent || row.find('\xC3') != std::string_view::npos;
    } else if (other_line == 0) {
      other_line = line;
    }
  }
  if (has_utf8_accent)
    refuse(fmt::format("{}:{}", name, other_line),
           "the file is UTF-8 but for a character on this line. Retype it, and save the file as UTF-8");
  // A wrong encoding leaves U+FFFD, or the control characters from U+0080 to U+009F.
  const auto is_control = [](unsigned char lead, unsigned char next) { return lead == 0xC2 && next < 0xA0; };
  if (text.find("\uFFFD") != std::string::npos ||
      std::adjacent_find(text.begin(), text.end(), is_control) != text.end())
    refuse(name,
           "its accented letters do not show which encoding it is in. Save it as UTF-8, which Excel calls "
           "CSV UTF-8");
  return text;
}

}  // namespace

std::string CsvFile::read_bytes(const File& file, const std::string& name, const Names& expected) {
  if (file.size() > limits::csv_bytes)
    refuse(name, "it is larger than {}, which is the limit. Split it", format_bytes(limits::csv_bytes));
  std::string piece = file.read_start(std::size_t{1} << 20U);
  if (file.size() > 2 * limits::table_rows && find_binary_format(piece) == nullptr) {
    const std::string start = decode_text(piece.substr(0, piece.rfind('\n')), name);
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
    : text_(decode_table(std::move(text), name)),
      name_(std::move(name)),
      expected_(std::move(expected)),
      options_(options) {
  const HeaderPlace place = find_header(text_, expected_);
  header_start_ = place.start;
  delimiter_ = place.in_rows;
  Record header;
  read_record(text_, header_start_, place.delimiter, header);
  if (header.is_blank()) refuse(name_, "it is empty. It needs a row of column names, then the data");
  if (header.unclosed_quote) refuse(where_at(header_start_), "a quote opens and never closes");
  if (lacks_heading_for_row_names(header)) header.cells.insert(header.cells.begin(), "");
  read_headings(header.cells);
  index_rows(header.end);
  if (row_starts_.empty()) refuse(where_at(header_start_), "there are no rows under this header");
}

bool CsvFile::is_export(const Names& cells) const {
  return std::ranges::all_of(Names{"status", "reason"}, [&](const std::string& name) {
    return contains(cells, name) && contains(expected_, name);
  });
}

// An export spells its names exactly, and its other columns are results, however like a name they look.
void CsvFile::take_exported_headings(const Names& cells) {
  headings_ = cells;
  for (const std::string& cell : cells) details_.emplace_back(cell);
  for (const std::string& name : expected_) {
    if (std::ranges::count(cells, name) > 1)
      refuse(where_at(header_start_), "two columns are named {}. Remove one", quote(name));
  }
}

void CsvFile::read_headings(const Names& cells) {
  constexpr std::size_t max_columns = 20000;
  if (cells.size() > max_columns)
    refuse(where_at(header_start_), "there are more than {} columns", max_columns);
  if (is_export(cells)) return take_exported_headings(cells);
  // A name in full comes before one with a remark: "deaths" before "deaths (per 100k)".
  Names in_full;
  for (const std::string& cell : cells) {
    if (const std::string* known = match_name(cell, expected_)) in_full.push_back(*known);
  }
  for (const std::string& cell : cells) {
    Heading& details = details_.emplace_back(cell);
    const std::string* known = match_name(cell, expected_);
    // A caller that names the whole heading, with its remark, accepts the column's scale.
    if (known != nullptr)
      details.is_scaled = details.is_scaled && known->find_first_of("([") == std::string::npos;
    if (known == nullptr) {
      known = match_name(details.bare_name, expected_);
      if (known != nullptr && contains(in_full, *known)) known = nullptr;
    }
    if (known != nullptr && contains(headings_, *known)) {
      // "deaths (%)" folds to the same name as "deaths".
      const std::size_t other = *find(*known);
      if (details.in_percent == details_[other].in_percent)
        refuse(where_at(header_start_), "two columns are named {}. Remove one", quote(*known));
      if (details.in_percent)
        known = nullptr;
      else
        headings_[other] = details_[other].written;
    }
    headings_.push_back(known != nullptr ? *known : cell);
  }
}

// R quotes its row names, and gives them no heading at all.
bool CsvFile::lacks_heading_for_row_names(const Record& header) const {
  Record row;
  row.end = header.end;
  bool any_row = false;
  while (header.starts_quoted && row.end < text_.size()) {
    read_record(text_, row.end, delimiter_, row);
    if (row.is_blank()) continue;
    const std::optional<double> number = read_number(row.cells[0]).with_point;
    const bool is_name = row.starts_quoted && (!number || *number == std::floor(*number));
    if (!is_name || row.cells.size() != header.cells.size() + 1 || row.cells.back().empty()) return false;
    any_row = true;
  }
  return any_row;
}

// Neither a spreadsheet's #N/A nor a label such as #3, in a column that is not read, starts a comment.
bool CsvFile::is_comment(std::size_t start) const {
  const std::string_view line = trim(std::string_view(text_).substr(start, text_.find('\n', start) - start));
  if (!line.starts_with('#')) return false;
  const std::string_view first = trim(line.substr(0, line.find(delimiter_)));
  if (contains(
          {"#N/A", "#N/D", "#REF!", "#DIV/0!", "#NUM!", "#VALUE!", "#VALOR!", "#NAME?", "#NOME?", "#NULL!"},
          first))
    return false;
  const bool is_numbered =
      first.size() > 1 && first.find_first_not_of("0123456789", 1) == std::string_view::npos;
  return !is_numbered || contains(expected_, headings_[0]);
}

void CsvFile::index_rows(std::size_t start) {
  Record record;
  for (; start < text_.size(); start = record.end) {
    if (is_comment(start)) {
      record.end = std::min(text_.find('\n', start), text_.size() - 1) + 1;
      continue;
    }
    read_record(text_, start, delimiter_, record);
    if (record.unclosed_quote) refuse(where_at(start), "a quote opens and never closes");
    if (record.is_blank()) continue;
    // An unnamed first column is the row names that pandas and R write.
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
  if (std::count_if(headings_.begin(), headings_.end(),
                    [](const std::string& other) { return is_date(other); }) > 2)
    refuse(where_at(header_start_),
           "the table is wide, with a column for each date. Transpose it, so that each date has a row");
  Names present;
  for (const std::string& other : headings_) {
    if (!other.empty() && present.size() < 20) present.push_back(quote(other));
  }
  refuse(where_at(header_start_), "there is no column {}. Add it, or rename one of {}", quote(heading),
         join(present));
}

bool CsvFile::is_notes(std::string_view heading) {
  return contains({"note", "notes", "remark", "remarks", "comment", "comments", "source", "obs", "fonte"},
                  fold(heading));
}

std::optional<std::size_t> CsvFile::find_row_names() const {
  std::optional<std::size_t> found;
  if (!headings_[0].empty()) return found;
  for_each_cell(0, [&](std::size_t row, const std::string& cell) {
    if (!found && cell.find_first_not_of("0123456789") != std::string::npos) found = row;
  });
  return found;
}

std::string CsvFile::cell(std::size_t row, std::size_t column) const {
  Record record;
  read_record(text_, row_starts_[row], delimiter_, record);
  return column < record.cells.size() ? record.cells[column] : "";
}

void CsvFile::refuse_unexpected_columns(const Names& allowed) const {
  for (const std::string& heading : headings_) {
    if (heading.empty() || contains(allowed, heading) || is_notes(heading)) continue;
    refuse(where_at(header_start_), "unknown column {}. {} (A column named notes is ignored.)",
           quote(heading), suggest(heading, allowed));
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
    if (keep(cell)) kept.push_back(row);
  });
  keep_rows(kept);
}

void CsvFile::keep_rows(const std::vector<std::size_t>& rows) {
  std::vector<std::size_t> kept;
  for (const std::size_t row : rows) kept.push_back(row_starts_[row]);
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
