#include "fit/series_kind.hpp"

#include <algorithm>
#include <cmath>

#include "support/error.hpp"
#include "sweep/keys.hpp"

namespace episweep {
namespace {

std::size_t count_falls(const std::vector<Report>& reports) {
  std::size_t falls = 0;
  for (std::size_t i = 1; i < reports.size(); ++i) falls += reports[i].value < reports[i - 1].value ? 1 : 0;
  return falls;
}

// A total that is revised down now and then still counts as one.
bool looks_cumulative(const std::vector<Report>& all) {
  const std::vector<Report> reports = without_zero_totals(all);
  const std::size_t falls = count_falls(reports);
  const bool ends_lower = reports.back().value < 0.8 * std::ranges::max(reports, {}, &Report::value).value;
  return falls < 2 || (!ends_lower && 10 * falls <= reports.size());
}

bool heading_says_total(const std::string& heading) {
  const std::string folded = fold(heading);
  return folded.find("cum") != std::string::npos || folded.find("total") != std::string::npos;
}

// Chance soon makes a day's new count lower than the last, but those of a few weeks or months may well rise
// throughout.
bool may_be_rising_counts(const std::vector<Report>& reports) {
  constexpr std::size_t most_rows = 15;
  constexpr double fewest_days_apart = 5;
  constexpr double most_days_apart = 35;
  if (reports.size() < 2 || reports.size() > most_rows) return false;
  const double days_apart = mean_days_apart(reports);
  return days_apart >= fewest_days_apart && days_apart <= most_days_apart;
}

bool heading_says_new(const std::string& heading) {
  const std::string folded = fold(heading);
  const Names words{"new", "daily", "weekly", "novo", "nova", "nuevo", "nueva", "diari", "incid"};
  return folded.find("cum") == std::string::npos && std::ranges::any_of(words, [&](const std::string& word) {
           return folded.starts_with(word) || folded.find("_" + word) != std::string::npos ||
                  folded.ends_with(word + "s");
         });
}

[[noreturn]] void ask_what_it_counts(const SeriesEntry& source, std::string_view doubt) {
  refuse(
      source.entry.where,
      R"({0}. Say what the series holds, as in series.{1} = {{ column = "{2}", counts = "new" }}. That is )"
      R"("new" for the events since the last row, "cumulative" for their running total, and "level" for )"
      "anything else",
      doubt, source.entry.key, source.column());
}

Counting infer_counting(const SeriesEntry& source, const Declaration& model, const ObservedSeries& series,
                        const std::vector<Report>& reports) {
  const std::string column = quote(source.column());
  const std::string& path = series.path->name;
  const bool is_total = series.path->is(Output::running_total);
  if (model.knows_units && !is_total) return Counting::level;
  const bool rises = looks_cumulative(reports);
  const bool may_be_people = model.knows_units || series.scales_to_people || series.path->unit == "people" ||
                             std::ranges::all_of(reports, [](const Report& report) {
                               return report.value >= 0 && report.value == std::floor(report.value);
                             });
  if (!may_be_people && !rises) return Counting::level;
  if (!may_be_people || !is_total)
    ask_what_it_counts(source,
                       fmt::format("episweep cannot tell whether {} counts events or is a level", column));
  if (!rises)
    ask_what_it_counts(source, fmt::format("{} is a running total, and {} falls {} in {} rows", path, column,
                                           count_of(count_falls(reports), "time"), reports.size()));
  if (heading_says_new(source.column()))
    ask_what_it_counts(
        source, fmt::format("{} is a running total, and the heading {} suggests new counts", path, column));
  if (may_be_rising_counts(reports) && !heading_says_total(source.column()))
    ask_what_it_counts(
        source, fmt::format("{} has only {} rows, which may be a running total or new counts that rise",
                            column, reports.size()));
  return Counting::cumulative;
}

}  // namespace

const std::string& SeriesEntry::column() const {
  if (entry.type != Entry::Type::table) return entry.text();
  Names keys = keys_in("data");
  std::erase_if(keys, [](const std::string& key) { return !find_key("data." + key)->is_for_series; });
  keys.emplace_back("column");
  entry.allow_only(keys);
  return entry.find("column") == nullptr ? entry.key : entry.find("column")->text();
}

const Entry* SeriesEntry::find(std::string_view key) const {
  return states(key) ? entry.find(key) : data.find(key);
}

SeriesKind settle_kind(const SeriesEntry& source, const Declaration& model, const ObservedSeries& series,
                       const std::vector<Report>& reports, Names& notes) {
  std::optional<Errors> errors;
  if (const Entry* given = source.find("errors")) errors = static_cast<Errors>(given->choice(error_names()));
  Counting counting{};
  if (const Entry* given = source.find("counts")) {
    counting = static_cast<Counting>(given->choice({"cumulative", "new", "level"}));
  } else if (errors == Errors::gaussian) {
    // Gaussian errors are on the values as they stand, whether those are totals or levels.
    const bool is_total = series.path->is(Output::running_total);
    counting = is_total ? Counting::cumulative : Counting::level;
    if (is_total && model.knows_units && (!looks_cumulative(reports) || heading_says_new(source.column())))
      notes.push_back(
          fmt::format(R"({}: {} is fitted as a running total. If it holds new counts, say counts = "new")",
                      source.entry.where, quote(source.column())));
  } else {
    counting = infer_counting(source, model, series, reports);
  }
  constexpr std::size_t too_many_to_rise_by_chance = 30;
  if (counting == Counting::fresh && reports.size() >= too_many_to_rise_by_chance &&
      count_falls(reports) == 0)
    notes.push_back(fmt::format(R"({}: {} never falls. If it is a running total, say counts = "cumulative")",
                                source.entry.where, quote(source.column())));
  return {counting,
          errors.value_or(counting == Counting::level ? Errors::gaussian : Errors::negative_binomial)};
}

}  // namespace episweep
