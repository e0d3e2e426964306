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
  if (whole && shape == Shape::uniform && !log_scale)
    return std::min(high, std::floor(low + unit * (high - low + 1)));
  double value = 0;
  if (shape == Shape::uniform) {
    value = log_scale ? low * std::exp(unit * std::log(high / low)) : low + unit * (high - low);
    if (unit == 1) value = high;
  } else if (shape == Shape::triangular) {
    const bool rising = unit * (high - low) < centre - low;
    value = rising ? low + std::sqrt(unit * (high - low) * (centre - low))
                   : high - std::sqrt((1 - unit) * (high - low) * (high - centre));
  } else {
    const auto probability_below = [&](double bound) {
      const double score = (log_scale ? std::log(std::max(bound, 0.0) / centre) : bound - centre) / spread;
      return 0.5 * std::erfc(-score / std::numbers::sqrt2);
    };
    const double start = probability_below(low);
    const double offset = spread * normal_quantile(start + unit * (probability_below(high) - start));
    value = log_scale ? centre * std::exp(offset) : centre + offset;
  }
  return std::clamp(whole ? std::round(value) : value, low, high);
}

}  // namespace episweep
