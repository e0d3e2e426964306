#include "fit/ellipsoid.hpp"

#include <Eigen/Cholesky>
#include <numbers>

#include "design/distribution.hpp"

namespace episweep {
namespace {

Eigen::Map<const Eigen::VectorXd> as_vector(const Logits& logits) {
  return {logits.data(), std::ssize(logits)};
}

}  // namespace

Ellipsoid::Ellipsoid(const Particles& particles) : mean_(particles[0].logits.size()) {
  const auto size = std::ssize(mean_);
  const auto count = static_cast<double>(particles.size());
  Eigen::Map<Eigen::VectorXd> mean(mean_.data(), size);
  for (const Particle& particle : particles) mean += as_vector(particle.logits) / count;
  Eigen::MatrixXd covariance = 1e-12 * Eigen::MatrixXd::Identity(size, size);
  for (const Particle& particle : particles) {
    const Eigen::VectorXd offset = as_vector(particle.logits) - mean;
    covariance += offset.lazyProduct(offset.transpose()) / count;
  }
  covariance.diagonal() *= 1 + 1e-9;
  factor_ = covariance.llt().matrixL();
  const double half = 0.5 * static_cast<double>(size);
  log_peak_density_ = std::log(std::tgamma(2 + half)) - half * std::log(4 * std::numbers::pi) -
                      factor_.diagonal().array().log().sum();
}

Logits Ellipsoid::step(const Logits& from, double scale, RandomStream& random) const {
  Eigen::VectorXd noise(mean_.size());
  for (double& value : noise) value = scale * normal_quantile(random.uniform());
  const Eigen::VectorXd to = as_vector(from) + factor_.lazyProduct(noise);
  return {to.begin(), to.end()};
}

Logits Ellipsoid::draw(RandomStream& random) const {
  const double first = random.uniform();
  const double chi_squared = -2 * std::log(first * random.uniform());
  return step(mean_, std::sqrt(4 / chi_squared), random);
}

double Ellipsoid::log_density(const Logits& point) const {
  const Eigen::VectorXd scores =
      factor_.triangularView<Eigen::Lower>().solve(as_vector(point) - as_vector(mean_));
  return log_peak_density_ -
         (2 + 0.5 * static_cast<double>(point.size())) * std::log1p(scores.squaredNorm() / 4);
}

}  // namespace episweep
