// Tempered sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006) on the unit cube, whose prior is
// uniform: each prior is a map from that interval. It knows nothing of models.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

namespace episweep {

using Points = std::vector<std::vector<double>>;

struct SmcProgress {
  int stage = 0;  // 0 is the pilot
  double temperature = 0;
  std::uint64_t evaluations = 0;  // of the likelihood, so far
  double evaluations_left = 0;    // an estimate
};

struct SmcProblem {
  std::size_t dimensions = 0;
  std::size_t particles = 0;
  std::uint64_t seed = 1;
  // For a whole batch; -infinity or NaN where there is none. It may throw to stop the sampler.
  std::function<std::vector<double>(const Points&, const SmcProgress&)> log_likelihoods;
};

struct SmcResult {
  Points particles;
  std::vector<double> log_likelihoods;
  std::vector<double> best;  // the likeliest point found, polished
  double log_evidence = 0;
  int stages = 0;
  std::uint64_t evaluations = 0;
  std::size_t fewest_distinct = 0;  // at the end of any stage
  double least_effective = 0;       // the smallest effective sample size at any reweighting
  bool mixed = true;                // whether the last stage's moves took the particles far enough
};

// How many evaluations of the likelihood such a problem typically takes.
double usual_evaluations(std::size_t dimensions, std::size_t particles);
// Throws InputError if no draw from the prior has a likelihood.
SmcResult sample_posterior(const SmcProblem& problem);

}  // namespace episweep
