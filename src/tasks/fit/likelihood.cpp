#include "fit/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace episweep {
namespace {

Setup up_to_the_data(const Setup& whole, const Observations& observed) {
  const Declaration& declared = whole.declaration();
  InputRanges ranges = whole.ranges();
  const Parameter& horizon = declared.parameter(declared.periods_from);
  const std::vector<Assignment>& assignments = whole.model().formulas.assignments;
  const bool is_used = std::any_of(assignments.begin(), assignments.end(), [&](const Assignment& assignment) {
    return std::ranges::count(assignment.reads, horizon.column) > 0;
  });
  if (!declared.looks_ahead && !is_used) ranges.replace(horizon, std::max(1, observed.periods_needed));
  return whole.with(std::move(ranges));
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

double noise_level(const Fit& fit, const std::vector<double>& point, std::size_t series) {
  const std::size_t index = fit.sweep.design.table.size() + series;
  return fit.priors[index].quantile(point[index]);
}

Likelihood::Likelihood(const Fit& fit, const Setup& whole)
    : fit_(fit),
      population_(whole.declaration().find_parameter("population")),
      setup_(up_to_the_data(whole, fit.observed)) {
  std::vector<Wanted> wanted;
  if (population_ != nullptr) wanted.push_back({population_->column});
  for (const ObservedSeries& series : fit.observed.series) {
    wanted.push_back({series.path->index, Storage::float64, true});
    counts_.push_back(static_cast<double>(std::count_if(series.values.begin(), series.values.end(),
                                                        [](double value) { return !std::isnan(value); })));
  }
  problem_ = setup_.problem(wanted);
}

// A day within a week is read off the line between the weeks.
double Likelihood::rms_residual(const Batch& batch, int scenario, std::size_t series) const {
  const ObservedSeries& observed = fit_.observed.series[series];
  const double* path =
      reinterpret_cast<const double*>(batch.bytes(problem_.path(observed.path->index)).data()) +
      static_cast<std::ptrdiff_t>(scenario) * problem_.shape.path_length;
  double scale = 1;
  if (observed.scales_to_people)
    scale = std::isnan(fit_.observed.population) ? batch.value(population_->column, scenario)
                                                 : fit_.observed.population;
  double squares = 0;
  for (std::size_t i = 0; i < observed.values.size(); ++i) {
    if (std::isnan(observed.values[i])) continue;
    const double place = fit_.observed.times[i] - setup_.declaration().first_time;
    const auto period = static_cast<std::size_t>(place);
    const double part = place - static_cast<double>(period);
    const double residual =
        scale * (part == 0 ? path[period] : path[period] + part * (path[period + 1] - path[period])) -
        observed.values[i];
    squares += residual * residual;
  }
  return std::sqrt(squares / counts_[series]);
}

Points Likelihood::rms_residuals(Engine& engine, const Points& points) {
  Points residuals(points.size(), std::vector<double>(counts_.size()));
  const auto consume = [&](const Batch& batch) {
    for (int scenario = 0; scenario < batch.count(); ++scenario) {
      for (std::size_t series = 0; series < counts_.size(); ++series)
        residuals[batch.first() + scenario][series] = rms_residual(batch, scenario, series);
    }
  };
  engine.run(problem_, design_for(fit_, points), {points.size(), {}, consume});
  solves_ += points.size();
  return residuals;
}

std::vector<double> Likelihood::logs(Engine& engine, const Points& points) {
  const Points residuals = rms_residuals(engine, points);
  std::vector<double> values(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (std::size_t series = 0; series < counts_.size(); ++series) {
      const double sigma = noise_level(fit_, points[i], series);
      const double score = residuals[i][series] / sigma;
      values[i] -=
          counts_[series] * (0.5 * score * score + std::log(sigma) + 0.5 * std::log(2 * std::numbers::pi));
    }
  }
  return values;
}

}  // namespace episweep
