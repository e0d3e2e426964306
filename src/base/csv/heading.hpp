// What a column's heading says beside its name, as in "IFR (%)" or "population (thousands)".
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace episweep {

struct Heading {
  explicit Heading(std::string_view cell);

  std::string written;
  std::string bare_name;  // without what is in brackets
  bool in_percent = false;
  bool is_scaled = false;                // in thousands, per 100,000, as a logarithm and the like
  std::optional<std::string> time_unit;  // minute, hour, day, week, month or year
};

// Returns whether the text, such as a parameter's name and unit, speaks of this unit of time.
bool mentions_time_unit(std::string_view text, std::string_view unit);

}  // namespace episweep
