// The posterior as a cube: a sweep over the particles, with their likelihoods, the data and the diagnosis.
#pragma once

#include "fit/likelihood.hpp"
#include "support/output_file.hpp"

namespace episweep {

// `expected` has what the best fit expects of each series' observations.
void write_posterior(const Fit& fit, const Setup& setup, Engine& engine, const SmcResult& result,
                     const Points& expected, const OutputFile& output);
double posterior_bytes(const Fit& fit, const Setup& setup);

}  // namespace episweep
