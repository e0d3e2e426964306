#include "numbers/elementary.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

namespace episweep::kernels {
namespace {

template <class Real>
class ElementaryTest : public testing::Test {
 protected:
  using Raw = typename RawVector<Real, 16>::Type;
  using Functions = Elementary<Real, 16>;
  static constexpr Real ulp = std::numeric_limits<Real>::epsilon();

  static Raw all(Real x) { return x - Raw{}; }

  static void expect_near(Raw found, Real exact, double ulps) {
    if (std::isnan(exact)) {
      EXPECT_TRUE(std::isnan(found[1]));
    } else if (found[1] != exact) {
      EXPECT_LE(std::fabs(found[1] / exact - 1), ulps * ulp) << found[1] << " for " << exact;
    }
  }
};

using Precisions = testing::Types<double, float>;
TYPED_TEST_SUITE(ElementaryTest, Precisions);

TYPED_TEST(ElementaryTest, AgreeWithTheCLibrary) {
  using Functions = typename TestFixture::Functions;
  std::mt19937 random(1);  // NOLINT(cert-msc51-cpp)
  std::uniform_real_distribution<TypeParam> within_one(-1, 1);
  const TypeParam widest = -std::log(std::numeric_limits<TypeParam>::min()) - 1;
  for (int draw = 0; draw < 20'000; ++draw) {
    const TypeParam x = within_one(random) * (draw % 2 == 0 ? widest : 1);
    const TypeParam base = std::exp(x);
    const TypeParam exponent = within_one(random);
    this->expect_near(Functions::exp(this->all(x)), base, 2);
    this->expect_near(Functions::log(this->all(base)), std::log(base), 2);
    this->expect_near(Functions::pow(this->all(base), this->all(exponent)), std::pow(base, exponent),
                      2 + 2 * std::fabs(x * exponent));
  }
}

TYPED_TEST(ElementaryTest, AgreeOnSpecialValues) {
  using Functions = typename TestFixture::Functions;
  constexpr TypeParam endless = std::numeric_limits<TypeParam>::infinity();
  constexpr TypeParam nan = std::numeric_limits<TypeParam>::quiet_NaN();
  const std::vector<TypeParam> values{0, 1, -1, 2, -2, 3, -3, 0.5, -0.5, 1e5, -1e5, endless, nan};
  for (const TypeParam a : values) {
    this->expect_near(Functions::log(this->all(a)), std::log(a), 2);
    this->expect_near(Functions::exp(this->all(a)), std::exp(a), 2);
    for (const TypeParam b : values) {
      SCOPED_TRACE(testing::Message() << a << " to the " << b);
      if (a != -1 || b != endless)
        this->expect_near(Functions::pow(this->all(a), this->all(b)), std::pow(a, b), 80);
    }
  }
}

}  // namespace
}  // namespace episweep::kernels
