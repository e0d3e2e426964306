// Places the rows of a file of observations on the model's clock.
#pragma once

#include <map>

#include "csv/csv_file.hpp"
#include "sweep/document.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

struct DataClock {
  std::vector<std::size_t> rows;  // those that are fitted, in order of time
  std::vector<double> days;       // since time 0, for each of those
  std::optional<int> start;       // the date of time 0 in days since 1970, if the file has dates
  std::map<double, int> dates;    // likewise, those of the rows, by their days since time 0
  double period_days = 1;
  std::string unit;  // that the file counts in, if it has no dates
  Names remarks;

  // Such as "2020-03-05", or "week 12".
  std::string name_day(double day) const;
};

// The headings that the column of times may have.
Names clock_columns(const Entry& section);
DataClock read_clock(Sweep& sweep, const CsvFile& file, const Entry& section);

}  // namespace episweep
