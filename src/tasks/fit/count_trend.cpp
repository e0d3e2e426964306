#include "fit/count_trend.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "show/statistics.hpp"

namespace episweep {
namespace {

// Half an event is added to a count before its logarithm is taken, so that 0 has one.
constexpr double half_event = 0.5;

struct LogRate {
  double day;
  double value;
};

// The line of Theil and Sen, whose slope is the median of the slopes between all pairs.
double robust_line_at(double day, const std::vector<LogRate>& points) {
  std::vector<double> slopes;
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j)
      slopes.push_back((points[i].value - points[j].value) / (points[i].day - points[j].day));
  }
  const double slope = median_of(slopes);
  std::vector<double> heights;
  for (const LogRate& point : points) heights.push_back(point.value + slope * (day - point.day));
  return median_of(heights);
}

// The mean daily count in the seven days around this one. It is nothing if some of those are unknown.
std::optional<double> weekly_mean_around(const Counts& counts, std::size_t index) {
  const double from = counts[index].from - 3;
  const double to = counts[index].to + 3;
  double events = 0;
  double days = 0;
  for (std::size_t i = index - std::min<std::size_t>(index, 3); i < std::min(counts.size(), index + 4); ++i) {
    const double overlap = std::max(0.0, std::min(to, counts[i].to) - std::max(from, counts[i].from));
    events += overlap * counts[i].rate();
    days += overlap;
  }
  return days > 6.5 ? std::optional(events / days) : std::nullopt;
}

}  // namespace

double median_of(std::vector<double> values) {
  if (values.empty()) return 0;
  std::ranges::sort(values);
  return quantile_of_sorted(values, 0.5);
}

std::vector<double> expected_from_neighbours(const Counts& counts, std::size_t reach) {
  const std::size_t width = std::min(counts.size(), 2 * reach + 1);
  const auto middle = [&](std::size_t i) { return (counts[i].from + counts[i].to) / 2; };
  std::vector<double> expected;
  for (std::size_t index = 0; index < counts.size(); ++index) {
    const std::size_t first = std::min(index - std::min(index, reach), counts.size() - width);
    std::vector<LogRate> points;
    for (std::size_t i = first; i < first + width; ++i) {
      if (i != index && counts[i].events >= 0)
        points.push_back({middle(i), std::log((counts[i].events + half_event) / counts[i].days())});
    }
    const double rate = points.empty() ? 0 : std::exp(robust_line_at(middle(index), points));
    expected.push_back(std::max(0.0, rate * counts[index].days() - half_event));
  }
  return expected;
}

double scatter_around(const Counts& counts, const std::vector<double>& expected) {
  constexpr double enough_events = 10;  // for more than chance to show in a count's error
  constexpr double sd_per_median_error = 1.4826;
  std::vector<double> errors;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (expected[i] >= enough_events && counts[i].events >= 0)
      errors.push_back(std::fabs(std::log((counts[i].events + half_event) / (expected[i] + half_event))));
  }
  return errors.size() < 5 ? 0.5 : sd_per_median_error * median_of(errors);
}

// A weighted analysis of variance, by the day of the week, of each count's ratio to its week's mean.
bool has_weekly_cycle(const Counts& counts) {
  constexpr double fewest_days = 20;
  constexpr double significant = 4;         // an F ratio that chance gives about one time in a hundred
  constexpr double least_amplitude = 0.03;  // as a standard deviation among the days of the week
  struct Weekday {
    double weight = 0;
    double sum = 0;
  };
  std::array<Weekday, 7> weekdays{};
  Weekday all;
  double squares = 0;
  double used = 0;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    const std::optional<double> mean = weekly_mean_around(counts, i);
    if (counts[i].days() != 1 || !mean || *mean < 1) continue;
    const double ratio = counts[i].events / *mean;
    const double weight = *mean / (1 + 0.1 * *mean);  // the inverse of a typical variance of that ratio
    for (Weekday* group : {&all, &weekdays.at(static_cast<std::size_t>(counts[i].to) % 7)})
      *group = {group->weight + weight, group->sum + weight * ratio};
    squares += weight * ratio * ratio;
    ++used;
  }
  if (used < fewest_days) return false;
  double explained = 0;
  for (const Weekday& day : weekdays) explained += day.weight > 0 ? day.sum * day.sum / day.weight : 0;
  const double between = explained - all.sum * all.sum / all.weight;
  return between / 6 > significant * (squares - explained) / (used - 7) &&
         between / all.weight > least_amplitude * least_amplitude;
}

}  // namespace episweep
