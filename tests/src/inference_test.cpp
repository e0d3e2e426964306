// The sampler and the sensitivity estimators, on problems with known answers.
#include <numbers>

#include "analysis/indices.hpp"
#include "fit/smc.hpp"
#include "support/helpers.hpp"

namespace episweep::test {
namespace {

using std::numbers::pi;

SmcProblem problem_of(std::size_t dimensions, const std::function<double(const List&)>& log_likelihood,
                      std::uint64_t seed = 1) {
  return {dimensions, 4000, seed, [log_likelihood](const Points& points, const SmcProgress& /*progress*/) {
            List values(points.size());
            std::transform(points.begin(), points.end(), values.begin(), log_likelihood);
            return values;
          }};
}

double average(const Points& points, const std::function<double(const List&)>& of) {
  double sum = 0;
  for (const List& point : points) sum += of(point);
  return sum / static_cast<double>(points.size());
}

// Standard normal priors, and one observation of x + y with noise 0.1.
TEST(Smc, RecoversACorrelatedNormalPosteriorAndItsEvidence) {
  const auto sum = [](const List& u) { return normal_quantile(u[0]) + normal_quantile(u[1]); };
  const auto difference = [](const List& u) { return normal_quantile(u[0]) - normal_quantile(u[1]); };
  const SmcResult result = sample_posterior(problem_of(
      2, [&](const List& u) { return -50 * std::pow(sum(u) - 3, 2) - std::log(0.1 * std::sqrt(2 * pi)); }));
  const double variance = 1 / 100.5;
  EXPECT_NEAR(average(result.particles, sum), 300 * variance, 0.006);
  EXPECT_NEAR(average(result.particles, [&](const List& u) { return std::pow(sum(u) - 300 * variance, 2); }),
              variance, 0.1 * variance);
  EXPECT_NEAR(average(result.particles, [&](const List& u) { return std::pow(difference(u), 2); }), 2, 0.2);
  EXPECT_NEAR(result.log_evidence, -4.5 / 2.01 - 0.5 * std::log(2 * pi * 2.01), 0.15);
  EXPECT_NEAR(sum(result.best), 3, 1e-3);
}

// Three successes in a million trials: Beta(4, 999998), a corner of the uniform prior. Half of the other
// coordinate cannot be solved.
TEST(Smc, FindsAPosteriorInACornerOfItsPriorAndFollowsItsSeed) {
  const auto log_likelihood = [](const List& u) {
    return u[1] > 0.5 ? not_a_number : 3 * std::log(u[0]) + 999'997 * std::log1p(-u[0]);
  };
  const SmcResult result = sample_posterior(problem_of(2, log_likelihood));
  EXPECT_NEAR(average(result.particles, [](const List& u) { return u[0]; }), 4e-6, 0.15e-6);
  EXPECT_NEAR(average(result.particles, [](const List& u) { return u[1]; }), 0.25, 0.01);
  EXPECT_NEAR(result.log_evidence, std::log(0.5 * 6e-24), 0.2);
  EXPECT_EQ(sample_posterior(problem_of(2, log_likelihood)).particles, result.particles);
  EXPECT_NE(sample_posterior(problem_of(2, log_likelihood, 2)).particles, result.particles);
}

TEST(Smc, RefusesPriorsOfWhichNothingSolves) {
  EXPECT_THAT(
      refusal_of([] { sample_posterior(problem_of(1, [](const List& /*u*/) { return not_a_number; })); }),
      HasSubstr("Narrow the priors"));
}

TEST(SobolIndices, HoldTheIshigamiFunctionsValuesWithinTheirIntervals) {
  const SamplePlan plan{Method::saltelli, 8192, 1};
  const Sampler sampler(plan, {0, 1, 2});
  List values;
  List x(3);
  for (std::uint64_t row = 0; row < 5 * plan.count; ++row) {
    sampler.point(row, x);
    for (double& value : x) value = pi * (2 * value - 1);
    values.push_back(std::sin(x[0]) + 7 * std::pow(std::sin(x[1]), 2) +
                     0.1 * std::pow(x[2], 4) * std::sin(x[0]));
  }
  const double first = 0.5 * std::pow(1 + 0.1 * std::pow(pi, 4) / 5, 2);
  const double second = 49.0 / 8;
  const double joint = 0.08 * std::pow(pi, 8) / 225;
  const double variance = first + second + joint;
  const std::vector<List> expected{{first, first + joint}, {second, second}, {0, joint}};
  const Measures measures = sobol_indices(values, 3);
  for (std::size_t factor = 0; factor < 3; ++factor) {
    for (std::size_t order = 0; order < 2; ++order) {
      EXPECT_NEAR(measures[factor][order], expected[factor][order] / variance, measures[factor][order + 2]);
      EXPECT_LT(measures[factor][order + 2], 0.04);
    }
  }
  EXPECT_TRUE(std::isnan(sobol_indices(List(50, 0.3), 3)[0][0]));
}

}  // namespace
}  // namespace episweep::test
