// Independent Gaussian errors around a model's paths, for a batch of particles at once.
#pragma once

#include "engine/engine.hpp"
#include "fit/fit_file.hpp"
#include "fit/smc.hpp"
#include "plan/setup.hpp"

namespace episweep {

// A table with a row for each point.
Design design_for(const Fit& fit, const Points& points);
double noise_level(const Fit& fit, const std::vector<double>& point, std::size_t series);

// It asks the solver for the fitted paths alone; and, of a model that does not look ahead, only as far as the
// data go.
class Likelihood {
 public:
  Likelihood(const Fit& fit, const Setup& whole);

  const Setup& setup() const { return setup_; }
  const Problem& problem() const { return problem_; }

  std::vector<double> logs(Engine& engine, const Points& points);
  // For each point and series; NaN where the scenario is unsolved.
  Points rms_residuals(Engine& engine, const Points& points);
  std::uint64_t solves() const { return solves_; }

 private:
  double rms_residual(const Batch& batch, int scenario, std::size_t series) const;

  const Fit& fit_;
  const Parameter* population_;
  Setup setup_;
  Problem problem_;
  std::vector<double> counts_;  // of each series' observations
  std::uint64_t solves_ = 0;
};

}  // namespace episweep
