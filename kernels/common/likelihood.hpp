// The log-likelihood of an observed series. It is worked out where the scenario is solved, so a fit's paths
// never leave a GPU.
#pragma once

#include "stages/stage.hpp"

namespace episweep::kernels::common {

// One number that a fit compares with the model: a path's value, or its change over an interval. Times count
// periods from the path's first, and need not be whole. In a problem's series it is four numbers in a row.
struct Observation {
  static constexpr double whole_value = -1;
  static constexpr int width = 4;

  double from;  // or else `whole_value`, if nothing is subtracted
  double to;
  double value;
  double length;  // of the interval, in usual ones. The sum of several counts is less dispersed than one.
};

// path(period) gives the model's value. A time between two periods is read off the line between them.
template <class N, class Path>
EPISWEEP_INLINE N expected_value(const Observation& observation, const Path& path) {
  const auto value_at = [&](double time) -> N {
    const int period = static_cast<int>(time);
    const N before = path(period);
    if (time == period) return before;
    return before + N(time - period) * (path(period + 1) - before);
  };
  const N last = value_at(observation.to);
  if (observation.from < 0) return last;
  return last - value_at(observation.from);
}

// The logarithm of the gamma function, less a constant, to about 1e-10. It is Stirling's series at x + 6,
// brought back to x by Gamma(x + 1) = x Gamma(x).
template <class N>
EPISWEEP_INLINE N log_gamma_but_constant(const N& x) {
  const N z = x + 6;
  const N inverse = 1 / z;
  const N square = inverse * inverse;
  const N series = 1.0 / 12 - square * (1.0 / 360 - square * (1.0 / 1260 - square * (1.0 / 1680)));
  const N product = (x * (x + 1)) * ((x + 2) * (x + 3)) * ((x + 4) * (x + 5));
  return (z - 0.5) * full_log(z) - z + inverse * series - full_log(product);
}

// Leaves out the terms of `SeriesTerms::constant`. With mean m and size r = length / dispersion, a negative
// binomial count y has the variance m + m^2 / r, and the probability
//   Gamma(y + r) / (Gamma(r) y!) (r / (r + m))^r (m / (r + m))^y.
template <class N>
EPISWEEP_INLINE N log_density(Errors errors, const Observation& observation, const N& expected,
                              const N& noise) {
  // A model that expects no event, or by rounding fewer than none, is very unlikely and not impossible.
  constexpr double fewest_events = 1e-10;
  // Below this the counts are Poisson, and the gamma functions would cancel each other's digits.
  constexpr double least_dispersion = 1e-9;
  const N observed = observation.value;
  if (errors == Errors::gaussian) {
    const N error = expected - observed;
    const N variance = noise * noise * observation.length;
    return -0.5 * (error * error / variance + full_log(variance));
  }
  const N mean = select(expected < fewest_events, fewest_events, expected);
  if (errors == Errors::poisson) return observed * full_log(mean) - mean;
  const N size = observation.length / max(noise, least_dispersion);
  const N share = 1 / (size + mean);
  return log_gamma_but_constant<N>(observed + size) - log_gamma_but_constant(size) +
         size * full_log(size * share) + observed * full_log(mean * share);
}

struct Likelihood {
  static constexpr bool needs_double = true;
  static constexpr int interleave = 2;
  enum Cell : int { sum, observations_done, cell_count };

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int /*cells*/) {
    return cell_count;
  }

  template <class N>
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    constexpr int instructions_an_observation = 1000;
    const SeriesTerms& terms = lanes.batch().step.series;
    const N noise = terms.noise_column < 0 ? N(0) : lanes.read(terms.noise_column);
    const N scale = terms.population_column < 0 ? N(terms.scale) : lanes.read(terms.population_column);
    const auto path = [&](int period) { return lanes.read_any_path(terms.path, period); };
    N total = round.index == 0 ? N(terms.constant) : scratch[sum];
    int done = round.index == 0 ? 0 : scratch.whole(observations_done);
    for (int left = 1 + round.allowance / instructions_an_observation; left > 0 && done < terms.count;
         --left, ++done) {
      const double* cells = lanes.batch().problem.series + terms.first + done * Observation::width;
      const Observation observation{cells[0], cells[1], cells[2], cells[3]};
      const N expected = scale * expected_value<N>(observation, path);
      total = total + log_density(terms.errors, observation, expected, noise);
    }
    scratch[sum] = total;
    scratch[observations_done] = done;
    if (done == terms.count) lanes.write(terms.result_column, total);
    return done < terms.count;
  }
};

}  // namespace episweep::kernels::common
