// Independent Gaussian errors around a model's paths, for a batch of particles at once.
#pragma once

#include "engine/engine.hpp"
#include "fit/fit_file.hpp"
#include "fit/smc.hpp"

namespace episweep {

// Makes the points the rows of the fit's table.
void load_particles(Fit& fit, const Points& points);
double noise_level(const Fit& fit, const std::vector<double>& point, std::size_t series);

// While it lives, a model that does not look ahead is solved only as far as the data go.
class Likelihood {
 public:
  Likelihood(Fit& fit, Engine& engine);
  ~Likelihood();
  Likelihood(const Likelihood&) = delete;
  Likelihood& operator=(const Likelihood&) = delete;

  std::vector<double> logs(const Points& points);
  // For each point and series; NaN where the scenario is unsolved.
  Points rms_residuals(const Points& points);
  std::uint64_t solves() const { return solves_; }

 private:
  double rms_residual(const Batch& batch, int scenario, std::size_t series) const;

  Fit& fit_;
  Engine& engine_;
  std::vector<Design::Fixed> fixed_;  // as the file gave them
  int periods_;
  const Parameter* population_;
  std::vector<double> counts_;  // of each series' observations
  std::uint64_t solves_ = 0;
};

}  // namespace episweep
