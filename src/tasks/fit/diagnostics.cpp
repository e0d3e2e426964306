#include "fit/diagnostics.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "show/statistics.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

void check_sampler(const Fit& fit, const SmcResult& result, Names& warnings) {
  const auto particles = static_cast<double>(fit.particles);
  const double fewest = std::min(static_cast<double>(result.fewest_distinct), result.least_effective);
  if (fewest < std::max(20.0, 0.01 * particles) ||
      static_cast<double>(result.fewest_distinct) < 0.3 * particles || !result.mixed) {
    warnings.push_back(
        fmt::format("the particles collapsed ({:.0f} of {} were effective at one stage{}), so the intervals "
                    "and evidence are unreliable; use more particles or narrower priors",
                    fewest, fit.particles, result.mixed ? "" : ", and they barely moved in the last"));
  }
}

// Each residual, divided by the standard deviation that the errors give it.
std::vector<double> standardise(const ObservedSeries& series, const std::vector<double>& expected,
                                double noise) {
  std::vector<double> residuals;
  for (std::size_t i = 0; i < expected.size(); ++i) {
    const double mean = std::max(expected[i], 1e-3);
    const double variance = series.errors == Errors::gaussian
                                ? noise * noise * series.fitted[i].length
                                : mean + noise * mean * mean / series.fitted[i].length;
    residuals.push_back((series.fitted[i].value - expected[i]) / std::sqrt(variance));
  }
  return residuals;
}

double mean_square(const std::vector<double>& values) {
  double sum = 0;
  for (const double value : values) sum += value * value;
  return sum / static_cast<double>(values.size());
}

// About 0 and not about their mean, so that a fit which is always too high counts too.
double autocorrelation(const std::vector<double>& residuals, std::size_t lag) {
  double squared_steps = 0;
  for (std::size_t i = lag; i < residuals.size(); ++i)
    squared_steps += std::pow(residuals[i] - residuals[i - lag], 2);
  return 1 - squared_steps / static_cast<double>(residuals.size() - lag) / (2 * mean_square(residuals));
}

// Without a pattern, each autocorrelation of n residuals has a standard deviation of about 1 / sqrt(n). The
// first lag shows a short run of errors, and the mean of several a slow wave.
void check_autocorrelation(const ObservedSeries& series, std::vector<double> residuals, Names& warnings) {
  constexpr std::size_t fewest = 6;
  if (residuals.size() < fewest) return;
  // One wild count would hide the pattern in the others.
  const double limit = 3 * std::sqrt(mean_square(residuals));
  for (double& residual : residuals) residual = std::clamp(residual, -limit, limit);
  const auto count = static_cast<double>(residuals.size());
  const std::size_t lags = std::clamp<std::size_t>(residuals.size() / 8, 1, 7);
  double mean = 0;
  for (std::size_t lag = 1; lag <= lags; ++lag)
    mean += autocorrelation(residuals, lag) / static_cast<double>(lags);
  const double first = autocorrelation(residuals, 1);
  // A fit takes much of the correlation out of a short series, so there a lower one is as telling.
  const double deviations = count < 20 ? 1.8 : 3;
  const bool has_runs = first * std::sqrt(count) > deviations;
  const bool has_waves = mean > 0.15 && mean * std::sqrt(count * static_cast<double>(lags)) > 4;
  if (!has_runs && !has_waves) return;
  const bool are_totals = !series.fits_changes && series.path->is(Output::running_total);
  warnings.push_back(fmt::format(
      "the residuals of {} are correlated over time (autocorrelation {:.2f}), so the model does not fit and "
      "the intervals are too narrow. {}",
      series.path->name, std::max(first, mean),
      are_totals ? "A running total's errors always are, and the default errors fit its increments"
                 : "Fit a shorter stretch, or more parameters"));
}

void check_impossible_counts(const ObservedSeries& series, const std::vector<double>& expected,
                             Names& warnings) {
  std::size_t impossible = 0;
  for (std::size_t i = 0; i < expected.size(); ++i)
    impossible += series.fitted[i].value >= 1 && expected[i] < 1e-9 ? 1 : 0;
  if (impossible > 0)
    warnings.push_back(fmt::format(
        "the best fit has no events at all where {} of {} has some, so the model does not fit. Check the "
        "model's initial values, and the date of time 0",
        count_of(impossible, "count"), series.path->name));
}

void check_poisson(const ObservedSeries& series, const std::vector<double>& residuals, Names& warnings) {
  const double ratio = mean_square(residuals);
  if (ratio > std::max(1.5, 1 + 4 * std::sqrt(2 / static_cast<double>(residuals.size()))))
    warnings.push_back(fmt::format(
        R"(the counts of {} vary {:.1f} times as much as Poisson counts, so the intervals are too narrow. Use )"
        R"(errors = "negative-binomial")",
        series.path->name, ratio));
}

// The particles are uniform on (0, 1) under any prior. A posterior lies against an end if its density there
// is still near its peak: the nearest 5% are then under a fifth as far from that end as the median is.
void check_prior(const Fit& fit, std::size_t index, const Points& particles, Diagnosis& diagnosis) {
  std::vector<double> units;
  for (const std::vector<double>& particle : particles) units.push_back(particle[index]);
  std::ranges::sort(units);
  const double low = quantile_of_sorted(units, 0.05);
  const double median = quantile_of_sorted(units, 0.5);
  const double high = quantile_of_sorted(units, 0.95);
  const Distribution& prior = fit.priors[index];
  const Parameter& parameter = fit.parameter(index);
  const bool is_noise = index >= fit.model_parameters();
  if (high - low > 0.8) {
    if (!is_noise)
      diagnosis.remarks.push_back(fmt::format(
          "The data say little about {}, so its interval is mostly its prior's.", parameter.name));
    return;
  }
  const bool is_upper = median > 0.5;
  const double bound = is_upper ? prior.high : prior.low;
  const double nearest = is_upper ? 1 - high : low;
  const double middle = is_upper ? 1 - median : median;
  // Noise that is too small to see is no fault of its prior.
  if (is_noise && !is_upper && (contains(fit.default_priors, parameter.name) || bound == 0)) return;
  const bool is_open = !std::isfinite(bound) || (prior.has_tails() && bound == 0);
  // Floating point has no numbers any nearer to 1, so the sampler cannot follow the posterior there.
  if (is_open && nearest < 1e-14)
    refuse({},
           "the data put {} over eight standard deviations into the {} tail of its prior. Widen the prior",
           parameter.name, is_upper ? "upper" : "lower");
  if (is_open && middle < 1e-3) {
    diagnosis.warnings.push_back(
        fmt::format("the posterior of {} lies far in the {} tail of its prior, which pulls against the data. "
                    "Widen the prior",
                    parameter.name, is_upper ? "upper" : "lower"));
  } else if (!is_open && nearest < 0.2 * middle && middle < 0.3) {
    const std::string finding = fmt::format("posterior of {} lies against the {} bound of its prior, {:g}",
                                            parameter.name, is_upper ? "upper" : "lower", bound);
    if (bound == (is_upper ? parameter.range.high : parameter.range.low)) {
      diagnosis.remarks.push_back(fmt::format("The {}, which is the parameter's own limit.", finding));
    } else {
      diagnosis.warnings.push_back(fmt::format(
          "the {}, which cuts its interval short and biases the other estimates. Widen the prior", finding));
    }
  }
}

}  // namespace

Diagnosis diagnose(const Fit& fit, const SmcResult& result, const Points& expected) {
  Diagnosis diagnosis;
  check_sampler(fit, result, diagnosis.warnings);
  for (std::size_t index = 0; index < fit.observed.series.size(); ++index) {
    const ObservedSeries& series = fit.observed.series[index];
    const std::vector<double> residuals =
        standardise(series, expected[index], fit.noise_at(series, result.best));
    if (series.errors != Errors::gaussian)
      check_impossible_counts(series, expected[index], diagnosis.warnings);
    check_autocorrelation(series, residuals, diagnosis.warnings);
    if (series.errors == Errors::poisson) check_poisson(series, residuals, diagnosis.warnings);
  }
  for (std::size_t index = 0; index < fit.priors.size(); ++index)
    check_prior(fit, index, result.particles, diagnosis);
  return diagnosis;
}

}  // namespace episweep
