// Reading a CSV column as numbers or dates. A cell with two readings takes the one that its column's other
// cells show, then the other columns'; with no such evidence it is refused, never guessed.
#include <algorithm>

#include "csv/cell.hpp"
#include "csv/csv_file.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// Records which of two conventions the cells seen so far require.
struct Evidence {
  bool first = false;
  bool second = false;

  void add(bool fits_first, bool fits_second) {
    first = first || (fits_first && !fits_second);
    second = second || (fits_second && !fits_first);
  }
  bool is_silent() const { return !first && !second; }
  bool is_clear() const { return first != second; }
};

std::string explain_lack_of_number(const std::string& cell, const Path& file) {
  if (cell.empty()) return "the cell is empty. Give a number";
  const bool may_be_label = fold(file.extension().string()) == "dta" && !is_gap(cell);
  return explain_calendar_period(cell).value_or(
      fmt::format("{} is not a number. {}", quote(cell),
                  may_be_label ? "If it is a value label, and the number under it is meant, detach the "
                                 "labels in Stata with `label values VARIABLE .`"
                               : "Give a number"));
}

std::string explain_lack_of_date(const std::string& cell) {
  if (cell.size() == 5 && read_number(cell).with_point >= 10000)
    return fmt::format(
        "{} looks like a count of days, which Excel and Stata start from different years. Give the column "
        "the format of a date, and save the file again",
        quote(cell));
  return explain_calendar_period(cell).value_or(quote(cell) +
                                                " is not a date like the others. Write it as 2020-03-25");
}

}  // namespace

std::optional<char> CsvFile::decimal_mark(std::size_t column) const {
  Evidence evidence;
  const auto weigh = [&](std::size_t /*row*/, const std::string& cell) {
    const NumberReadings readings = read_number(cell);
    evidence.add(readings.with_point.has_value(), readings.with_comma.has_value());
  };
  for_each_cell(column, weigh);
  const bool column_is_silent = evidence.is_silent();
  for (std::size_t other = 0; column_is_silent && other < headings_.size(); ++other) {
    if (other != column && contains(expected_, headings_[other])) for_each_cell(other, weigh);
  }
  if (evidence.is_clear()) return evidence.first ? '.' : ',';
  return std::nullopt;
}

void CsvFile::check_heading(std::size_t column, const NumberHints& hints) const {
  const Heading& heading = details_[column];
  if (heading.is_scaled)
    refuse(where_at(header_start_),
           "the heading {} names a scale. Give the plain numbers, under the heading {}",
           quote(heading.written), quote(headings_[column]));
  if (heading.time_unit && !hints.units.empty() && !mentions_time_unit(hints.units, *heading.time_unit))
    refuse(where_at(header_start_),
           "the heading {} speaks of {}s, and the column is to hold {}. Convert it, or if it "
           "is right, head it {} alone",
           quote(heading.written), *heading.time_unit, hints.units, quote(headings_[column]));
}

// Where commas separate the columns, 1,25 would be read as the number 1 and a note that says 25.
void CsvFile::refuse_spilt_decimals(std::size_t column) const {
  const auto notes =
      std::find_if(headings_.begin() + static_cast<std::ptrdiff_t>(column), headings_.end(), is_notes);
  if (delimiter_ != ',' || options_.decimal_mark || notes == headings_.end()) return;
  const auto is_digits = [](std::string_view text) {
    return !text.empty() && text.find_first_not_of("-0123456789") == std::string::npos;
  };
  std::optional<std::size_t> suspect;
  bool cleared = false;
  Record record;
  for (std::size_t row = 0; row < row_count() && !cleared; ++row) {
    read_record(text_, row_starts_[row], delimiter_, record);
    record.cells.resize(headings_.size());
    cleared = !is_digits(record.cells[column]);
    if (!suspect && is_digits(record.cells[notes - headings_.begin()])) suspect = row;
  }
  if (suspect && !cleared && decimal_mark(column) != '.')
    refuse(
        where(*suspect),
        R"(the note here is a number, so a decimal comma may have split a cell in two. Separate the columns )"
        R"(with semicolons; or, if the file is right, add decimal = "." in a [csv] section)");
}

std::vector<double> CsvFile::numbers(std::size_t column, const NumberHints& hints) const {
  check_heading(column, hints);
  if (!hints.whole) refuse_spilt_decimals(column);
  std::vector<double> values(row_count());
  std::optional<std::optional<char>> inferred;  // looked for only once a cell needs it
  for_each_cell(column, [&](std::size_t row, const std::string& cell) {
    const auto [point, comma] = read_number(cell, details_[column].in_percent);
    std::optional<char> mark = options_.decimal_mark;
    if (!mark && point && comma && *point != *comma) {
      if (!inferred) inferred = decimal_mark(column);
      // Where commas separate the columns, a point is a decimal point by default, except in a count.
      mark =
          *inferred || delimiter_ != ',' || hints.counts || hints.whole || cell.find(',') != std::string::npos
              ? *inferred
              : '.';
      if (!mark) {
        refuse(
            where(row, column),
            R"({} could be {} or {}. Say which with decimal = "." or decimal = "," in a [csv] section of the sweep or fit file)",
            quote(cell), *point, *comma);
      }
    }
    std::optional<double> value = mark == ',' || (!mark && !point) ? comma : point;
    if (!value && (point || comma))
      refuse(where(row, column),
             R"({} is no number with decimal = "{}". Correct the cell or the [csv] section)", quote(cell),
             *mark);
    if (!value && hints.special) value = hints.special(cell);
    if (!value) refuse(where(row, column), "{}", explain_lack_of_number(cell, name_));
    values[row] = *value;
  });
  return values;
}

bool CsvFile::holds_dates(std::size_t column) const {
  return is_date(cell(0, column)) && is_date(cell(row_count() - 1, column));
}

std::vector<int> CsvFile::dates(std::size_t column) const {
  std::vector<DateReadings> readings;
  Evidence evidence;
  for_each_cell(column, [&](std::size_t /*row*/, const std::string& cell) {
    readings.push_back(read_date(cell));
    evidence.add(readings.back().day_first.has_value(), readings.back().month_first.has_value());
  });
  std::optional<bool> day_first = options_.day_first;
  if (!day_first && !evidence.is_silent()) day_first = evidence.first;
  std::vector<int> days;
  for_each_cell(column, [&](std::size_t row, const std::string& cell) {
    const DateReadings& reading = readings[row];
    if (!day_first && reading.day_first != reading.month_first) {
      refuse(
          where(row, column),
          R"({} could have the day or the month first. Say which with dates = "day-first" or dates = "month-first" in a [csv] section)",
          quote(cell));
    }
    const std::optional<int> day = day_first.value_or(true) ? reading.day_first : reading.month_first;
    if (!day) refuse(where(row, column), "{}", explain_lack_of_date(cell));
    days.push_back(*day);
  });
  return days;
}

}  // namespace episweep
