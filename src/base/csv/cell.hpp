// Numbers and dates as people type them.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace episweep {

// Holds what a cell means if the decimal mark is a point, and if it is a comma. "1.889" is 1.889 or 1889;
// "0,5" has only the second reading; "12" is the same in both.
struct NumberReadings {
  std::optional<double> with_point;
  std::optional<double> with_comma;
};

// With `percent`, the cell is read as if it ended in %.
NumberReadings read_number(std::string_view cell, bool percent = false);

// Both readings are in days since 1970. They agree for an ISO date, and for one with a month's name.
struct DateReadings {
  std::optional<int> day_first;
  std::optional<int> month_first;
};

DateReadings read_date(std::string_view cell);
bool is_date(std::string_view cell);
std::optional<int> day_number(int year, int month, int day);
// Says why a week, month or quarter such as 2020w10 is no date, and what to do. Other cells give nothing.
std::optional<std::string> explain_calendar_period(std::string_view cell);

// Returns whether the cell is empty, or holds a usual word for a missing value.
bool is_gap(std::string_view cell);

}  // namespace episweep
