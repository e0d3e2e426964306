#include <numeric>

#include "support/helpers.hpp"

namespace episweep::test {
namespace {

Inputs all_states(Inputs more = {}) {
  more.merge(inputs_of(ready_sweep("npi-base"), 27));
  return more;
}

std::string plan_text(const List& levels) {
  std::string text;
  for (const double level : levels) text += static_cast<char>('0' + level);
  return text;
}

// These totals are from a separate program that scored all 2,380 plans of each state, on the inputs printed
// in Kuczynski (2023), Tables 7 and 8. docs/replication.md sets the dissertation's own totals beside them.
TEST_P(EveryBackend, NpiHoldsTheExactNationalTotals) {
  const std::vector<std::pair<Inputs, double>> cases{{{}, 4'056'252.075},
                                                     {{{"min_weeks", 2}}, 4'066'301.773},
                                                     {{{"icu_cap", 0.85}}, 4'929'891.293},
                                                     {{{"gdp_loss_scale", 0.8}}, 3'363'132.887},
                                                     {{{"gdp_loss_scale", 1.2}}, 4'726'682.070},
                                                     {{{"effect_scale", 0.96}}, 4'301'229.178},
                                                     {{{"effect_scale", 1.04}}, 3'844'855.148}};
  const auto total = [](const Inputs& inputs) {
    const List by_state = solve_here("npi-yll", all_states(inputs))["yll_total"];
    return std::accumulate(by_state.begin(), by_state.end(), 0.0);
  };
  for (const auto& [inputs, expected] : cases) EXPECT_TRUE(is_close(total(inputs), expected, 1e-8));
  EXPECT_NEAR(total({{"require_doctors", "false"}}), 3'934'363, 0.5);
}

// The plans are from Kuczynski (2023), Figure 5. Alagoas's outcomes, and its plan under the cap, are from the
// separate program above.
TEST(Npi, PlansEqualTheDissertationsButForTwoStates) {
  const Names published{"5555555532111", "4444332222111", "4444433332111", "5555555432111", "5544333322111",
                        "5555555442111", "5555555552111", "5444443332111", "4443333332111", "3333333222111",
                        "3333333332111", "5544433332111", "4444333332111", "3333333322111", "3333222222111",
                        "4444444332111", "4444433322111", "4333333222111", "5555544333211", "5554333333111",
                        "5444444332111", "3333332222111", "5555544333211", "5554444332111", "5555543333111",
                        "4444433332111", "4443333332111"};
  const Inputs inputs = all_states();
  const Results results = solve_on_cpu("npi-yll", inputs);
  Names differing;
  for (std::size_t state = 0; state < published.size(); ++state) {
    if (plan_text(path_of(results, "level", state)) != published[state])
      differing.push_back(inputs.at("region").labels[state]);
  }
  EXPECT_THAT(differing, ::testing::ElementsAre("DF", "RS"));
  EXPECT_NEAR(results["yll_epidemic"][1], 7253.42, 0.005);
  EXPECT_NEAR(results["yll_economic"][1], 41975.99, 0.005);
  EXPECT_NEAR(results["infections"][1], 28437.31, 0.005);
  EXPECT_NEAR(results["deaths"][1], 569.79, 0.005);
  EXPECT_EQ(plan_text(path_of(solve_on_cpu("npi-yll", {{"region", "AL"}, {"icu_cap", 0.85}}), "level")),
            "5444443333211");
}

Names falling_plans(int weeks, std::size_t min_weeks) {
  Names plans{""};
  for (int week = 0; week < weeks; ++week) {
    Names longer;
    for (const std::string& plan : plans) {
      for (char level = '1'; level <= (plan.empty() ? '5' : plan.back()); ++level) {
        if (plan.empty() || level == plan.back() || plan.size() - plan.find(plan.back()) >= min_weeks)
          longer.push_back(plan + level);
      }
    }
    plans = longer;
  }
  return plans;
}

TEST(Npi, SearchEqualsPlainEnumeration) {
  RandomStream random(4);
  const Names states = all_states().at("region").labels;
  for (int trial = 0; trial < 40; ++trial) {
    const int min_weeks = 1 + trial % 3;
    const Inputs scenario{{"region", states[random.below(27)]},
                          {"gdp_loss_scale", 0.3 * random.uniform()},
                          {"transmission", 1.2 + random.uniform()},
                          {"icu_cap", trial % 2 == 0 ? infinity : 1.5}};
    Inputs searched = scenario;
    searched.insert({{"weeks", 8}, {"min_weeks", min_weeks}});
    Inputs scored = scenario;
    scored.emplace("plan", falling_plans(8, min_weeks));
    double best = not_a_number;
    const Results all = solve_on_cpu("npi-yll", scored);
    for (const double total : all["yll_total"]) best = std::fmin(best, total);
    EXPECT_THAT(solve_on_cpu("npi-yll", searched)["yll_total"][0], ::testing::NanSensitiveDoubleEq(best))
        << trial;
  }
}

TEST_P(EveryBackend, NpiNamesTheConstraintThatFails) {
  const std::vector<std::pair<Inputs, std::string>> cases{
      {{{"icu_cap", 0.05}}, "icu_cap_exceeded"},
      {{{"plan", "1111111111111"}}, "doctors_run_out"},
      {{{"plan", std::string(30, '1')}, {"require_doctors", "false"}}, "susceptibles_run_out"}};
  for (const auto& [inputs, reason] : cases) {
    const Results results = solve_here("npi-yll", inputs);
    EXPECT_EQ(results.status[0], Status::infeasible);
    EXPECT_EQ(reason_of(results), reason);
  }
}

TEST_P(EveryBackend, NpiSearchSpansSeveralRounds) {
  const Results searched = solve_here("npi-yll", {{"region", "AL"}, {"weeks", 30}});
  const Results scored =
      solve_on_cpu("npi-yll", {{"region", "AL"}, {"plan", plan_text(path_of(searched, "level"))}});
  EXPECT_TRUE(is_close(searched["yll_total"][0], scored["yll_total"][0], 1e-12));
  EXPECT_TRUE(is_close(searched["yll_total"][0],
                       solve_on_cpu("npi-yll", {{"region", "AL"}, {"weeks", 30}})["yll_total"][0], 1e-12));
}

}  // namespace
}  // namespace episweep::test
