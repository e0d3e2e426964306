// Bayesian calibration, from a checked fit file to a posterior cube.
#pragma once

#include "cluster/cluster.hpp"
#include "fit/fit_file.hpp"

namespace episweep {

struct FitReport {
  Path posterior;
  bool finished = false;  // if `on_progress` stopped it, it can be resumed
  // These are empty if the posterior was there already.
  std::string backend = {};
  std::string hardware = {};
};

// It takes the options' execution, output, resume and force. Progress is in solves, whose total is an
// estimate, and its activity says how much time is left.
FitReport run_fit(const Fit& fit, const RunOptions& options, Cluster* cluster = nullptr);

struct FitEstimate {
  double bytes;
  double solves;
  double seconds;
  std::string backend;
  std::string hardware;
};

// Runs the start of the fit, and writes nothing.
FitEstimate estimate_fit(const Fit& fit, const Execution& execution, Cluster* cluster = nullptr);

}  // namespace episweep
