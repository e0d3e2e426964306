#include "fit/data_clock.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <numeric>

#include "csv/cell.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

constexpr double month_days = 365.25 / 12;

std::string iso_date(int day) {
  const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(day))};
  return fmt::format("{}-{:02}-{:02}", static_cast<int>(date.year()), static_cast<unsigned>(date.month()),
                     static_cast<unsigned>(date.day()));
}

std::optional<int> read_day(const Entry* entry) {
  if (entry == nullptr) return std::nullopt;
  if (entry->type == Entry::Type::date) return static_cast<int>(entry->value);
  const DateReadings readings = entry->type == Entry::Type::text ? read_date(entry->written) : DateReadings{};
  if (!readings.day_first || readings.day_first != readings.month_first)
    entry->refuse_type("a date, such as 2020-03-05");
  return readings.day_first;
}

// A column `day` or `week` counts from the model's time 0. Beside a date, a month or a year, it is more
// likely the day of the month or the week of the year.
void refuse_calendar_count(const CsvFile& file, const std::string& clock, const std::vector<double>& counts) {
  const auto [lowest, highest] = std::minmax_element(counts.begin(), counts.end());
  if (*lowest == 0 || *highest > (clock == "day" ? 31 : 53)) return;
  for (std::size_t column = 0; column < file.headings().size(); ++column) {
    const std::string& heading = file.headings()[column];
    const bool dated = file.holds_dates(column);
    if (!dated && !contains({"month", "year", "mes", "ano"}, fold(heading))) continue;
    refuse(
        file.where(0),
        R"({} stands beside {}, so it may be the {}. In [data], name a column of dates, as in date = "{}"; )"
        R"(or, if it counts from the model's time 0, write date = "{}")",
        quote(clock), quote(heading), clock == "day" ? "day of the month" : "week of the year",
        dated ? heading : "date", clock);
  }
}

// A .mod file's periods have no length unless the sweep says so. Then its data can only count them.
double days_in_period(const Declaration& model) {
  const std::map<std::string, double> lengths{
      {"week", 7}, {"month", month_days}, {"quarter", 3 * month_days}, {"year", 12 * month_days}};
  return lengths.contains(model.unit_of_time()) ? lengths.at(model.unit_of_time()) : 1;
}

double days_in(const std::string& unit, double period_days) {
  if (unit == "period") return period_days;
  return unit == "week" ? 7 : 1;
}

// Time 0 is `start`, or else the date of the region's initial values, or else the file's first date.
int choose_start(Sweep& sweep, const Entry& section, int first_date, Names& remarks) {
  const Declaration& model = sweep.declaration();
  const std::optional<int> given = read_day(section.find("start"));
  const int region = *sweep.tables.regions_used(sweep.ranges).begin();
  const std::string date = sweep.tables.date_of_region(region);
  const auto replaced = std::ranges::find_if(
      model.dated_parameters, [&](const std::string& name) { return sweep.sets(model.parameter(name)); });
  const bool replaces_dated_values = replaced != model.dated_parameters.end();
  // With no region named, values of the user's own describe some other place.
  if (date.empty() || (replaces_dated_values && !sweep.ranges.gives(model.region()->column)))
    return given.value_or(first_date);
  const int dated = read_date(date).day_first.value();
  const std::string& place = model.regions[region].full_name;
  if (given) {
    if (*given != dated && !replaces_dated_values)
      sweep.notes.push_back(fmt::format(
          "{}: the model starts from {}'s initial values of {}, and start puts those on {}. Remove start, or "
          "give {} under [parameters]",
          section.find("start")->where, place, date, iso_date(*given), model.dated_parameters[0]));
    return *given;
  }
  if (first_date != dated && replaces_dated_values)
    refuse(section.where,
           "{}'s initial values are those of {}, the series begins on {}, and {} is your own. Say which date "
           "is the model's time 0, as in start = {}",
           place, date, iso_date(first_date), *replaced, date);
  if (first_date < dated) remarks.push_back(fmt::format("The rows before {} are left out.", date));
  return dated;
}

// Each row's days since time 0, for a file that has no dates.
std::vector<double> read_counted_days(const CsvFile& file, std::size_t column, const Entry& section,
                                      const DataClock& clock) {
  for (const char* key : {"start", "end"}) {
    if (const Entry* date = section.find(key))
      refuse(date->where, "{} needs a date column, and {} counts in {}s. Remove it", key, file.name(),
             clock.unit);
  }
  std::vector<double> days = read_numbers(file, column, {0, clock.unit, "", 0, Range::at_least(0), ""});
  if (section.find("date") == nullptr && clock.unit != "period")
    refuse_calendar_count(file, clock.unit, days);
  for (double& day : days) day *= days_in(clock.unit, clock.period_days);
  return days;
}

// Months differ in length, so they are counted on the calendar, to the end of each day.
double months_between(int start, int end) {
  using std::chrono::year_month_day;
  const year_month_day first{std::chrono::sys_days(std::chrono::days(start))};
  const year_month_day last{std::chrono::sys_days(std::chrono::days(end))};
  const auto part_of_month = [](const year_month_day& date) {
    const year_month_day month_end{date.year() / date.month() / std::chrono::last};
    return static_cast<double>(static_cast<unsigned>(date.day())) / static_cast<unsigned>(month_end.day());
  };
  const auto months =
      static_cast<double>((last.year() / last.month() - first.year() / first.month()).count());
  return first.day() == last.day() ? months : months + part_of_month(last) - part_of_month(first);
}

// The same for one with dates, with NaN for a row outside the window.
std::vector<double> read_dated_days(Sweep& sweep, const std::vector<int>& dates, const Entry& section,
                                    DataClock& clock) {
  const int start = choose_start(sweep, section, std::ranges::min(dates), clock.remarks);
  const int end = read_day(section.find("end")).value_or(std::ranges::max(dates));
  clock.start = start;
  std::vector<double> days;
  for (const int date : dates) {
    const double day =
        clock.period_days < month_days ? date - start : month_days * months_between(start, date);
    days.push_back(date < start || date > end ? not_a_number : day);
    clock.dates[day] = date;
  }
  const Parameter* region = sweep.declaration().region();
  const int place = *sweep.tables.regions_used(sweep.ranges).begin();
  clock.remarks.push_back(
      fmt::format("Time 0 is {}{}.", iso_date(start),
                  region == nullptr ? "" : ", and the region is " + sweep.tables.labels(*region)[place]));
  return days;
}

// The rows in the window, in order of time.
std::vector<std::size_t> order_rows(const CsvFile& file, const std::vector<double>& days,
                                    const Entry& section, const DataClock& clock) {
  std::vector<std::size_t> rows(days.size());
  std::iota(rows.begin(), rows.end(), 0);
  std::erase_if(rows, [&](std::size_t row) { return std::isnan(days[row]); });
  if (rows.empty())
    refuse(section.where,
           "no row of {} lies between the model's start, {}, and the end. Correct start or end", file.name(),
           clock.name_day(0));
  std::stable_sort(rows.begin(), rows.end(), [&](std::size_t a, std::size_t b) { return days[a] < days[b]; });
  const auto repeat = std::adjacent_find(rows.begin(), rows.end(),
                                         [&](std::size_t a, std::size_t b) { return days[a] == days[b]; });
  if (repeat != rows.end()) {
    refuse(
        file.where(repeat[1]),
        R"(this row has the date of {}. If the file holds several places, choose one with where = {{ state = "SP" }})",
        file.where(repeat[0]));
  }
  return rows;
}

}  // namespace

std::string DataClock::name_day(double day) const {
  if (start) return iso_date(dates.contains(day) ? dates.at(day) : *start + static_cast<int>(day));
  return fmt::format("{} {:g}", unit, day / days_in(unit, period_days));
}

Names clock_columns(const Entry& section) {
  if (const Entry* date = section.find("date")) return {date->text()};
  return {"date", "data", "day", "week", "period"};
}

DataClock read_clock(Sweep& sweep, const CsvFile& file, const Entry& section) {
  const Declaration& model = sweep.declaration();
  const Names names = clock_columns(section);
  const auto named =
      std::ranges::find_if(names, [&](const std::string& name) { return file.find(name).has_value(); });
  const std::size_t column = file.require(named == names.end() ? names[0] : *named);
  DataClock clock{.period_days = days_in_period(model), .unit = fold(file.headings()[column])};
  const bool is_counted = contains({"day", "week", "period"}, clock.unit) && !file.holds_dates(column);
  if (model.unit_of_time() == "period" && !(is_counted && clock.unit == "period"))
    refuse(
        section.where,
        R"(the data are in real time, so the model's periods need a length. Add it at the top of the file, as in period = "week")");
  std::vector<double> days = is_counted ? read_counted_days(file, column, section, clock)
                                        : read_dated_days(sweep, file.dates(column), section, clock);
  const auto is_early = [&](double day) { return day < model.first_time * clock.period_days; };
  if (const std::uint64_t early = std::ranges::count_if(days, is_early); early > 0)
    sweep.notes.push_back(
        fmt::format("{}: the model's paths begin at the end of period 1, so the data's first {} not fitted",
                    section.where, early == 1 ? "row is" : count_of(early, "row") + " are"));
  std::ranges::replace_if(days, is_early, not_a_number);
  clock.rows = order_rows(file, days, section, clock);
  for (const std::size_t row : clock.rows) clock.days.push_back(days[row]);
  return clock;
}

}  // namespace episweep
