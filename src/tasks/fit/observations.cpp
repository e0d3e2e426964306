// [data]: observed series, placed on the model's clock.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <numeric>

#include "csv/cell.hpp"
#include "fit/fit_file.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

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

// Numbers are compared as numbers, since a column with a gap in it is often saved as 355030.0.
bool meets(const std::string& cell, const Entry& condition) {
  const NumberReadings found = read_number(cell);
  const bool is_number = condition.type == Entry::Type::number;
  const std::optional<double> wanted =
      is_number ? condition.value : read_number(condition.written).with_point;
  if (!wanted || !(found.with_point || found.with_comma)) return fold(cell) == fold(condition.written);
  return (found.with_point ? found.with_point : found.with_comma) == wanted;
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

CsvFile open_data(Sweep& sweep, const Entry& section, const Names& clock_columns) {
  Names expected = clock_columns;
  for (const Entry& series : section.require("series", R"(series = { deaths = "deaths" })").table())
    expected.push_back(series.text());
  const std::vector<Entry> conditions =
      section.find("where") == nullptr ? std::vector<Entry>{} : section.find("where")->table();
  for (const Entry& condition : conditions) expected.push_back(condition.key);
  const Entry& name = section.require("file", R"(file = "observed.csv")");
  CsvFile file = sweep.files.read_csv(name.text(), expected, name.where);
  for (const Entry& condition : conditions) {
    Names seen;
    file.filter(file.require(condition.key), [&](const std::string& cell) {
      if (seen.size() < 100 && !contains(seen, cell)) seen.push_back(cell);
      return meets(cell, condition);
    });
    if (file.row_count() == 0)
      refuse(condition.where, "no row of {} has {} = {}. {}", file.name(), condition.key,
             quote(condition.written), suggest(condition.written, seen));
  }
  return file;
}

// A .mod file's periods have no length unless the sweep says so. Then its data can only count them.
double days_in_period(const Declaration& model) {
  const std::map<std::string, double> lengths{
      {"week", 7}, {"month", 365.25 / 12}, {"quarter", 365.25 / 4}, {"year", 365.25}};
  return lengths.contains(model.unit_of_time()) ? lengths.at(model.unit_of_time()) : 1;
}

// Each row's days since the start; NaN for a row outside the window.
std::vector<double> read_days(const CsvFile& file, const Entry& section, const Names& clock_columns,
                              const Declaration& model, std::string& start_text) {
  const auto named = std::find_if(clock_columns.begin(), clock_columns.end(),
                                  [&](const std::string& name) { return file.find(name).has_value(); });
  const std::size_t column = file.require(named == clock_columns.end() ? clock_columns[0] : *named);
  const std::string clock = fold(file.headings()[column]);
  const bool counts = contains({"day", "week", "period"}, clock) && !file.holds_dates(column);
  if (model.unit_of_time() == "period" && !(counts && clock == "period"))
    refuse(
        section.where,
        R"(the data are in real time, so the model's periods need a length. Add it at the top of the file, as in period = "week")");
  if (counts) {
    for (const char* key : {"start", "end"}) {
      if (const Entry* date = section.find(key))
        refuse(date->where, "{} needs a date column, and {} counts in {}s. Remove it", key, file.name(),
               clock);
    }
    std::vector<double> days = read_numbers(file, column, {0, clock, "", 0, Range::at_least(0), ""});
    if (section.find("date") == nullptr && clock != "period") refuse_calendar_count(file, clock, days);
    for (double& day : days) day *= clock == "period" ? days_in_period(model) : (clock == "week" ? 7 : 1);
    return days;
  }
  const std::vector<int> dates = file.dates(column);
  const int start = read_day(section.find("start")).value_or(*std::min_element(dates.begin(), dates.end()));
  const int end = read_day(section.find("end")).value_or(*std::max_element(dates.begin(), dates.end()));
  start_text = iso_date(start);
  std::vector<double> days(dates.size());
  std::transform(dates.begin(), dates.end(), days.begin(),
                 [&](int date) { return date < start || date > end ? not_a_number : date - start; });
  return days;
}

// The rows in the window, in order of time.
std::vector<std::size_t> order_rows(const CsvFile& file, const std::vector<double>& days,
                                    const Entry& section) {
  std::vector<std::size_t> rows(days.size());
  std::iota(rows.begin(), rows.end(), 0);
  std::erase_if(rows, [&](std::size_t row) { return std::isnan(days[row]); });
  if (rows.empty())
    refuse(section.where, "no row of {} is dated between start and end. Correct those dates", file.name());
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

void warn_of_falls(const CsvFile& file, const std::vector<std::size_t>& rows, const ObservedSeries& series,
                   Names& notes) {
  if (!contains({"cases", "deaths"}, series.path->name)) return;
  std::uint64_t falls = 0;
  std::string first;
  double last = -infinity;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (series.values[i] < last && falls++ == 0)
      first = fmt::format("{}: cumulative {} fall from {} to {}", file.where(rows[i]), series.path->name,
                          last, series.values[i]);
    if (!std::isnan(series.values[i])) last = series.values[i];
  }
  if (falls > 0)
    notes.push_back(
        fmt::format("{} ({} in all); they are fitted as they stand", first, count_of(falls, "fall")));
}

void settle_units(const Sweep& sweep, const Entry& section, const Observations& observed, double highest,
                  ObservedSeries& series) {
  const Entry* units = section.find("units");
  const bool people = units != nullptr ? units->choice({"people", "shares"}) == 0 : highest > 1;
  if (!people && units != nullptr && series.path->unit == "people") {
    refuse(units->where, "{} counts {} in people. Give the series in people", sweep.declaration().name,
           series.path->name);
  }
  // Only the user knows what a .mod file's variable is in, and says so by giving a population or the units.
  const bool is_share = !sweep.declaration().knows_units
                            ? units != nullptr || !std::isnan(observed.population)
                            : series.path->unit == population_share;
  series.scales_to_people = people && is_share;
  if (series.scales_to_people && std::isnan(observed.population) &&
      sweep.declaration().find_parameter("population") == nullptr) {
    refuse(section.where,
           "{} is observed in people, and {} works in shares. Add the population to [data], such as "
           "population = 1000000",
           series.path->name, sweep.declaration().name);
  }
}

}  // namespace

Observations read_observations(Sweep& sweep, const Entry& section) {
  section.allow_only({"file", "where", "date", "start", "end", "series", "units", "population"});
  const Names clock_columns = section.find("date") != nullptr
                                  ? Names{section.find("date")->text()}
                                  : Names{"date", "data", "day", "week", "period"};
  const CsvFile file = open_data(sweep, section, clock_columns);
  Observations observed;
  if (const Entry* population = section.find("population")) {
    observed.population = population->number();
    if (observed.population <= 0) population->refuse_type("a positive number");
  }
  const Declaration& model = sweep.declaration();
  std::vector<double> days = read_days(file, section, clock_columns, model, observed.start);
  const auto is_early = [&](double day) { return day < model.first_time * days_in_period(model); };
  if (const std::uint64_t early = std::count_if(days.begin(), days.end(), is_early); early > 0)
    sweep.notes.push_back(
        fmt::format("{}: the model's paths begin at the end of period 1, so the data's first {} not fitted",
                    section.where, early == 1 ? "row is" : count_of(early, "row") + " are"));
  std::replace_if(days.begin(), days.end(), is_early, not_a_number);
  const std::vector<std::size_t> rows = order_rows(file, days, section);
  for (const std::size_t row : rows) observed.times.push_back(days[row] / days_in_period(model));
  observed.periods_needed = static_cast<int>(std::min(std::ceil(observed.times.back()), 1e9)) +
                            (model.paths_include_end ? 0 : 1 - model.first_time);

  for (const Entry& entry : section.find("series")->table()) {
    ObservedSeries series{&sweep.declaration().path(entry.key, entry.where), {}};
    const bool counts = series.path->unit == "people" || series.path->unit == population_share;
    const auto values = file.numbers(file.require(entry.text()),
                                     {false, counts, "", [](const std::string& cell) {
                                        return is_gap(cell) ? std::optional(not_a_number) : std::nullopt;
                                      }});
    double highest = -infinity;
    for (const std::size_t row : rows) highest = std::fmax(highest, series.values.emplace_back(values[row]));
    if (highest == -infinity)
      refuse(entry.where, "the column {} of {} has no values between start and end", quote(entry.text()),
             file.name());
    settle_units(sweep, section, observed, highest, series);
    warn_of_falls(file, rows, series, sweep.notes);
    sweep.store_path(entry.key, entry.where);
    observed.series.push_back(std::move(series));
  }
  if (observed.series.empty())
    refuse(section.find("series")->where,
           R"(series is empty. Name a path and its column, such as series = {{ deaths = "deaths" }})");
  return observed;
}

}  // namespace episweep
