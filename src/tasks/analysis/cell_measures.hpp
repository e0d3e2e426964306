// One outcome's measures in one cell. Each is empty if it cannot be given without bias.
#pragma once

#include "analysis/indices.hpp"
#include "analysis/sample_cell.hpp"

namespace episweep {

Measures measure_sobol(const SampleCell& cell, const std::string& outcome, const Names& factors);
Measures measure_morris(const SampleCell& cell, const std::string& outcome, const Names& factors);
// The measures are elasticity, elasticity_sd and ST_bound.
Measures measure_derivatives(const SampleCell& cell, const std::string& outcome, const Names& parameters);

}  // namespace episweep
