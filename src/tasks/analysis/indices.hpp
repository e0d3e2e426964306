// Sensitivity measures from one outcome's values over one design.
#pragma once

#include <cstddef>
#include <vector>

namespace episweep {

double mean_of(const std::vector<double>& values);
double standard_deviation(const std::vector<double>& values);

// Each factor has its measures in the order named below. They are NaN where the outcome does not vary.
using Measures = std::vector<std::vector<double>>;

// Returns S1, ST, S1_conf and ST_conf, by the estimators of Saltelli et al. (2010) that SALib uses: S1 =
// mean(B (AB_k - A)) / V and ST = mean((AB_k - A)^2) / 2V, where V is the variance of A and B together.
// `values` holds groups of A, each AB_k, and B. A _conf is half the width of a 95% bootstrap interval.
Measures sobol_indices(std::vector<double> values, std::size_t factors);

// Returns mu, mu_star, sigma and mu_star_conf. `effects` holds an elementary effect for each factor,
// trajectory by trajectory.
Measures morris_measures(const std::vector<double>& effects, std::size_t factors);

}  // namespace episweep
