// The one reader for every CSV file that users bring. docs/csv-files.md says what it accepts.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "csv/heading.hpp"
#include "csv/records.hpp"
#include "support/file.hpp"
#include "support/text.hpp"

namespace episweep {

// The [csv] section of a sweep file settles what a table leaves ambiguous.
struct CsvOptions {
  std::optional<char> decimal_mark;
  std::optional<bool> day_first;
};

// Says what a column of numbers holds, which decides which cells are ambiguous.
struct NumberHints {
  bool whole = false;
  bool counts = false;     // people or money, in which 1.128 may well be 1128
  std::string units = {};  // text that names the right units of time; empty if any will do
  // This function sees every cell that is not a number, and may give it a value.
  std::function<std::optional<double>(const std::string&)> special = {};
};

class CsvFile {
 public:
  // The header is the row with the most of the `expected` names; what is above it is a title.
  CsvFile(std::string text, std::string name, Names expected, const CsvOptions& options);
  // Refuses a file with too many rows without reading it into memory.
  static std::string read_bytes(const File& file, const std::string& name, const Names& expected);

  const std::string& name() const { return name_; }
  const std::string& text() const { return text_; }  // in UTF-8
  std::size_t row_count() const { return row_starts_.size(); }
  // Returns the headings, spelt as in `expected` where they match one.
  const Names& headings() const { return headings_; }
  std::optional<std::size_t> find(std::string_view heading) const;
  std::size_t require(std::string_view heading) const;
  // These allow a column of notes, and a first column with no name.
  void refuse_unexpected_columns() const { refuse_unexpected_columns(expected_); }
  void refuse_unexpected_columns(const Names& allowed) const;
  // Returns the first row in which a first column with no name holds more than a row number.
  std::optional<std::size_t> find_row_names() const;
  std::string cell(std::size_t row, std::size_t column) const;

  // Drops the rows whose cell in `column` does not satisfy `keep`.
  void filter(std::size_t column, const std::function<bool(const std::string&)>& keep);
  void keep_rows(const std::vector<std::size_t>& rows);
  void for_each_cell(std::size_t column,
                     const std::function<void(std::size_t row, const std::string& cell)>& visit) const;
  std::vector<double> numbers(std::size_t column, const NumberHints& hints = {}) const;
  std::vector<int> dates(std::size_t column) const;
  bool holds_dates(std::size_t column) const;

  // These return "file:line" and "file:line, column 'name'".
  std::string where(std::size_t row) const;
  std::string where(std::size_t row, std::size_t column) const;

 private:
  std::string where_at(std::size_t offset) const;
  bool is_export(const Names& cells) const;
  void take_exported_headings(const Names& cells);
  void read_headings(const Names& cells);
  void index_rows(std::size_t start);
  bool is_comment(std::size_t start) const;
  bool lacks_heading_for_row_names(const Record& header) const;
  static bool is_notes(std::string_view heading);
  void check_heading(std::size_t column, const NumberHints& hints) const;
  void refuse_spilt_decimals(std::size_t column) const;
  std::optional<char> decimal_mark(std::size_t column) const;

  std::string text_;
  std::string name_;
  Names expected_;
  CsvOptions options_;
  char delimiter_ = ',';
  std::size_t header_start_ = 0;
  Names headings_;
  std::vector<Heading> details_;
  std::vector<std::size_t> row_starts_;
};

}  // namespace episweep
