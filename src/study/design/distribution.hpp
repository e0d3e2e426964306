// A sampled range or a prior: a map from the unit interval to values.
#pragma once

#include <array>
#include <limits>
#include <span>

namespace episweep {

struct Distribution {
  enum class Shape { uniform, normal, triangular, beta, gamma };

  Shape shape = Shape::uniform;
  bool log_scale = false;  // the shape is that of the value's logarithm
  bool whole = false;
  double low = -std::numeric_limits<double>::infinity();  // a normal or a gamma is truncated to these
  double high = std::numeric_limits<double>::infinity();
  double centre = 0;             // the mean, the median on a log scale, or the mode
  double spread = 0;             // the standard deviation, of the logarithm on a log scale
  std::array<double, 2> form{};  // a beta's two shapes; a gamma's shape and scale

  bool has_tails() const { return shape == Shape::normal || shape == Shape::gamma; }
  // A normal's quantiles at 0 and 1 are infinite, so those give its far tails instead.
  double quantile(double unit) const;
  // Replaces each probability by its quantile.
  void to_quantiles(std::span<double> units) const;
  // Returns the coefficients, from the constant up, of a quadratic w such that the variance of any f(x) is at
  // most the mean of w(x) f'(x)^2. This is Poincaré's inequality.
  std::array<double, 3> variance_weight() const;
};

double normal_quantile(double probability);
double beta_quantile(double a, double b, double probability);
// These are for a gamma distribution with a scale of 1.
double gamma_probability(double shape, double value);
double gamma_quantile(double shape, double probability);

}  // namespace episweep
