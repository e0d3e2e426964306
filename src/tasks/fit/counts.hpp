// From a series as it was reported to the counts of events that a fit compares with the model. docs/fit.md
// states the rules. Times are days from the model's time 0.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/text.hpp"

namespace episweep {

struct Report {
  double day;
  double value;
};

// The events after the day `from`, up to and including the day `to`.
struct Count {
  double from;
  double to;
  double events;

  double days() const { return to - from; }
  double rate() const { return events / days(); }
};

using Counts = std::vector<Count>;

struct CountRules {
  bool is_cumulative = true;
  bool mends = true;           // the totals that are revised down, and weekly cycles
  bool mends_backlogs = true;  // and likewise zeros and lone high counts
  // For new counts: whether the report after a gap includes the gap's events. By default its size decides.
  std::optional<bool> carries_gaps = {};
  double first_day = 0;                 // of the model's paths
  double period_days = 1;               // the length of the model's period
  bool has_calendar = true;             // or else the days are only periods, which make no weeks
  std::optional<double> sum_days = {};  // to add up at a time. By default the model and the series decide.
  std::function<std::string(double day)> name_day = {};
  std::string where = {};  // begins every message
};

struct CountedSeries {
  Counts counts;
  double usual_days = 1;  // of a count's interval
  Names remarks;          // on what was done to the series
  Names warnings;         // where that changed it much
};

// It is NaN for a single report.
double mean_days_apart(const std::vector<Report>& reports);
// Some files write a total of 0 on a day with no report.
std::vector<Report> without_zero_totals(const std::vector<Report>& reports);
// The reports are in order of time, and each has a value.
CountedSeries count_events(const std::vector<Report>& reports, const CountRules& rules);

}  // namespace episweep
