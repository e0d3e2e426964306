#include "analysis/indices.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "support/random.hpp"

namespace episweep {
namespace {

constexpr double z_95 = 1.959963984540054;

// Returns the sample's statistics, and half of each one's 95% interval. `statistics(weights)` counts group g
// weights[g] times.
template <class Statistics>
std::pair<std::vector<double>, std::vector<double>> bootstrap(std::size_t groups, Statistics statistics) {
  constexpr int resamples = 200;
  std::vector<unsigned> weights(groups, 1);
  std::vector<double> estimates = statistics(weights);
  std::vector<std::vector<double>> draws(estimates.size());
  RandomStream random(0);
  for (int resample = 0; resample < resamples; ++resample) {
    std::fill(weights.begin(), weights.end(), 0);
    for (std::size_t draw = 0; draw < groups; ++draw) ++weights[random.below(groups)];
    const std::vector<double> values = statistics(weights);
    for (std::size_t i = 0; i < values.size(); ++i) draws[i].push_back(values[i]);
  }
  std::vector<double> half_widths(draws.size());
  std::transform(draws.begin(), draws.end(), half_widths.begin(),
                 [](const std::vector<double>& values) { return z_95 * standard_deviation(values); });
  return {std::move(estimates), std::move(half_widths)};
}

}  // namespace

double mean_of(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

double standard_deviation(const std::vector<double>& values) {
  const double mean = mean_of(values);
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return std::sqrt(squares / (static_cast<double>(values.size()) - 1));
}

Measures sobol_indices(std::vector<double> values, std::size_t factors) {
  const std::size_t width = factors + 2;
  const std::size_t groups = values.size() / width;
  Measures measures(factors, std::vector<double>(4, std::numeric_limits<double>::quiet_NaN()));
  const auto [lowest, highest] = std::minmax_element(values.begin(), values.end());
  const double range = *highest - *lowest;
  if (range <= 1e-13 * std::fabs(*highest)) return measures;
  const double mean = mean_of(values);
  for (double& value : values) value = (value - mean) / range;

  const auto [estimates, half_widths] = bootstrap(groups, [&](const std::vector<unsigned>& weights) {
    std::vector<double> sums(2 * factors);
    double sum = 0;
    double squares = 0;
    for (std::size_t group = 0; group < groups; ++group) {
      const double* y = &values[group * width];
      const double weight = weights[group];
      const double a = y[0];
      const double b = y[width - 1];
      sum += weight * (a + b);
      squares += weight * (a * a + b * b);
      for (std::size_t factor = 0; factor < factors; ++factor) {
        const double change = y[factor + 1] - a;
        sums[factor] += weight * b * change;
        sums[factors + factor] += weight * 0.5 * change * change;
      }
    }
    const double groups_times_variance = 0.5 * squares - 0.25 * sum * sum / static_cast<double>(groups);
    for (double& index : sums) index /= groups_times_variance;
    return sums;
  });
  for (std::size_t factor = 0; factor < factors; ++factor)
    measures[factor] = {estimates[factor], estimates[factors + factor], half_widths[factor],
                        half_widths[factors + factor]};
  return measures;
}

Measures morris_measures(const std::vector<double>& effects, std::size_t factors) {
  const std::size_t trajectories = effects.size() / factors;
  const auto [mu_star, half_widths] = bootstrap(trajectories, [&](const std::vector<unsigned>& weights) {
    std::vector<double> means(factors);
    for (std::size_t i = 0; i < effects.size(); ++i)
      means[i % factors] += weights[i / factors] * std::fabs(effects[i]) / static_cast<double>(trajectories);
    return means;
  });
  Measures measures;
  for (std::size_t factor = 0; factor < factors; ++factor) {
    std::vector<double> of_factor;
    for (std::size_t i = factor; i < effects.size(); i += factors) of_factor.push_back(effects[i]);
    measures.push_back(
        {mean_of(of_factor), mu_star[factor], standard_deviation(of_factor), half_widths[factor]});
  }
  return measures;
}

}  // namespace episweep
