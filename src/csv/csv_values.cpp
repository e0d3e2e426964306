// Reading a CSV column as numbers or dates. A cell with two readings takes the one that its column's other
// cells show, then the other columns'; with no such evidence it is refused, never guessed.
#include "csv/cell.hpp"
#include "csv/csv_file.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// Which of two conventions the cells seen so far require.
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

std::vector<double> CsvFile::numbers(
    std::size_t column, const std::function<std::optional<double>(const std::string&)>& special) const {
  std::vector<double> values(row_count());
  std::optional<std::optional<char>> inferred;  // looked for only once a cell needs it
  for_each_cell(column, [&](std::size_t row, const std::string& cell) {
    const auto [point, comma] = read_number(cell, in_percent_[column]);
    std::optional<char> mark = options_.decimal_mark;
    if (!mark && point && comma && *point != *comma) {
      if (!inferred) inferred = decimal_mark(column);
      // Where commas separate the columns, a point with nothing against it is a decimal point.
      mark = *inferred || delimiter_ != ',' || cell.find(',') != std::string::npos ? *inferred : '.';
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
    if (!value && special) value = special(cell);
    if (!value)
      refuse(where(row, column), "{}. Give a number",
             cell.empty() ? "the cell is empty" : quote(cell) + " is not a number");
    values[row] = *value;
  });
  return values;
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
    if (!day)
      refuse(where(row, column), "{} is not a date like the others. Write it as 2020-03-25", quote(cell));
    days.push_back(*day);
  });
  return days;
}

}  // namespace episweep
