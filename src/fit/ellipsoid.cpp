#include "fit/ellipsoid.hpp"

#include <Eigen/Cholesky>
#include <numbers>

#include "design/distribution.hpp"

namespace episweep {

Ellipsoid::Ellipsoid(const Particles& particles) : mean_(particles[0].logits.size()) {
  const auto size = std::ssize(mean_);
  const auto count = static_cast<double>(particles.size());
  Eigen::Map<Eigen::VectorXd> mean(mean_.data(), size);
  for (const Particle& particle : particles)
    mean += Eigen::Map<const Eigen::VectorXd>(particle.logits.data(), size) / count;
  Eigen::MatrixXd covariance = 1e-12 * Eigen::MatrixXd::Identity(size, size);
  for (const Particle& particle : particles) {
    const Eigen::VectorXd offset = Eigen::Map<const Eigen::VectorXd>(particle.logits.data(), size) - mean;
    covariance += offset.lazyProduct(offset.transpose()) / count;
  }
  covariance.diagonal() *= 1 + 1e-9;
  const Eigen::MatrixXd factor = covariance.llt().matrixL();
  factor_.assign(factor.data(), factor.data() + factor.size());
  const double half = 0.5 * static_cast<double>(size);
  log_peak_density_ = std::log(std::tgamma(2 + half)) - half * std::log(4 * std::numbers::pi) -
                      factor.diagonal().array().log().sum();
}

Logits Ellipsoid::step(const Logits& from, double scale, RandomStream& random) const {
  Logits to = from;
  for (std::size_t column = 0; column < to.size(); ++column) {
    const double noise = scale * normal_quantile(random.uniform());
    for (std::size_t row = column; row < to.size(); ++row)
      to[row] += factor_[column * to.size() + row] * noise;
  }
  return to;
}

Logits Ellipsoid::draw(RandomStream& random) const {
  const double first = random.uniform();
  const double chi_squared = -2 * std::log(first * random.uniform());
  return step(mean_, std::sqrt(4 / chi_squared), random);
}

double Ellipsoid::log_density(const Logits& point) const {
  Logits rest(point.size());
  std::transform(point.begin(), point.end(), mean_.begin(), rest.begin(), std::minus<>());
  double distance_squared = 0;
  for (std::size_t column = 0; column < rest.size(); ++column) {
    const double score = rest[column] / factor_[column * rest.size() + column];
    for (std::size_t row = column + 1; row < rest.size(); ++row)
      rest[row] -= factor_[column * rest.size() + row] * score;
    distance_squared += score * score;
  }
  return log_peak_density_ - (2 + 0.5 * static_cast<double>(rest.size())) * std::log1p(distance_squared / 4);
}

}  // namespace episweep
