// Bayesian calibration, from a checked fit file to a posterior cube.
#pragma once

#include "engine/engine.hpp"
#include "fit/fit_file.hpp"
#include "fit/smc.hpp"
#include "support/output_file.hpp"

namespace episweep {

// False, with nothing written, if `on_progress` stopped it.
bool run_fit(Fit& fit, Engine& engine, const OutputFile& output,
             const std::function<bool(const SmcProgress&)>& on_progress);

}  // namespace episweep
