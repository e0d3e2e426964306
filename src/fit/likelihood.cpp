#include "fit/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace episweep {

void load_particles(Fit& fit, const Points& points) {
  for (std::size_t column = 0; column < fit.sweep.design.table.size(); ++column) {
    std::vector<double>& values = fit.sweep.design.table[column].values;
    values.clear();
    for (const std::vector<double>& point : points)
      values.push_back(fit.priors[column].quantile(point[column]));
  }
}

double noise_level(const Fit& fit, const std::vector<double>& point, std::size_t series) {
  const std::size_t index = fit.sweep.design.table.size() + series;
  return fit.priors[index].quantile(point[index]);
}

Likelihood::Likelihood(Fit& fit, Engine& engine)
    : fit_(fit),
      engine_(engine),
      fixed_(fit.sweep.design.fixed),
      periods_(fit.sweep.workload.longest_periods),
      population_(fit.sweep.declaration().find_parameter("population")) {
  for (const ObservedSeries& series : fit.observed.series) {
    counts_.push_back(static_cast<double>(std::count_if(series.values.begin(), series.values.end(),
                                                        [](double value) { return !std::isnan(value); })));
  }
  const Declaration& declared = fit.sweep.declaration();
  if (declared.looks_ahead) return;
  fit.sweep.workload.longest_periods = std::max(1, fit.observed.periods_needed);
  fit.sweep.design.fixed.push_back(
      {&declared.parameter(declared.periods_from), static_cast<double>(fit.sweep.workload.longest_periods)});
}

Likelihood::~Likelihood() {
  fit_.sweep.design.fixed = std::move(fixed_);
  fit_.sweep.workload.longest_periods = periods_;
}

// A day within a week is read off the line between the weeks.
double Likelihood::rms_residual(const Batch& batch, int scenario, std::size_t series) const {
  const ObservedSeries& observed = fit_.observed.series[series];
  const double* path =
      batch.paths.data() + (scenario * fit_.sweep.paths.size() + series) * fit_.sweep.path_length();
  double scale = 1;
  if (observed.scales_to_people)
    scale = std::isnan(fit_.observed.population) ? batch.row(scenario)[population_->column]
                                                 : fit_.observed.population;
  double squares = 0;
  for (std::size_t i = 0; i < observed.values.size(); ++i) {
    if (std::isnan(observed.values[i])) continue;
    const auto period = static_cast<std::size_t>(fit_.observed.times[i]);
    const double part = fit_.observed.times[i] - static_cast<double>(period);
    const double residual =
        scale * (part == 0 ? path[period] : path[period] + part * (path[period + 1] - path[period])) -
        observed.values[i];
    squares += residual * residual;
  }
  return std::sqrt(squares / counts_[series]);
}

Points Likelihood::rms_residuals(const Points& points) {
  load_particles(fit_, points);
  Points residuals(points.size(), std::vector<double>(counts_.size()));
  const auto consume = [&](const Batch& batch) {
    for (int scenario = 0; scenario < batch.count; ++scenario) {
      for (std::size_t series = 0; series < counts_.size(); ++series)
        residuals[batch.first + scenario][series] = rms_residual(batch, scenario, series);
    }
  };
  engine_.run(fit_.sweep, {points.size(), {}, consume, {}});
  solves_ += points.size();
  return residuals;
}

std::vector<double> Likelihood::logs(const Points& points) {
  const Points residuals = rms_residuals(points);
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
