#include "search/standing.hpp"

#include <array>
#include <numeric>

namespace episweep {
namespace {

// Returns the row of a measure that has the largest gap in one draw's values.
std::size_t worst_row(const TrialLayout& layout, const double* values, std::size_t measure) {
  std::size_t worst = layout.first_row(measure);
  for (std::size_t row = worst, end = row + layout.length(measure); row < end; ++row) {
    if (values[layout.gap_at(row)] > values[layout.gap_at(worst)]) worst = row;
  }
  return worst;
}

double excess_of(const TrialLayout& layout, const double* values, std::size_t measure) {
  double excess = 0;
  for (std::size_t row = layout.first_row(measure), end = row + layout.length(measure); row < end; ++row) {
    if (const double gap = values[layout.gap_at(row)]; gap > 0)
      excess = std::max(excess, gap / std::fmax(values[layout.terms_at(row)], gap));
  }
  return excess;
}

constexpr std::array parts_of_standing{&Standing::objective, &Standing::excess, &Standing::miss};

double mean_of_worst(Numbers& values, double tail) {
  if (tail < 1) std::ranges::sort(values);
  const double each = std::min(1.0, largest_share(tail, values.size()));
  double sum = 0;
  for (std::size_t i = 0; i < values.size(); ++i)
    sum += std::clamp(1 - static_cast<double>(i) * each, 0.0, each) * values[i];
  return sum;
}

}  // namespace

bool Standing::is_better_than(const Standing& other) const {
  if (is_feasible() != other.is_feasible()) return is_feasible();
  return is_feasible() ? objective > other.objective : miss < other.miss;
}

std::vector<std::size_t> best_first(const std::vector<Standing>& standings) {
  std::vector<std::size_t> order(standings.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, [&](auto a, auto b) { return standings[a].is_better_than(standings[b]); });
  return order;
}

double objective_of(const TrialLayout& layout, const Trial& trial, std::size_t draw) {
  const double* values = &trial.values[draw * layout.width()];
  double objective = values[0];
  for (std::size_t index = 0; index < layout.search().measures.size(); ++index) {
    if (layout.search().measures[index].role == Measure::Role::peak)
      objective -= values[layout.gap_at(worst_row(layout, values, index))];
  }
  return objective;
}

// A measure's unit is its terms in the first trial that has any.
void Judge::choose_units(const std::vector<Trial>& trials) {
  for (std::size_t index = 0; index < units_.size(); ++index) {
    for (auto trial = trials.begin(); units_[index] == 0 && trial != trials.end(); ++trial) {
      const double terms = trial->values[layout_.terms_at(worst_row(layout_, trial->values.data(), index))];
      if (std::isnormal(terms)) units_[index] = terms;
    }
  }
}

// A point at which an inner search misses its caps ranks after those that only miss this search's.
Standing Judge::standing_of(const Trial& trial) const {
  constexpr double inner_rank = 1e100;
  const std::vector<Measure>& measures = layout_.search().measures;
  Standing standing{0, 0, 0};
  Numbers objectives;
  for (std::size_t draw = 0; draw < trial.draws; ++draw) {
    const double* values = &trial.values[draw * layout_.width()];
    if (const double miss = values[TrialLayout::inner_miss_at]; miss > 0) return {.miss = inner_rank * miss};
    if (std::isnan(objectives.emplace_back(objective_of(layout_, trial, draw)))) return {};
    for (std::size_t index = 0; index < measures.size(); ++index) {
      if (measures[index].role != Measure::Role::cap) continue;
      const double gap = values[layout_.gap_at(worst_row(layout_, values, index))];
      standing.excess = std::max(standing.excess, excess_of(layout_, values, index));
      standing.miss = std::max(standing.miss, gap / (units_[index] > 0 ? units_[index] : 1));
    }
  }
  standing.objective = mean_of_worst(objectives, layout_.search().tail);
  return standing;
}

Coroutine<std::vector<Standing>> Judge::operator()(const std::vector<Numbers>& points, std::size_t draws) {
  const std::size_t at_once =
      std::clamp<std::size_t>(200'000 / (draws * layout_.width()), 1, draws > 1 ? 32 : 256);
  std::vector<Standing> standings;
  for (std::size_t first = 0; first < points.size(); first += at_once) {
    Numbers found;  // the units, and then each standing
    if (!queue_.recall(points[first], found)) {
      std::vector<Trial> trials(std::min(at_once, points.size() - first));
      for (std::size_t i = 0; i < trials.size(); ++i)
        trials[i].point = points[first + i], trials[i].draws = draws;
      co_await queue_.solve(trials);
      choose_units(trials);
      found = units_;
      for (const Trial& trial : trials) {
        const Standing standing = standing_of(trial);
        for (const double Standing::*part : parts_of_standing) found.push_back(standing.*part);
      }
      queue_.keep(points[first], found);
    }
    std::copy_n(found.begin(), units_.size(), units_.begin());
    for (std::size_t i = units_.size(); i < found.size(); i += 3)
      standings.push_back({found[i], found[i + 1], found[i + 2]});
  }
  co_return standings;
}

Coroutine<Finding> Judge::report_miss(Numbers point) {
  Trial trial;
  trial.point = point;
  trial.draws = queue_.draws();
  co_await queue_.solve(trial);
  Finding finding;
  finding.verdict = Verdict::infeasible;
  finding.point = std::move(point);
  finding.nearest.assign(units_.size(), kernels::not_a_number);
  for (std::size_t index = 0; index < units_.size(); ++index) {
    double worst = 0;
    for (std::size_t draw = 0;
         layout_.search().measures[index].role == Measure::Role::cap && draw < trial.draws; ++draw) {
      const double* values = &trial.values[draw * layout_.width()];
      const double gap = values[layout_.gap_at(worst_row(layout_, values, index))];
      if (!(gap > worst) || excess_of(layout_, values, index) <= Standing::ranked_excess) continue;
      worst = gap;
      finding.nearest[index] = values[TrialLayout::side_at(index)];
    }
    finding.miss += worst;
  }
  co_return finding;
}

}  // namespace episweep
