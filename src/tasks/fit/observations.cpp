#include "fit/observations.hpp"

#include <algorithm>
#include <cmath>

#include "csv/cell.hpp"
#include "fit/data_clock.hpp"
#include "fit/series_kind.hpp"
#include "spec/resolve_assignments.hpp"
#include "support/error.hpp"
#include "sweep/keys.hpp"

namespace episweep {
namespace {

// Numbers are compared as numbers, since a column with a gap in it is often saved as 355030.0.
bool meets(const std::string& cell, const Entry& condition) {
  const NumberReadings found = read_number(cell);
  const bool is_number = condition.type == Entry::Type::number;
  const std::optional<double> wanted =
      is_number ? condition.value : read_number(condition.written).with_point;
  if (!wanted || !(found.with_point || found.with_comma)) return fold(cell) == fold(condition.written);
  return (found.with_point ? found.with_point : found.with_comma) == wanted;
}

CsvFile open_data(Sweep& sweep, const Entry& section) {
  Names expected = clock_columns(section);
  for (const Entry& series : section.require("series", R"(series = { deaths = "deaths" })").table())
    expected.push_back(SeriesEntry{series, section}.column());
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

// Reads one series, and works out what of it is compared with the model.
class SeriesReader {
 public:
  SeriesReader(Sweep& sweep, const SeriesEntry& source, const DataClock& clock, double population)
      : sweep_(sweep),
        model_(sweep.declaration()),
        source_(source),
        clock_(clock),
        population_(population),
        series_{&model_.path(source.entry.key, source.entry.where), source.entry.where} {}

  ObservedSeries read(const CsvFile& file) && {
    read_values(file);
    settle_units();
    const SeriesKind kind = settle_kind(source_, model_, series_, list_reports(), sweep_.notes);
    series_.errors = kind.errors;
    series_.reading =
        std::array{"a running total", "new counts", "a level"}.at(static_cast<std::size_t>(kind.counting));
    if (kind.errors != Errors::gaussian) require_people();
    series_.fits_changes = kind.counting == Counting::fresh ||
                           (kind.counting == Counting::cumulative && kind.errors != Errors::gaussian);
    series_.fits_changes ? fit_changes(kind.counting == Counting::cumulative) : fit_values(kind.counting);
    if (series_.fitted.empty())
      refuse(series_.where, "the column {} of {} has too few values to give a count of events",
             quote(source_.column()), file.name());
    return std::move(series_);
  }

 private:
  void read_values(const CsvFile& file) {
    const bool counts = series_.path->unit == "people" || series_.path->unit == population_share ||
                        series_.path->is(Output::running_total);
    const auto values = file.numbers(file.require(source_.column()),
                                     {false, counts, "", [](const std::string& cell) {
                                        return is_gap(cell) ? std::optional(not_a_number) : std::nullopt;
                                      }});
    for (const std::size_t row : clock_.rows) series_.values.push_back(values[row]);
    if (list_reports().empty())
      refuse(series_.where, "the column {} of {} has no values between start and end",
             quote(source_.column()), file.name());
  }

  std::vector<Report> list_reports() const {
    std::vector<Report> reports;
    for (std::size_t i = 0; i < clock_.days.size(); ++i) {
      if (!std::isnan(series_.values[i])) reports.push_back({clock_.days[i], series_.values[i]});
    }
    return reports;
  }

  void settle_units() {
    const Entry* units = source_.data.find("units");
    const std::vector<Report> reports = list_reports();
    const auto is_above_one = [](const Report& report) { return report.value > 1; };
    const auto is_whole = [](const Report& report) { return report.value == std::floor(report.value); };
    const bool people = units != nullptr ? units->choice({"people", "shares"}) == 0
                                         : std::ranges::any_of(reports, is_above_one) ||
                                               std::ranges::all_of(reports, is_whole);
    const bool path_is_people = series_.path->unit == "people";
    if (!people && units != nullptr && path_is_people)
      refuse(units->where, "{} counts {} in people. Give the series in people", model_.name,
             series_.path->name);
    // Only the user knows what a .mod file's variable is in, and says so by giving a population or the units.
    const bool path_is_share = model_.knows_units
                                   ? series_.path->unit == population_share
                                   : !path_is_people && (units != nullptr || !std::isnan(population_));
    is_in_shares_ = !people;
    series_.scales_to_people = people && path_is_share;
    if (series_.scales_to_people && std::isnan(population_) &&
        model_.find_parameter("population") == nullptr) {
      refuse(source_.data.where,
             "{} is observed in people, and {} works in shares. Add the population to [data], such as "
             "population = 1000000",
             series_.path->name, model_.name);
    }
  }

  // How much a count varies by chance depends on how many people it is.
  void require_people() {
    const std::string heading = fold(source_.column());
    const Names rates{"per_1", "100k", "per_million", "per_thousand", "per_capita", "por_1"};
    const bool is_rate = std::ranges::any_of(
        rates, [&](const std::string& words) { return heading.find(words) != std::string::npos; });
    if (is_rate ? !is_in_shares_ : is_in_shares_ && series_.path->unit == "people")
      refuse(series_.where,
             "{} seems to be a share or a rate, and counts of events are fitted in people. Give the series "
             "in people",
             quote(source_.column()));
    if (!is_in_shares_) return;
    double population = population_;
    const Parameter* parameter = model_.find_parameter("population");
    if (std::isnan(population) && parameter != nullptr && sweep_.ranges.gives(parameter->column))
      population = sweep_.ranges.at(parameter->column).lowest;
    if (std::isnan(population))
      refuse(
          series_.where,
          R"({} is in shares, and counts of events are fitted in people. Add the population to [data], such )"
          R"(as population = 1000000; or, if it is no count, say counts = "level")",
          quote(source_.column()));
    for (double& value : series_.values) value *= population;
    series_.scales_to_people = true;
  }

  double place_in_path(double day) const {
    const double place = day / clock_.period_days - model_.first_time;
    return std::fabs(place - std::round(place)) < 1e-9 ? std::round(place) : place;
  }

  std::optional<double> read_every() const {
    const Entry* every = source_.find("every");
    if (every == nullptr) return std::nullopt;
    if (model_.unit_of_time() == "period")
      refuse(every->where, R"(every needs the length of the model's periods, as in period = "day")");
    return every->choice({"day", "week"}) == 0 ? 1 : 7;
  }

  // A flow is so much in each of the model's periods, and a row may count another length of time.
  void warn_unless_one_period_apart(const std::vector<Report>& reports) {
    const double days = mean_days_apart(reports);
    if (!(days > 1.5 * clock_.period_days || 1.5 * days < clock_.period_days)) return;
    sweep_.notes.push_back(fmt::format(
        R"({0}: the rows are not one period apart, so {1} is taken for a stock. If it is a flow, the scale is )"
        R"(wrong: add total = total(-1) + {1}; to the model, and fit total with counts = "new")",
        series_.where, series_.path->name));
  }

  void fit_values(Counting counting) {
    const bool is_weekly = read_every() == 7;
    if (is_weekly && counting == Counting::level && source_.states("every"))
      refuse(series_.where, "{} is a level, which cannot be added up into weeks. Remove every",
             quote(source_.column()));
    const std::vector<Report> reports = list_reports();
    if (series_.errors != Errors::gaussian && !model_.knows_units) warn_unless_one_period_apart(reports);
    double next_day = -infinity;
    for (const auto [day, value] : reports) {
      if (value < 0 && series_.errors != Errors::gaussian)
        refuse(series_.where, R"({} is {:g} on {}, and a count is never negative. Say errors = "gaussian")",
               quote(source_.column()), value, clock_.name_day(day));
      if (day < next_day) continue;
      series_.fitted.push_back({Observation::whole_value, place_in_path(day), value, 1});
      if (is_weekly && counting == Counting::cumulative) next_day = day + 7;
    }
  }

  void fit_changes(bool is_cumulative) {
    CountRules rules{.is_cumulative = is_cumulative,
                     .mends = series_.errors != Errors::gaussian,
                     .first_day = model_.first_time * clock_.period_days,
                     .period_days = clock_.period_days,
                     .has_calendar = model_.unit_of_time() != "period",
                     .sum_days = read_every(),
                     .name_day = [&](double day) { return clock_.name_day(day); },
                     .where = fmt::format("{}: {}", series_.where, quote(source_.column()))};
    if (const Entry* backlogs = source_.find("backlogs")) rules.mends_backlogs = backlogs->flag();
    if (const Entry* gaps = source_.find("gaps"))
      rules.carries_gaps = gaps->choice({"carried", "missing"}) == 0;
    const CountedSeries counted = count_events(list_reports(), rules);
    for (const Count& count : counted.counts)
      series_.fitted.push_back({place_in_path(count.from), place_in_path(count.to), count.events,
                                count.days() / counted.usual_days});
    series_.usual_interval = counted.usual_days / clock_.period_days;
    series_.remarks = counted.remarks;
    sweep_.notes.insert(sweep_.notes.end(), counted.warnings.begin(), counted.warnings.end());
    if (is_cumulative) return;
    double total = 0;
    for (double& value : series_.values) value = std::isnan(value) ? value : total += value;
  }

  Sweep& sweep_;
  const Declaration& model_;
  const SeriesEntry& source_;
  const DataClock& clock_;
  double population_;
  ObservedSeries series_;
  bool is_in_shares_ = false;
};

// Such as "deaths: read as a running total, and fitted as 62 counts with negative binomial errors."
std::string describe_series(const ObservedSeries& series) {
  constexpr std::array errors{"negative binomial", "Poisson", "Gaussian"};
  Names parts{fmt::format("{}: read as {}, and fitted as {} with {} errors", series.path->name,
                          series.reading,
                          count_of(series.fitted.size(), series.fits_changes ? "count" : "level"),
                          errors.at(static_cast<std::size_t>(series.errors)))};
  parts.insert(parts.end(), series.remarks.begin(), series.remarks.end());
  return join(parts, "; ") + ".";
}

}  // namespace

Observations read_observations(Sweep& sweep, const Entry& section) {
  section.allow_only(keys_in("data"));
  const CsvFile file = open_data(sweep, section);
  Observations observed;
  if (const Entry* population = section.find("population")) {
    observed.population = population->number();
    if (observed.population <= 0) population->refuse_type("a positive number");
  }
  const Declaration& model = sweep.declaration();
  const DataClock clock = read_clock(sweep, file, section);
  if (clock.start) observed.start = clock.name_day(0);
  observed.remarks = clock.remarks;
  for (const double day : clock.days) observed.times.push_back(day / clock.period_days);
  observed.periods_needed = static_cast<int>(std::min(std::ceil(observed.times.back() - 1e-9), 1e9)) +
                            (model.paths_include_end ? 0 : 1 - model.first_time);
  for (const Entry& entry : section.find("series")->table()) {
    observed.series.push_back(SeriesReader(sweep, {entry, section}, clock, observed.population).read(file));
    observed.remarks.push_back(describe_series(observed.series.back()));
    sweep.store_path(entry.key, entry.where);
  }
  if (observed.series.empty())
    refuse(section.find("series")->where,
           R"(series is empty. Name a path and its column, such as series = {{ deaths = "deaths" }})");
  return observed;
}

}  // namespace episweep
