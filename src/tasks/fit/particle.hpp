// A point of the sampler, in logits of the unit cube, where a posterior that hugs an end of its prior has
// room.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <vector>

namespace episweep {

inline constexpr double impossible = -std::numeric_limits<double>::infinity();

using Logits = std::vector<double>;

struct Particle {
  Logits logits;
  double log_likelihood = impossible;
  double log_prior = 0;
  double log_start = 0;  // the density of the distribution that tempering starts from

  double log_posterior() const { return log_likelihood + log_prior; }
  double log_heat() const { return log_posterior() - log_start; }
};

using Particles = std::vector<Particle>;

// Sets the densities of a whole batch.
using Evaluate = std::function<void(Particles&)>;

inline std::vector<double> to_unit_cube(const Logits& logits) {
  std::vector<double> unit(logits.size());
  std::transform(logits.begin(), logits.end(), unit.begin(),
                 [](double z) { return std::clamp(1 / (1 + std::exp(-z)), 1e-300, 1 - 0x1p-53); });
  return unit;
}

// The uniform density, seen in logits.
inline double log_uniform_density(const Logits& logits) {
  double sum = 0;
  for (const double z : logits) sum -= std::fabs(z) + 2 * std::log1p(std::exp(-std::fabs(z)));
  return sum;
}

}  // namespace episweep
