// Sensitivity measures from one outcome's values over one design.
#pragma once

#include <cstddef>
#include <vector>

namespace episweep {

double mean_of(const std::vector<double>& values);
double standard_deviation(const std::vector<double>& values);

// For each factor, its measures in the order named below. NaN where the outcome does not vary.
using Measures = std::vector<std::vector<double>>;

// S1, ST, S1_conf, ST_conf, by the estimators of Saltelli et al. (2010) that SALib uses. `values` holds
// groups of factors + 2: A, each AB_k, B. A _conf is half the width of a 95% bootstrap interval.
Measures sobol_indices(std::vector<double> values, std::size_t factors);

// mu, mu_star, sigma, mu_star_conf. `effects` holds an elementary effect for each factor, trajectory by
// trajectory.
Measures morris_measures(const std::vector<double>& effects, std::size_t factors);

}  // namespace episweep
