// Bayesian calibration, from a checked fit file to a posterior cube.
#pragma once

#include "cluster/cluster.hpp"
#include "fit/fit_file.hpp"
#include "fit/smc.hpp"
#include "support/output_file.hpp"

namespace episweep {

struct FitReport {
  bool finished;  // if `on_progress` stopped it, nothing is written
  std::string backend;
  std::string hardware;
};

FitReport run_fit(const Fit& fit, const Execution& execution, const OutputFile& output,
                  const std::function<bool(const SmcProgress&)>& on_progress, Cluster* cluster = nullptr);

}  // namespace episweep
