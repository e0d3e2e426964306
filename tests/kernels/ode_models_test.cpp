// sair, sair-spending and seairpd-q. tests/python/test_against_scipy.py has more.
#include "support/helpers.hpp"

namespace episweep::test {
namespace {

TEST_P(EveryBackend, SairMeetsTheClosedFormsForThePeakAndFinalSize) {
  RandomStream random(5);
  const List transmissions = draw(random, 20, 0.15, 1);
  const List starts = draw(random, 20, 1e-7, 1e-3);
  const Results results = solve_here("sair", {{"transmission", transmissions},
                                              {"epsilon", starts},
                                              {"births", 0},
                                              {"natural_mortality", 0},
                                              {"beds", "none"},
                                              {"days", 2000}});
  for (std::size_t i = 0; i < transmissions.size(); ++i) {
    const double r0 = transmissions[i] / 0.101;
    double spared = 0;
    for (int step = 0; step < 1000; ++step) spared = (1 - starts[i]) * std::exp(-r0 * (1 - spared));
    EXPECT_TRUE(is_close(results["r0"][i], r0, 1e-14));
    EXPECT_TRUE(is_close(results["peak_infected"][i], 1 - (1 + std::log(r0 * (1 - starts[i]))) / r0, 1e-6));
    EXPECT_TRUE(is_close(results["never_infected"][i], spared, 1e-6));
    EXPECT_TRUE(is_close(results["deaths"][i], (1 - spared) / 101, 1e-6));
  }
}

// Infections fall to 1e-67 and 1e-46, and return. The references integrate ln(A + I) with SciPy's DOP853.
TEST_P(EveryBackend, SairKeepsTheWaveAfterADeepTrough) {
  const List births{2e-4, 3e-4};
  const Inputs inputs{{"transmission", List{1.5, 0.9}},
                      {"recovery", List{0.3, 0.25}},
                      {"births", births},
                      {"natural_mortality", births},
                      {"beds", "none"},
                      {"days", 5000}};
  for (const char* model : {"sair", "sair-spending"}) {
    for (const bool single : {false, true}) {
      Inputs for_model = inputs;
      if (model != std::string("sair")) for_model.emplace("consumption", 0.5);
      const Results results = solve_here(model, for_model, {"infected"}, single);
      EXPECT_TRUE(is_close(results["deaths"][0], 0.00523252272, single ? 1e-3 : 1e-6)) << model;
      EXPECT_TRUE(is_close(results["deaths"][1], 0.00730837604, single ? 1e-3 : 1e-6)) << model;
      EXPECT_THAT(path_of(results, "infected"), ::testing::Contains(::testing::Lt(1e-60)));
    }
  }
}

TEST_P(EveryBackend, SeairpdGivesTheSameEpidemicInSharesAsInPeople) {
  constexpr double people = 1e15;
  const auto deaths = [](double population) {
    return solve_here("seairpd-q", {{"population", population},
                                    {"initial_diagnosed", population / people},
                                    {"transmission", 1.25 / population}})["deaths"][0];
  };
  EXPECT_TRUE(is_close(people * deaths(1), deaths(people), 1e-6));
}

// The expected state is the closed form in docs/models/sair.md.
TEST_P(EveryBackend, SairSettlesInItsEndemicState) {
  const Names compartments{"susceptible", "asymptomatic", "symptomatic", "infected", "recovered"};
  const Results results =
      solve_here("sair", {{"births", 0.012}, {"natural_mortality", 0.01}, {"beds", "none"}, {"days", 5000}},
                 compartments);
  const double gamma = 0.111;
  const double infected = 0.01 * (0.3 * 1.2 / gamma - 1) / 0.3;
  const List expected{gamma / 0.3, gamma * infected / (gamma + 0.2), 0.2 * infected / (gamma + 0.2), infected,
                      0.1 * infected / 0.01};
  for (std::size_t i = 0; i < compartments.size(); ++i) {
    EXPECT_TRUE(is_close(results["endemic_" + compartments[i]][0], expected[i], 1e-13));
    EXPECT_TRUE(is_close(path_of(results, compartments[i]).back(), expected[i], 1e-6));
  }
}

TEST_P(EveryBackend, SairSlidesAlongTheBedLimitWhereOverloadPushesItBack) {
  const Results results =
      solve_here("sair", {{"disease_mortality", 0.01}, {"overload_factor", 50}}, {"occupancy"});
  const List occupancy = path_of(results, "occupancy");
  const auto days_full = std::count_if(occupancy.begin(), occupancy.end(),
                                       [](double beds) { return std::fabs(beds - 0.002) < 1e-9; });
  EXPECT_THAT(occupancy, ::testing::Each(::testing::Le(0.002 + 1e-9)));
  EXPECT_GT(days_full, 20);
  EXPECT_NEAR(results["overload_days"][0], static_cast<double>(days_full), 1);
  EXPECT_LT(results["iterations"][0], 1000);
}

TEST(Spending, IsZeroWithNoEpidemicOrNoEffect) {
  const Results results = solve_on_cpu(
      "sair-spending", {{"policy", "optimal"}, {"epsilon", List{0, 1e-4}}, {"spending_effect", List{40, 0}}},
      {"consumption"});
  EXPECT_THAT(results["peak_spending"], ::testing::Each(0.0));
  EXPECT_THAT(path_of(results, "consumption"), ::testing::Each(::testing::DoubleNear(0.8, 1e-6)));
  EXPECT_TRUE(is_close(results["welfare"][0], std::log(0.8) * -std::expm1(-0.08) / 0.04, 1e-9));
}

// The values are from a separate, rough solution of the same problem by Euler steps of a quarter of a day.
// tests/python/test_against_scipy.py checks the optimum more closely.
TEST(Spending, MeetsTheRoughCheck) {
  const Results results =
      solve_on_cpu("sair-spending", {{"policy", Names{"none", "optimal"}}, {"days", 728}}, {"spending"});
  EXPECT_NEAR(results["welfare"][0], -1.50, 0.005);
  EXPECT_NEAR(results["welfare"][1], -0.545, 0.001);
  const List spending = path_of(results, "spending", 1);
  EXPECT_NEAR(spending[0], 0.057, 0.001);
  EXPECT_TRUE(std::is_sorted(spending.rbegin(), spending.rend()));
}

TEST(Spending, AtTheOptimumBeatsEveryConstantPolicy) {
  const List effects{2, 5, 10, 40};
  const List best =
      solve_on_cpu("sair-spending", {{"policy", "optimal"}, {"spending_effect", effects}})["welfare"];
  List amounts;
  for (int step = 0; step <= 200; ++step) amounts.push_back(0.002 * step);
  for (std::size_t i = 0; i < effects.size(); ++i) {
    EXPECT_THAT(solve_on_cpu("sair-spending", {{"policy", "constant"},
                                               {"spending", amounts},
                                               {"spending_effect", effects[i]}})["welfare"],
                ::testing::Each(::testing::Lt(best[i])));
  }
}

TEST(Spending, ThatUsesUpAllCapitalIsInfeasible) {
  const Results results = solve_on_cpu("sair-spending", {{"consumption", 5}});
  EXPECT_EQ(results.status[0], Status::infeasible);
  EXPECT_EQ(reason_of(results), "capital_exhausted");
}

struct SeairpdReference {
  const char* region;
  double population, r0, cases_100, deaths_100, cases, deaths, peak_day;
  List increases;  // percent more cases and deaths, at half-lives of 15 and 0.1
};

// The values are from LSODA, at a relative tolerance of 1e-10, on Figure 5 and Table 2 of Volpatto et al.
// (2022). docs/replication.md sets the paper's own figures beside them.
TEST_P(EveryBackend, SeairpdHoldsTheReferenceValuesAndConservesPeople) {
  const Names paths{"susceptible", "exposed", "asymptomatic", "symptomatic", "removed",
                    "diagnosed",   "deaths",  "cases",        "reproduction"};
  for (const SeairpdReference& expected :
       {SeairpdReference{
            "BR", 210147125, 4.093152, 315846.0, 27149.2, 358728.7, 34380.2, 81, {3.67, 3.66, 18.96, 18.75}},
        SeairpdReference{
            "RJ", 17264943, 2.831114, 37891.8, 5040.6, 45335.6, 7127.0, 80, {6.19, 6.10, 27.21, 26.27}}}) {
    const Results results = solve_here("seairpd-q",
                                       {{"region", expected.region},
                                        {"release_day", List{infinity, 100, 100}},
                                        {"half_life", List{1, 15, 0.1}}},
                                       paths);
    EXPECT_NEAR(results["r0"][0], expected.r0, 5e-7);
    EXPECT_EQ(results["path_reproduction"][0], results["r0"][0]);
    EXPECT_TRUE(is_close(results["path_cases"][100], expected.cases_100, 1e-5));
    EXPECT_TRUE(is_close(results["path_deaths"][100], expected.deaths_100, 1e-5));
    EXPECT_TRUE(is_close(results["cases"][0], expected.cases, 1e-5));
    EXPECT_TRUE(is_close(results["deaths"][0], expected.deaths, 1e-5));
    EXPECT_EQ(results["peak_day"][0], expected.peak_day);
    EXPECT_EQ(results["control_day"][0], 72);
    for (std::size_t i = 0; i < 4; ++i) {
      const List& totals = results[i % 2 == 0 ? "cases" : "deaths"];
      EXPECT_NEAR(100 * (totals[1 + i / 2] / totals[0] - 1), expected.increases[i], 0.005);
    }
    for (std::size_t cell = 0; cell < results["path_cases"].size(); ++cell) {
      double people = 0;
      for (std::size_t compartment = 0; compartment < 7; ++compartment)
        people += results["path_" + paths[compartment]][cell];
      ASSERT_TRUE(is_close(people, expected.population, 1e-13));
    }
  }
}

TEST_P(EveryBackend, SeairpdGivesUpOnAStiffScenarioWithinItsBudget) {
  const Results results =
      solve_here("seairpd-q", {{"transmission", List{1e-5, 6e-9}}, {"step_budget", 1000}});
  EXPECT_THAT(results.status, ::testing::ElementsAre(Status::not_converged, Status::solved));
  EXPECT_EQ(results["iterations"][0], 1000);
}

}  // namespace
}  // namespace episweep::test
