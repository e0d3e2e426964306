#include "fit/counts.hpp"

#include <algorithm>
#include <cmath>

#include "fit/count_trend.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

double usual_days_between(const std::vector<Report>& reports, double if_alone) {
  std::vector<double> gaps;
  for (std::size_t i = 1; i < reports.size(); ++i) gaps.push_back(reports[i].day - reports[i - 1].day);
  std::ranges::sort(gaps);
  return gaps.empty() ? if_alone : gaps[(gaps.size() - 1) / 2];
}

class EventCounter {
 public:
  explicit EventCounter(const CountRules& rules) : rules_(rules) {}

  CountedSeries count(const std::vector<Report>& reports) && {
    series_.usual_days = usual_days_between(reports, rules_.period_days);
    rules_.is_cumulative ? take_differences(reports) : take_new_counts(reports);
    if (rules_.mends && rules_.mends_backlogs) join_days_with_no_report();
    if (rules_.mends) mend_corrections();
    // A backlog that the weekly cycle hid may stand out among the weeks.
    if (add_up_days() && rules_.mends) mend_corrections();
    remark_on(joined_days_, "days with no report are joined to the next report");
    remark_on(dropped_days_, "days with no report are left out");
    remark_on(joined_corrections_, "a backlog or a revision is joined to the nearby counts that it corrects");
    remark_on(spread_corrections_, "a backlog or a revision is spread over all earlier counts");
    return std::move(series_);
  }

 private:
  // So many counts on either side tell what to expect of one, and twice as many may be what it corrects.
  std::size_t reach() const { return series_.usual_days < 3 && rules_.has_calendar ? 7 : 3; }
  bool follows_on(std::size_t index) const {
    return index > 0 && counts_[index - 1].to == counts_[index].from;
  }

  void remark_on(const std::vector<double>& days, std::string_view what) {
    if (days.empty()) return;
    series_.remarks.push_back(
        fmt::format("{} ({}{})", what, rules_.name_day(days[0]),
                    days.size() > 1 ? ", and " + count_of(days.size() - 1, "other") : ""));
  }

  void join_counts(std::size_t first, std::size_t last) {
    for (std::size_t i = first + 1; i <= last; ++i) counts_[first].events += counts_[i].events;
    counts_[first].to = counts_[last].to;
    erase_counts(first + 1, last + 1);
  }

  void erase_counts(std::size_t first, std::size_t end) {
    counts_.erase(counts_.begin() + static_cast<std::ptrdiff_t>(first),
                  counts_.begin() + static_cast<std::ptrdiff_t>(end));
  }

  void take_differences(const std::vector<Report>& all) {
    const std::vector<Report> reports = without_zero_totals(all);
    for (const Report& report : all) {
      if (!std::ranges::binary_search(reports, report.day, {}, &Report::day))
        joined_days_.push_back(report.day);
    }
    for (std::size_t i = 1; i < reports.size(); ++i)
      counts_.push_back({reports[i - 1].day, reports[i].day, reports[i].value - reports[i - 1].value});
    first_total_ = reports.empty() ? 0 : reports[0].value;
  }

  // A count covers the time since the last report, or after a gap perhaps only the usual time.
  void take_new_counts(const std::vector<Report>& reports) {
    std::vector<std::size_t> after_gaps;
    for (std::size_t i = 0; i < reports.size(); ++i) {
      const auto [day, events] = reports[i];
      const bool is_regular = i > 0 && day - reports[i - 1].day <= 1.5 * series_.usual_days;
      const double from = is_regular ? reports[i - 1].day : day - series_.usual_days;
      if (from < rules_.first_day) {
        first_total_ += events;
        continue;
      }
      if (!is_regular && !counts_.empty()) after_gaps.push_back(counts_.size());
      counts_.push_back({from, day, events});
    }
    if (after_gaps.empty()) return;
    const bool carries = rules_.carries_gaps ? *rules_.carries_gaps : seems_to_carry(after_gaps);
    std::vector<double> days;
    for (const std::size_t index : after_gaps) {
      days.push_back(counts_[index].to);
      if (carries) counts_[index].from = counts_[index - 1].to;
    }
    remark_on(days, carries ? "the report after a gap is taken to include the gap's events"
                            : "the events of a gap are taken to be missing, and not in the next report");
  }

  // If the reports after gaps include the gaps' events, they are as many times too high as they cover days.
  // So the slope of the one logarithm on the other is near 1, and otherwise near 0.
  bool seems_to_carry(const std::vector<std::size_t>& after_gaps) const {
    const std::vector<double> expected = expected_from_neighbours(counts_, reach());
    double products = 0;
    double squares = 0;
    for (const std::size_t index : after_gaps) {
      const double covered = std::log((counts_[index].to - counts_[index - 1].to) / counts_[index].days());
      products += covered * std::log((std::max(0.0, counts_[index].events) + 1) / (expected[index] + 1));
      squares += covered * covered;
    }
    const double slope = products / squares;
    if (slope > 0.25 && slope < 0.6 && 10 * after_gaps.size() > counts_.size())
      refuse(rules_.where,
             R"(it is unclear whether a report after a gap, as on {}, includes the gap's events. Say which, )"
             R"(with gaps = "carried" or gaps = "missing")",
             rules_.name_day(counts_[after_gaps[0]].to));
    return slope > 0.5;
  }

  // The median of the three nearest counts that are above 0, going from `index` in steps of `step`.
  std::optional<double> nearest_reports(std::ptrdiff_t index, std::ptrdiff_t step) const {
    std::vector<double> events;
    for (; index >= 0 && index < std::ssize(counts_) && events.size() < 3; index += step) {
      if (counts_[index].events > 0) events.push_back(counts_[index].events);
    }
    return events.empty() ? std::nullopt : std::optional(median_of(events));
  }

  // A 0 among counts of ten or more is a day with no report, and so is a slight fall, which only revises the
  // last total. At the series' end the events of such days are yet to come.
  void join_days_with_no_report() {
    constexpr double too_many_for_zero = 10;
    for (std::size_t first = 0; first < counts_.size(); ++first) {
      if (counts_[first].events > 0) continue;
      const std::optional<double> before = nearest_reports(static_cast<std::ptrdiff_t>(first), -1);
      const auto is_silent = [&](std::size_t i) {
        return counts_[i].events <= 0 && counts_[i].events >= -0.1 * before.value_or(0);
      };
      if (!is_silent(first)) continue;
      std::size_t next = first + 1;
      while (next < counts_.size() && is_silent(next) && follows_on(next)) ++next;
      const std::optional<double> after = nearest_reports(static_cast<std::ptrdiff_t>(next), 1);
      if (std::min(before.value_or(after.value_or(0)), after.value_or(too_many_for_zero)) <
          too_many_for_zero) {
        first = next - 1;
      } else {
        take_as_unreported(first, next);
      }
    }
  }

  // The counts from `first` up to `next`, which is the next report.
  void take_as_unreported(std::size_t first, std::size_t next) {
    const bool is_carried = rules_.is_cumulative || rules_.carries_gaps.value_or(true);
    if (is_carried && next < counts_.size() && follows_on(next)) {
      joined_days_.push_back(counts_[first].to);
      return join_counts(first, next);
    }
    dropped_days_.push_back(counts_[first].to);
    erase_counts(first, next);
  }

  // A count that is far above its neighbours, for the scatter of this series, and that stands alone.
  bool is_backlog(std::size_t index, double expected, double scatter) const {
    constexpr std::size_t fewest_counts = 10;
    constexpr double deviations = 5;
    const Count& count = counts_[index];
    const bool is_last = index + 1 == counts_.size();
    // The last week's rise may be the start of a wave.
    if (!rules_.mends_backlogs || counts_.size() < fewest_counts || index == 0 || (is_last && reach() < 7))
      return false;
    const double beside = std::max(counts_[index - 1].rate(), is_last ? 0 : counts_[index + 1].rate());
    const double error = std::sqrt(scatter * scatter + 1 / (expected + 1));
    return count.rate() > 1.5 * beside &&
           count.events > (expected + 1) * std::max(2.0, std::exp(deviations * error));
  }

  // Joins a count to the nearby ones whose errors cancel its own, if there are such. A backlog makes up for
  // earlier counts, or a later revision takes it back.
  bool join_with_what_it_corrects(std::size_t index, const std::vector<double>& expected) {
    constexpr double most_left = 0.35;  // of its error
    constexpr double cost_of_a_count = 0.01;
    const bool is_fall = counts_[index].events < 0;
    const double error = std::fabs(counts_[index].events - expected[index]);
    std::optional<std::pair<std::size_t, std::size_t>> best;
    double least_cost = most_left;
    for (std::size_t first = index - std::min(index, 2 * reach()); first <= index; ++first) {
      double events = 0;
      double usual = 0;
      for (std::size_t last = first; last < std::min(counts_.size(), index + 2 * reach() + 1); ++last) {
        if (last > first && !follows_on(last)) break;
        events += counts_[last].events;
        usual += expected[last];
        const double cost =
            std::fabs(events - usual) / error + cost_of_a_count * static_cast<double>(last - first);
        const bool may_end = last == index || (last > index && (is_fall || counts_[last].events < 0));
        if (!may_end || events < 0 || cost >= least_cost) continue;
        least_cost = cost;
        best = {first, last};
      }
    }
    if (!best) return false;
    joined_corrections_.push_back(counts_[index].to);
    join_counts(best->first, best->second);
    return true;
  }

  // The count's own events are unknown, so it is left out. What it has over or under the expected number goes
  // to all earlier events, in proportion.
  void spread_over_earlier_counts(std::size_t index, double expected) {
    double earlier = first_total_;
    for (std::size_t i = 0; i < index; ++i) earlier += counts_[i].events;
    const Count count = counts_[index];
    // A backlog that outweighs all earlier events shows that those were hardly counted.
    if (count.events - expected > earlier && follows_on(index)) {
      joined_corrections_.push_back(count.to);
      std::size_t first = index;
      while (follows_on(first)) --first;
      return join_counts(first, index);
    }
    const double factor = earlier > 0 ? std::max(0.0, 1 + (count.events - expected) / earlier) : 1;
    constexpr double many_events = 20;
    if (count.events < -std::max(many_events, earlier / 2))
      refuse(
          rules_.where,
          R"(the total loses over half of its events on {}, as if the count began again. If the rows are new )"
          R"(counts, say counts = "new". Otherwise correct the file, or end the fit before that day)",
          rules_.name_day(count.to));
    if (index > 0 && std::fabs(factor - 1) > 0.05)
      series_.warnings.push_back(fmt::format(
          "{}: the count on {} is {:g}, where about {:.0f} was to be expected. It is taken for a {}, which "
          "changes all earlier counts by {:+.0f}%{}",
          rules_.where, rules_.name_day(count.to), count.events, expected,
          count.events < 0 ? "revision" : "backlog", 100 * (factor - 1),
          count.events < 0 ? "" : ". If the events did happen then, say backlogs = false"));
    first_total_ *= factor;
    for (std::size_t i = 0; i < index; ++i) counts_[i].events *= factor;
    erase_counts(index, index + 1);
    spread_corrections_.push_back(count.to);
  }

  // Each turn leaves one count fewer at least.
  void mend_corrections() {
    for (;;) {
      const std::vector<double> expected = expected_from_neighbours(counts_, reach());
      const double scatter = scatter_around(counts_, expected);
      std::size_t index = 0;
      while (index < counts_.size() && counts_[index].events >= 0 &&
             !is_backlog(index, expected[index], scatter))
        ++index;
      if (index == counts_.size()) return;
      if (!join_with_what_it_corrects(index, expected)) spread_over_earlier_counts(index, expected[index]);
    }
  }

  // Returns false if the counts stay as they are.
  bool add_up_days() {
    const bool has_cycle = rules_.mends && rules_.has_calendar && has_weekly_cycle(counts_);
    const double usual = rules_.mends ? std::max(rules_.period_days, has_cycle ? 7.0 : 1.0) : 1;
    const double days = rules_.sum_days.value_or(usual);
    if (counts_.empty() || days < 1.5 * series_.usual_days || !rules_.has_calendar) return false;
    // A daily model's weeks end with the series, so that its latest and largest counts make a whole one.
    const double origin = rules_.period_days > 1 ? 0 : counts_.back().to;
    const auto sums_before = [&](double day) { return std::floor((day + 0.5 - origin) / days); };
    for (std::size_t first = 0; first < counts_.size(); ++first) {
      std::size_t last = first;
      while (last + 1 < counts_.size() && follows_on(last + 1) &&
             sums_before(counts_[last].to) == sums_before(counts_[first].from))
        ++last;
      join_counts(first, last);
    }
    series_.usual_days = days;
    series_.remarks.push_back(fmt::format("{}the days are added up into {}",
                                          has_cycle ? "the counts have a weekly cycle, and " : "",
                                          days == 7 ? "weeks" : "the model's periods"));
    if (has_cycle || !rules_.mends) drop_broken_weeks();
    return true;
  }

  // Part of a week may have only its high or only its low days. Where most weeks are broken, they are kept.
  void drop_broken_weeks() {
    Counts whole;
    for (std::size_t i = 0; i < counts_.size(); ++i) {
      const bool is_inside = follows_on(i) && i + 1 < counts_.size() && follows_on(i + 1);
      if (is_inside || counts_[i].days() > series_.usual_days - 1) whole.push_back(counts_[i]);
    }
    if (whole.size() == counts_.size() || 2 * whole.size() < counts_.size()) return;
    series_.remarks.back() +=
        fmt::format(", leaving out {}", count_of(counts_.size() - whole.size(), "incomplete one"));
    counts_ = std::move(whole);
  }

  const CountRules& rules_;
  CountedSeries series_;
  Counts& counts_ = series_.counts;
  double first_total_ = 0;  // the events before the first count
  // The days on which each kind of mending was done.
  std::vector<double> joined_days_;
  std::vector<double> dropped_days_;
  std::vector<double> joined_corrections_;
  std::vector<double> spread_corrections_;
};

}  // namespace

double mean_days_apart(const std::vector<Report>& reports) {
  return (reports.back().day - reports[0].day) / static_cast<double>(reports.size() - 1);
}

std::vector<Report> without_zero_totals(const std::vector<Report>& reports) {
  constexpr double too_many_to_take_back = 20;
  std::vector<Report> kept;
  for (const Report& report : reports) {
    if (report.value != 0 || kept.empty() || kept.back().value < too_many_to_take_back)
      kept.push_back(report);
  }
  return kept;
}

CountedSeries count_events(const std::vector<Report>& reports, const CountRules& rules) {
  return EventCounter(rules).count(reports);
}

}  // namespace episweep
