#include "reference/sir_macro_reference.hpp"
#include "support/helpers.hpp"

namespace episweep::test {
namespace {

// These values are from a separate implementation of Borelli and Góes (2021)
// that shares no code with this project. It matches their Table 3 within 0.1%, and the stored results of
// Eichenbaum, Rebelo and Trabandt (2021) for their basic model within 1e-6.
TEST_P(EveryBackend, SirMacroHoldsTheReferenceValues) {
  const std::map<std::string, List> expected{
      {"peak_infected",
       {0.04944611, 0.04208854, 0.03626955, 0.04059567, 0.03824045, 0.05264037, 0.04678969, 0.03655442}},
      {"deaths",
       {0.0027006481, 0.0028135176, 0.0034093168, 0.0035842150, 0.0027100493, 0.0030702860, 0.0039728894,
        0.0021201088}},
      {"consumption_trough",
       {-0.13551731, -0.13665444, -0.18107391, -0.17661574, -0.15795875, -0.13932860, -0.17510064,
        -0.18913863}},
      {"welfare_change",
       {-5.6389978, -6.3486903, -7.0121259, -7.5768983, -5.7770714, -7.3472066, -17.348546, -4.7767716}}};
  Names policies(8, "none");
  policies.back() = "window";
  const Results results =
      solve_here("sir-macro", {{"region", Names{"SP", "AM", "CE", "PE", "RJ-published", "RJ", "US", "SP"}},
                               {"policy", policies},
                               {"containment", 0.3},
                               {"containment_start", 50},
                               {"containment_weeks", 26}});
  for (const auto& [name, values] : expected) {
    for (std::size_t i = 0; i < values.size(); ++i)
      EXPECT_TRUE(is_close(results[name][i], values[i], 1e-6)) << name << " " << i;
  }
  for (const double residual : results["residual"]) EXPECT_LE(residual, 1e-9);
}

// A mistake in the quick steps would show only as more steps.
TEST_P(EveryBackend, SirMacroSolvesAUsualTaxInFourSteps) {
  for (const std::string timing : {"before-infection", "after-infection"}) {
    const Names settings{"policy=window", "containment=0.2", "containment_weeks=250",
                         "vaccine_timing=" + timing};
    const Results results = solve_here("sir-macro", inputs_of(ready_sweep("box", settings), 128));
    EXPECT_EQ(count_solved(results), 128);
    EXPECT_GE(std::ranges::count(results["iterations"], 4), 120) << timing;
  }
}

// The targets are the fatality rates of Borelli and Góes's Table 1. The kappas are from the separate
// implementation above, and the five in their Table 2 are within 1.2% of them.
TEST_P(EveryBackend, SirMacroCalibratesKappaToThePeakMortality) {
  const List targets{0.007, 0.008, 0.011, 0.011, 0.008, 0.008, 0.003, 0.002};
  const List kappas{0.6373115, 1.0971273, 2.3710751, 1.8837439, 1.3295942, 0.7017099, 0};
  const Results results =
      solve_here("sir-macro", {{"region", Names{"SP", "AM", "CE", "PE", "RJ-published", "RJ", "SP", "SP"}},
                               {"target_peak_mortality", targets}});
  for (std::size_t i = 0; i < kappas.size(); ++i) {
    EXPECT_TRUE(is_close(results["kappa"][i], kappas[i], 1e-6)) << i;
    EXPECT_TRUE(is_close(results["peak_mortality"][i], targets[i], 1e-8)) << i;
  }
  EXPECT_EQ(results.status.back(), Status::infeasible);
  EXPECT_TRUE(std::isnan(results["kappa"].back()) && std::isnan(results["deaths"].back()));
}

struct RandomCase {
  Inputs inputs;
  reference::Solution solution;
};

// Every parameter varies. Odd cases have a window, which is a subsidy in some.
RandomCase make_random_case(std::uint64_t seed) {
  RandomStream random(seed);
  const auto between = [&](double low, double high) { return low + (high - low) * random.uniform(); };
  reference::Scenario s{between(0, 0.35),     between(0.3, 0.65),  std::pow(10, between(-5, -2)),
                        between(0.001, 0.02), between(0, 3),       between(0.45, 0.8),
                        between(12, 24),      between(0.94, 0.98), between(0.5, 1),
                        between(0, 0.04),     between(0, 0.04),    seed % 4 < 2,
                        between(200, 1200),   between(25, 48)};
  s.horizon = seed == 0 ? 250 : static_cast<int>(between(90, 150));
  s.report_week = static_cast<int>(between(60, s.horizon));
  const double rate = between(-0.2, 0.8);
  const int start = static_cast<int>(between(0, 30));
  const int weeks = static_cast<int>(between(5, 50));
  s.containment.resize(start);
  s.containment.resize(start + weeks, seed % 2 == 1 ? rate : 0);
  return {{{"alpha_work", s.alpha_work},
           {"alpha_other", s.alpha_other},
           {"epsilon", s.epsilon},
           {"mortality", s.mortality},
           {"kappa", s.kappa},
           {"attack_rate", s.attack_rate},
           {"infection_days", s.infection_days},
           {"discount", s.discount},
           {"sick_productivity", s.sick_productivity},
           {"vaccine_rate", s.vaccine_rate},
           {"treatment_rate", s.treatment_rate},
           {"vaccine_timing", s.vaccine_before_infection ? "before-infection" : "after-infection"},
           {"weekly_income", s.weekly_income},
           {"weekly_hours", s.weekly_hours},
           {"horizon", s.horizon},
           {"report_week", s.report_week},
           {"policy", seed % 2 == 1 ? "window" : "none"},
           {"containment", rate},
           {"containment_start", start},
           {"containment_weeks", weeks}},
          reference::solve(s)};
}

const std::vector<RandomCase>& random_cases() {
  static const std::vector<RandomCase> cases = [] {
    std::vector<RandomCase> made;
    for (std::uint64_t seed = 0; seed < 24; ++seed) made.push_back(make_random_case(seed));
    return made;
  }();
  return cases;
}

Names path_names_of(const reference::Solution& solution) {
  Names names;
  for (const auto& [name, values] : solution.paths) names.push_back(name);
  return names;
}

TEST_P(EveryBackend, SirMacroAgreesWithTheReferenceSolver) {
  for (const auto& [inputs, expected] : random_cases()) {
    for (const bool single : {false, true}) {
      const double tolerance = single ? 1e-3 : 1e-7;
      const Results results = solve_here("sir-macro", inputs, path_names_of(expected), single);
      for (const auto& [name, value] : expected.outcomes)
        EXPECT_TRUE(is_close(results[name][0], value, tolerance))
            << name << (single ? " in single precision" : "");
      for (const auto& [name, values] : expected.paths) {
        EXPECT_THAT(path_of(results, name),
                    ::testing::Pointwise(::testing::DoubleNear(tolerance / 10), values))
            << name;
      }
    }
  }
}

TEST_P(EveryBackend, SirMacroConservesPeopleClearsMarketsAndBalancesTheBudget) {
  for (const auto& [inputs, expected] : random_cases()) {
    const Results results = solve_here("sir-macro", inputs, path_names_of(expected));
    for (int t = 0; t < results.periods; ++t) {
      const auto at = [&](const std::string& name) { return results["path_" + name][t]; };
      const double living = at("susceptible") + at("infected") + at("recovered");
      const double rebate =
          (1 + at("containment")) * (1 + at("consumption_recovered")) - (1 + at("hours_recovered"));
      ASSERT_NEAR(living + at("deaths"), 1, 1e-13);
      ASSERT_NEAR(at("consumption"), at("hours"), 2e-9);
      ASSERT_NEAR(at("containment") * (1 + at("consumption")), rebate * living, 2e-9);
    }
  }
}

TEST(SirMacro, ConvergesEverywhereInTheWideBox) {
  const Inputs inputs = inputs_of(ready_sweep("wide-box"), 100'000);
  for (const bool single : {false, true})
    EXPECT_EQ(count_solved(solve("sir-macro", inputs, {{.backend = "cpu"}, single})), 100'000U);
}

TEST(SirMacro, CompletesTheShares) {
  const auto shares = [](Inputs inputs) {
    inputs.emplace("region", "US");
    const Results results = solve_on_cpu("sir-macro", inputs);
    const auto share = [&](const char* name) { return std::get<double>(results.attributes.at(name)); };
    return List{share("alpha_consumption"), share("alpha_work"), share("alpha_other")};
  };
  const auto are = [](const List& expected) {
    return ::testing::Pointwise(::testing::DoubleNear(1e-15), expected);
  };
  EXPECT_THAT(shares({{"alpha_work", 0.25}}), are({1.0 / 12, 0.25, 2.0 / 3}));
  EXPECT_THAT(shares({{"alpha_other", 0.5}}), are({1.0 / 3, 1.0 / 6, 0.5}));
  EXPECT_THAT(shares({{"alpha_consumption", 0.5}}), are({0.5, 1.0 / 6, 1.0 / 3}));
  EXPECT_THAT(shares({{"alpha_consumption", 0.5}, {"alpha_other", 0.1}}), are({0.5, 0.4, 0.1}));
}

TEST_P(EveryBackend, SirMacroSaysWhyAScenarioIsInvalid) {
  const std::vector<std::pair<Inputs, std::string>> cases{
      {{{"alpha_work", 0.4}, {"alpha_other", 0.7}}, "shares_off_simplex"},
      {{{"alpha_work", 0.2}, {"alpha_other", 0.6}, {"alpha_consumption", 0.1}}, "shares_off_simplex"},
      {{{"weekly_income", 0.47}}, "life_worth_less_than_death"},
      {{{"epsilon", 0.7}}, "attack_rate_unreachable"},
      {{{"horizon", 4}}, "attack_rate_unreachable"},
      {{{"epsilon", 0.2}, {"kappa", 100}}, "negative_compartment"},
      {{{"report_week", 251}}, "report_week_past_horizon"},
      {{{"mortality", List{not_a_number}}}, "parameter_out_of_range"},
      {{{"horizon", List{1e12}}}, "parameter_out_of_range"}};
  for (const auto& [inputs, reason] : cases) {
    const Results results = solve_here("sir-macro", inputs, {"infected"});
    EXPECT_EQ(results.status[0], Status::invalid) << reason;
    EXPECT_EQ(reason_of(results), reason);
    EXPECT_TRUE(std::isnan(results["deaths"][0]) && std::isnan(results["path_infected"][0]));
  }
}

TEST_P(EveryBackend, SirMacroSolvesTheEdgesOfItsRanges) {
  const std::vector<Inputs> cases{{{"alpha_work", 0.3}, {"alpha_other", 0.7}},
                                  {{"alpha_work", 0}, {"alpha_other", 1}},
                                  {{"mortality", 0}, {"kappa", 0}, {"sick_productivity", 1}},
                                  {{"vaccine_rate", 0}, {"treatment_rate", 0}},
                                  {{"vaccine_rate", 1}, {"treatment_rate", 1}},
                                  {{"horizon", 5200}},
                                  {{"report_week", 0}},
                                  {{"infection_days", 7}}};
  for (const Inputs& inputs : cases) {
    for (const bool single : {false, true})
      EXPECT_EQ(solve_here("sir-macro", inputs, {}, single).status[0], Status::solved)
          << inputs.begin()->first << " " << single;
  }
}

}  // namespace
}  // namespace episweep::test
