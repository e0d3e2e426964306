#include "design/distribution.hpp"

#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <cmath>
#include <numbers>

namespace episweep {

double normal_quantile(double probability) {
  namespace policies = boost::math::policies;
  const double inside = std::clamp(probability, 0x1p-53, 1 - 0x1p-53);
  return -std::numbers::sqrt2 *
         boost::math::erfc_inv(2 * inside, policies::make_policy(policies::promote_double<false>()));
}

double Distribution::quantile(double unit) const {
  to_quantiles({&unit, 1});
  return unit;
}

// The order of these operations is fixed: a design's points must stay the same to the bit.
void Distribution::to_quantiles(std::span<double> units) const {
  const auto apply = [units, is_whole = whole, least = low, most = high](auto value_of) {
    for (double& unit : units) {
      const double value = value_of(unit);
      unit = std::min(std::max(is_whole ? std::round(value) : value, least), most);
    }
  };
  const double width = high - low;
  if (shape == Shape::uniform && log_scale) {
    apply([*this, span = std::log(high / low)](double unit) {
      return unit == 1 ? high : low * std::exp(unit * span);
    });
  } else if (shape == Shape::uniform && whole) {
    apply([*this, width](double unit) { return std::floor(low + unit * (width + 1)); });
  } else if (shape == Shape::uniform) {
    apply([*this, width](double unit) { return unit == 1 ? high : low + unit * width; });
  } else if (shape == Shape::triangular) {
    apply([*this, width](double unit) {
      return unit * width < centre - low ? low + std::sqrt(unit * width * (centre - low))
                                         : high - std::sqrt((1 - unit) * width * (high - centre));
    });
  } else if (shape == Shape::beta) {
    apply([*this, width](double unit) { return low + width * beta_quantile(form[0], form[1], unit); });
  } else if (shape == Shape::gamma) {
    apply([*this, start = gamma_probability(form[0], low / form[1]),
           end = gamma_probability(form[0], high / form[1])](double unit) {
      return form[1] * gamma_quantile(form[0], start + unit * (end - start));
    });
  } else {
    const auto probability_below = [&](double bound) {
      const double score = (log_scale ? std::log(std::max(bound, 0.0) / centre) : bound - centre) / spread;
      return 0.5 * std::erfc(-score / std::numbers::sqrt2);
    };
    apply([*this, start = probability_below(low), end = probability_below(high)](double unit) {
      const double offset = spread * normal_quantile(start + unit * (end - start));
      return log_scale ? centre * std::exp(offset) : centre + offset;
    });
  }
}

// For a log-concave density on an interval it is (length / pi)^2, for a normal its variance, and for a beta
// or a gamma its Stein kernel. Truncating a distribution keeps its weight valid.
std::array<double, 3> Distribution::variance_weight() const {
  if (shape == Shape::gamma) return {0, form[1], 0};
  if (shape == Shape::beta) {
    const double size = form[0] + form[1];
    return {-low * high / size, (low + high) / size, -1 / size};
  }
  double length = (log_scale ? std::log(high / std::max(low, 0.0)) : high - low) / std::numbers::pi;
  if (shape == Shape::normal) length = std::min(length, spread);
  return {log_scale ? 0 : length * length, 0, log_scale ? length * length : 0};
}

}  // namespace episweep
