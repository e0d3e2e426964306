// The particles' mean and covariance, as a source of proposals.
#pragma once

#include <Eigen/Core>

#include "fit/particle.hpp"
#include "support/random.hpp"

namespace episweep {

class Ellipsoid {
 public:
  explicit Ellipsoid(const Particles& particles);

  // A Gaussian step of this shape.
  Logits step(const Logits& from, double scale, RandomStream& random) const;
  // Student's distribution of this centre and shape, with four degrees of freedom.
  Logits draw(RandomStream& random) const;
  double log_density(const Logits& point) const;

 private:
  Logits mean_;
  Eigen::MatrixXd factor_;  // the covariance's Cholesky factor
  double log_peak_density_ = 0;
};

}  // namespace episweep
