// Says when a posterior's intervals should not be believed.
#pragma once

#include "fit/fit_file.hpp"
#include "fit/smc.hpp"

namespace episweep {

struct Diagnosis {
  Names warnings;
  Names remarks;  // on what needs no cure
};

// `expected` has what the best fit expects of each series' observations. It throws InputError if the
// particles cannot be the posterior.
Diagnosis diagnose(const Fit& fit, const SmcResult& result, const Points& expected);

}  // namespace episweep
