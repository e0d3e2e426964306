#include "fit/likelihood.hpp"

#include <algorithm>
#include <cmath>

#include "support/error.hpp"
#include "support/random.hpp"

namespace episweep {
namespace {

Setup up_to_the_data(const Setup& whole, const Observations& observed) {
  const Declaration& declared = whole.declaration();
  InputRanges ranges = whole.ranges();
  const Parameter& horizon = declared.parameter(declared.periods_from);
  const std::vector<Assignment>& assignments = whole.study().formulas.assignments;
  const bool is_used = std::any_of(assignments.begin(), assignments.end(), [&](const Assignment& assignment) {
    return std::ranges::count(assignment.reads, horizon.column) > 0;
  });
  if (!declared.looks_ahead && !is_used) ranges.replace(horizon, std::max(1, observed.periods_needed));
  return whole.with(std::move(ranges));
}

std::vector<Wanted> want_likelihoods(const Fit& fit) {
  std::vector<Wanted> wanted;
  for (std::size_t series = 0; series < fit.observed.series.size(); ++series)
    wanted.push_back({fit.terms(series).result_column});
  return wanted;
}

// By more than a hundredth of the distance between its lowest and its highest value.
bool falls_somewhere(std::span<const double> path) {
  double lowest = infinity;
  double highest = -infinity;
  double deepest_fall = 0;
  for (const double value : path) {
    lowest = std::fmin(lowest, value);
    highest = std::fmax(highest, value);
    deepest_fall = std::fmax(deepest_fall, highest - value);
  }
  // A draw with no epidemic has only rounding errors to show.
  return deepest_fall > 0.01 * (highest - lowest) && deepest_fall > 1e-6 * std::fabs(highest);
}

}  // namespace

Design design_for(const Fit& fit, const Points& points) {
  Design design;
  for (std::size_t column = 0; column < fit.sweep.design.table.size(); ++column) {
    std::vector<double> values;
    for (const std::vector<double>& point : points) values.push_back(point[column]);
    fit.priors[column].to_quantiles(values);
    design.table.push_back({fit.sweep.design.table[column].parameter, std::move(values)});
  }
  return design;
}

Points draw_from_priors(const Fit& fit, std::size_t count) {
  RandomStream random(fit.seed);
  Points points(count, std::vector<double>(fit.priors.size()));
  for (std::vector<double>& point : points) {
    for (double& unit : point) unit = random.uniform();
  }
  return points;
}

Likelihood::Likelihood(const Fit& fit, const Setup& whole)
    : fit_(fit),
      setup_(up_to_the_data(whole, fit.observed)),
      problem_(setup_.problem(want_likelihoods(fit))) {}

std::optional<std::vector<double>> Likelihood::logs(Engine& engine, const Points& points,
                                                    const std::function<bool()>& go_on) const {
  std::vector<double> values(points.size());
  const auto consume = [&](const Batch& batch) {
    for (int scenario = 0; scenario < batch.count(); ++scenario) {
      double sum = 0;
      for (std::size_t series = 0; series < fit_.observed.series.size(); ++series)
        sum += batch.value(fit_.terms(series).result_column, scenario);
      values[batch.first() + scenario] = sum;
    }
  };
  const Job job{points.size(), {}, consume, [&](std::uint64_t /*done*/) { return go_on(); }};
  return engine.run(problem_, design_for(fit_, points), job) ? std::optional(values) : std::nullopt;
}

Points Likelihood::expected_at(Engine& engine, const std::vector<double>& point) const {
  std::vector<Wanted> wanted;
  for (const SeriesLikelihood& series : setup_.study().formulas.likelihoods) {
    wanted.push_back({series.terms.path, Storage::float64, true});
    if (series.terms.population_column >= 0) wanted.push_back({series.terms.population_column});
  }
  Points expected;
  const auto consume = [&](const Batch& batch) {
    expected.clear();
    for (const SeriesLikelihood& series : setup_.study().formulas.likelihoods) {
      const kernels::SeriesTerms& terms = series.terms;
      const double scale =
          terms.population_column < 0 ? terms.scale : batch.value(terms.population_column, 0);
      const auto path = [&](int period) { return batch.path_value(terms.path, 0, period); };
      std::vector<double>& values = expected.emplace_back();
      for (const Observation& observation : series.observations)
        values.push_back(scale * kernels::common::expected_value<double>(observation, path));
    }
  };
  engine.run(setup_.problem(wanted), design_for(fit_, {point}), {1, {}, consume});
  return expected;
}

void require_running_totals(const Fit& fit, const Setup& whole, Engine& engine) {
  constexpr std::size_t draws = 32;
  for (const ObservedSeries& series : fit.observed.series) {
    if (!series.fits_changes || (whole.declaration().knows_units && series.path->is(Output::running_total)))
      continue;
    std::atomic<int> solved = 0;
    std::atomic<int> falling = 0;
    const auto consume = [&](const Batch& batch) {
      for (int scenario = 0; scenario < batch.count(); ++scenario) {
        if (batch.statuses()[scenario] != Status::solved) continue;
        ++solved;
        falling += falls_somewhere(batch.path_cells(series.path->index, scenario)) ? 1 : 0;
      }
    };
    engine.run(whole.problem({{series.path->index, Storage::float64, true}}),
               design_for(fit, draw_from_priors(fit, draws)), {draws, {}, consume});
    if (4 * falling > solved)
      refuse(
          series.where,
          R"(counts of events are compared with the change in a running total, and the model's {0} falls. )"
          R"(If it is a flow, fit a variable that adds it up, as in total = total(-1) + {0}. If it is a )"
          R"(stock, say counts = "level")",
          series.path->name);
  }
}

}  // namespace episweep
