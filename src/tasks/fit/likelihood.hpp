// Asks an engine for the likelihood of a batch of particles, which kernels/common/likelihood.hpp works out.
#pragma once

#include "compile/setup.hpp"
#include "engine/engine.hpp"
#include "fit/fit_file.hpp"
#include "fit/smc.hpp"

namespace episweep {

// A table with a row for each point.
Design design_for(const Fit& fit, const Points& points);
Points draw_from_priors(const Fit& fit, std::size_t count);

// A model that does not look ahead is solved only as far as the data go.
class Likelihood {
 public:
  Likelihood(const Fit& fit, const Setup& whole);

  const Setup& setup() const { return setup_; }
  const Problem& problem() const { return problem_; }

  // NaN where a scenario is unsolved. It returns nothing if `go_on`, which it asks now and then, says no.
  std::optional<std::vector<double>> logs(Engine& engine, const Points& points,
                                          const std::function<bool()>& go_on) const;
  // What the model expects of each series' observations at this point.
  Points expected_at(Engine& engine, const std::vector<double>& point) const;

 private:
  const Fit& fit_;
  Setup setup_;
  Problem problem_;
};

// Counts of events are compared with the change in a running total. This refuses a path that is none.
void require_running_totals(const Fit& fit, const Setup& whole, Engine& engine);

}  // namespace episweep
