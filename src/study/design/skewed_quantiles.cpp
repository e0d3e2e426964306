// These are kept apart from distribution.cpp, since Boost's inverses take long to compile.
#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>

#include "design/distribution.hpp"

namespace episweep {
namespace {

namespace policies = boost::math::policies;

using Quietly =
    policies::policy<policies::promote_double<false>, policies::overflow_error<policies::ignore_error>,
                     policies::evaluation_error<policies::ignore_error>>;

}  // namespace

double beta_quantile(double a, double b, double probability) {
  return boost::math::ibeta_inv(a, b, probability, Quietly());
}

double gamma_probability(double shape, double value) {
  return std::isinf(value) ? 1 : boost::math::gamma_p(shape, value, Quietly());
}

double gamma_quantile(double shape, double probability) {
  return boost::math::gamma_p_inv(shape, std::min(probability, 1 - 0x1p-53), Quietly());
}

}  // namespace episweep
