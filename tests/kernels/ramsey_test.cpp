#include <fmt/format.h>

#include "reference/sir_macro_reference.hpp"
#include "support/helpers.hpp"

namespace episweep::test {
namespace {

const Names published_states{"SP", "AM", "CE", "RJ-published", "PE"};

Inputs merged(Inputs inputs, const Inputs& more) {
  inputs.insert(more.begin(), more.end());
  return inputs;
}

// These optima, with subsidies allowed, are from the separate implementation of Borelli and Góes (2021) that
// sir_macro_test.cpp describes. Forbidding subsidies can only cost welfare, and costs little.
TEST_P(EveryBackend, OptimalWelfareHoldsTheReferenceValues) {
  const List expected{-4.420714, -4.464952, -4.381112, -4.005136, -4.939846};
  const Inputs inputs{{"region", published_states}, {"policy", "optimal"}};
  const List bounded = solve_here("sir-macro", inputs)["welfare_change"];
  const List free = solve_here("sir-macro", merged(inputs, {{"containment_min", -0.5}}))["welfare_change"];
  for (std::size_t i = 0; i < expected.size(); ++i) {
    EXPECT_TRUE(is_close(free[i], expected[i], 2e-6));
    EXPECT_LT(bounded[i], free[i]);
    EXPECT_TRUE(is_close(bounded[i], expected[i], 1e-4));
  }
}

// The dense solver of tests/reference, which shares no code with the kernels, judges the optimum.
TEST(Ramsey, IsAnOptimumByTheReferenceSolver) {
  const Results optimal = solve_on_cpu("sir-macro",
                                       {{"policy", "optimal"},
                                        {"horizon", 100},
                                        {"epsilon", 1e-3},
                                        {"alpha_work", 0.17},
                                        {"alpha_other", 0.66},
                                        {"kappa", 0.63},
                                        {"weekly_income", 472.25}},
                                       {"containment"});
  const auto welfare_with = [&](std::size_t week, double change) {
    reference::Scenario scenario{
        .epsilon = 1e-3, .horizon = 100, .report_week = 100, .containment = path_of(optimal, "containment")};
    scenario.containment[week] = std::max(0.0, scenario.containment[week] + change);
    return reference::solve(scenario).outcomes.at("welfare_change");
  };
  const double best = welfare_with(0, 0);
  EXPECT_TRUE(is_close(optimal["welfare_change"][0], best, 1e-7));
  for (const std::size_t week : {3, 30, 60}) {
    for (const double change : {-0.002, 0.002}) EXPECT_LT(welfare_with(week, change), best) << week;
  }
}

struct PublishedColumn {
  double never_infected, peak_infected, recovered, deaths, total_infected, peak_mortality, trough,
      peak_progress, trough_progress;
};

void expect_published(const Results& results, std::size_t state, const PublishedColumn& table,
                      int trough_delay = 0) {
  const double people = results["population"][state];
  const auto progress = [&](const char* week, int delay = 0) {
    return std::round((results[week][state] - delay + 1) / 150 * 1e4) / 100;
  };
  EXPECT_TRUE(is_close(people * results["never_infected"][state], table.never_infected, 0.0015));
  EXPECT_TRUE(is_close(people * results["peak_infected"][state], table.peak_infected, 0.0015));
  EXPECT_TRUE(is_close(people * results["recovered"][state], table.recovered, 0.0015));
  EXPECT_TRUE(is_close(people * results["deaths"][state], table.deaths, 0.0015));
  EXPECT_TRUE(is_close(people * results["total_infected"][state], table.total_infected, 0.0015));
  EXPECT_NEAR(100 * results["peak_mortality"][state], table.peak_mortality, 0.01);
  EXPECT_NEAR(100 * results["consumption_trough"][state], table.trough, 0.15);
  EXPECT_NEAR(100 * results["hours_trough"][state], table.trough, 0.15);
  EXPECT_DOUBLE_EQ(progress("peak_week"), table.peak_progress);
  EXPECT_DOUBLE_EQ(progress("trough_week", trough_delay), table.trough_progress);
}

// Borelli and Góes (2021), Tables 3 to 5.
TEST(Ramsey, ReproducesThePapersTables) {
  const std::vector<PublishedColumn> without{
      {21614655.03, 2271910.63, 24180003.96, 124101.88, 24304105.84, 0.70, -13.55, 47.33, 46.00},
      {2086398.55, 174441.47, 2046520.78, 11660.84, 2058181.61, 0.80, -13.67, 39.33, 38.67},
      {4828940.12, 331309.55, 4271783.72, 31144.56, 4302928.28, 1.10, -18.11, 42.67, 42.00},
      {8999825.11, 660399.78, 8217878.32, 46800.59, 8264678.91, 0.80, -15.80, 46.00, 45.33},
      {4858460.45, 387726.67, 4664293.18, 34221.33, 4698514.51, 1.10, -17.66, 42.00, 41.33}};
  const std::vector<PublishedColumn> with{
      {23073448.23, 1608921.78, 22747425.46, 93693.42, 22841118.88, 0.50, -19.28, 55.33, 49.33},
      {2261651.74, 107708.85, 1874748.12, 7676.48, 1882424.60, 0.49, -19.72, 48.67, 42.00},
      {5189707.29, 190939.73, 3918618.10, 17884.19, 3936502.30, 0.56, -21.10, 56.00, 47.33},
      {9607865.98, 410857.91, 7615853.03, 31433.62, 7647286.65, 0.49, -18.98, 58.67, 50.67},
      {5242447.63, 234004.12, 4291798.23, 20163.66, 4311961.89, 0.59, -22.58, 52.67, 45.33}};
  const List peak_rates{38.76, 43.68, 48.35, 39.54, 53.40};
  const List peak_rate_progress{47.33, 40.67, 46.00, 48.67, 44.00};
  const std::map<std::string, List> avoided{{"peak_infected", {662989, 66733, 140370, 249542, 153723}},
                                            {"total_infected", {1462987, 175757, 366426, 617392, 386553}},
                                            {"deaths", {30408, 3984, 13260, 15367, 14058}}};
  const Results none = solve_on_cpu("sir-macro", {{"region", published_states}, {"report_week", 149}});
  const Results optimal = solve_on_cpu(
      "sir-macro",
      {{"region", published_states}, {"report_week", 149}, {"policy", "optimal"}, {"containment_min", -0.5}});
  for (std::size_t state = 0; state < published_states.size(); ++state) {
    SCOPED_TRACE(published_states[state]);
    expect_published(none, state, without[state]);
    // Ceará's consumption is lower by 2e-7 in the week after the published trough.
    expect_published(optimal, state, with[state], published_states[state] == "CE" ? 1 : 0);
    EXPECT_NEAR(100 * optimal["peak_containment"][state], peak_rates[state], 0.15);
    EXPECT_NEAR((optimal["peak_containment_week"][state] + 1) / 1.5, peak_rate_progress[state], 0.005);
    for (const auto& [name, people] : avoided)
      EXPECT_TRUE(is_close(none["population"][state] * (none[name][state] - optimal[name][state]),
                           people[state], 0.01))
          << name;
  }
}

TEST(Ramsey, ReachesTheOptimumThroughoutBothBoxes) {
  EXPECT_EQ(count_solved(solve_on_cpu("sir-macro", inputs_of(ready_sweep("box", {"policy=optimal"}), 4096))),
            4096U);
  const Results wide =
      solve_on_cpu("sir-macro", inputs_of(ready_sweep("wide-box", {"policy=optimal"}), 2048));
  EXPECT_GE(static_cast<double>(count_solved(wide)), 0.995 * 2048);
  // No policy at all is one of the planner's choices.
  const List none = solve_on_cpu("sir-macro", inputs_of(ready_sweep("wide-box"), 2048))["welfare_change"];
  for (std::size_t i = 0; i < wide.status.size(); ++i) {
    if (wide.status[i] == Status::solved) {
      EXPECT_GE(wide["welfare_change"][i], none[i] - 1e-9) << i;
    }
  }
}

Inputs one_scenario(const Inputs& inputs, std::size_t index) {
  Inputs chosen;
  for (const auto& [name, input] : inputs) chosen.emplace(name, input.numbers[index]);
  return chosen;
}

// The first is the policy itself.
Names write_nudged_policies(const TemporaryFolder& folder, const List& rates, RandomStream& random) {
  Names files;
  for (int nudge = 0; nudge < 16; ++nudge) {
    const double size = nudge == 0 ? 0 : std::pow(10, -3 * random.uniform());
    const double frequency = 0.3 * random.uniform();
    const double phase = 6.3 * random.uniform();
    std::string text = "week,rate\n";
    for (std::size_t week = 0; week < rates.size(); ++week) {
      text += fmt::format(
          "{},{}\n", week,
          std::clamp(rates[week] + size * std::sin(frequency * static_cast<double>(week) + phase), 0.0, 2.0));
    }
    files.push_back(folder.write(fmt::format("{}.csv", nudge), text));
  }
  return files;
}

TEST(Ramsey, IsBeatenByNoNudgeAndNoWindow) {
  const TemporaryFolder folder;
  RandomStream random(3);
  for (const char* box : {"box", "wide-box"}) {
    const Inputs inputs = inputs_of(ready_sweep(box, {"horizon=250"}), 32);
    const Results optimal =
        solve_on_cpu("sir-macro", merged(inputs, {{"policy", "optimal"}}), {"containment"});
    for (std::size_t scenario = 0; scenario < 32; ++scenario) {
      const double best = optimal["welfare_change"][scenario];
      const Inputs draw_inputs = one_scenario(inputs, scenario);
      const List nudged = solve_on_cpu(
          "sir-macro",
          merged(draw_inputs, {{"policy", "path"},
                               {"containment_file",
                                write_nudged_policies(folder, path_of(optimal, "containment", scenario),
                                                      random)}}))["welfare_change"];
      EXPECT_TRUE(is_close(nudged[0], best, 1e-9));
      EXPECT_THAT(nudged, ::testing::Each(::testing::Le(best + 1e-9)));
      List starts = draw(random, 200, -60, 100);
      List lengths = draw(random, 200, 1, 300);
      for (double& start : starts) start = std::max(0.0, std::floor(start));
      for (double& length : lengths) length = std::floor(length);
      const Inputs windows{{"policy", "window"},
                           {"containment", draw(random, 200, 0, 2)},
                           {"containment_start", starts},
                           {"containment_weeks", lengths}};
      EXPECT_THAT(solve_on_cpu("sir-macro", merged(draw_inputs, windows))["welfare_change"],
                  ::testing::Each(::testing::Le(best)))
          << box << " " << scenario;
    }
  }
}

TEST(Ramsey, KeepsToItsBoundsAndWaitsForItsStart) {
  const Results results = solve_on_cpu("sir-macro",
                                       {{"policy", "optimal"},
                                        {"containment_start", 60},
                                        {"containment_min", 0.01},
                                        {"containment_max", 0.25}},
                                       {"containment"});
  const List rates = path_of(results, "containment");
  EXPECT_THAT(List(rates.begin(), rates.begin() + 60), ::testing::Each(0.0));
  EXPECT_EQ(*std::min_element(rates.begin() + 60, rates.end()), 0.01);
  EXPECT_EQ(results["peak_containment"][0], 0.25);
  const List late = solve_on_cpu(
      "sir-macro",
      {{"policy", "optimal"}, {"containment_start", List{0, 30, 60, 90, 250}}})["welfare_change"];
  for (std::size_t i = 1; i < late.size(); ++i) EXPECT_LT(late[i], late[i - 1]);
  EXPECT_TRUE(is_close(late.back(), solve_on_cpu("sir-macro", {})["welfare_change"][0], 1e-8));
}

TEST(Ramsey, IsBeatenByNoneOfFiftyWindowsInTheWideBox) {
  constexpr int count = 2000;
  const Inputs inputs = inputs_of(ready_sweep("wide-box"), count);
  const List best = solve_on_cpu("sir-macro", merged(inputs, {{"policy", "optimal"}}))["welfare_change"];
  ASSERT_LE(std::ranges::count_if(best, [](double welfare) { return std::isnan(welfare); }), count / 200);
  for (const double rate : {0.05, 0.2, 0.5, 1.0, 2.0}) {
    for (const auto& [start, weeks] : {std::pair(0, 20),
                                       {0, 50},
                                       {0, 100},
                                       {0, 170},
                                       {0, 250},
                                       {10, 30},
                                       {20, 60},
                                       {40, 30},
                                       {40, 100},
                                       {70, 50}}) {
      const Inputs window{{"policy", "window"},
                          {"containment", rate},
                          {"containment_start", start},
                          {"containment_weeks", weeks}};
      const List welfare = solve_on_cpu("sir-macro", merged(inputs, window))["welfare_change"];
      int better = 0;
      int compared = 0;
      for (int i = 0; i < count; ++i) {
        better += welfare[i] > best[i] ? 1 : 0;
        compared += std::isfinite(welfare[i] - best[i]) ? 1 : 0;
      }
      EXPECT_GE(compared, count - count / 100);
      EXPECT_EQ(better, 0) << rate << " from week " << start << " for " << weeks;
    }
  }
}

TEST(Ramsey, IsGoodToAThousandthInSinglePrecision) {
  for (const char* box : {"box", "wide-box"}) {
    const Inputs inputs = inputs_of(ready_sweep(box, {"policy=optimal"}), 1000);
    const Results exact = solve_on_cpu("sir-macro", inputs);
    const Results rough = solve("sir-macro", inputs, {{.backend = "cpu"}, true});
    for (std::size_t i = 0; i < exact.status.size(); ++i) {
      for (const char* name : {"deaths", "welfare_change"})
        EXPECT_TRUE(is_close(rough[name][i], exact[name][i], 1e-3)) << box << " " << i << " " << name;
    }
  }
}

// Borelli and Góes (2021), Table 2. Its pi for Rio come from Ceará's shares, and its pi1 for São Paulo
// is 4.28. The kappas are those of the separate implementation that sir_macro_test.cpp describes.
TEST(Regions, FromRawStatisticsReproduceThePapersCalibration) {
  const Results results = solve(
      "sir-macro", {{"region", Names{"São Paulo", "Amazonas", "Ceará", "Pernambuco", "Rio de Janeiro"}}},
      {{.backend = "cpu"}, false, {}, Path(EPISWEEP_SOURCE) / "sweeps/data/brazil-states.csv"});
  const auto are = [](const List& expected, double slack) {
    return ::testing::Pointwise(::testing::DoubleNear(slack), expected);
  };
  EXPECT_THAT(results["kappa"], are({0.6373115, 1.0971273, 2.3710751, 1.8837439, 0.7017099}, 5e-7));
  EXPECT_THAT(results["alpha_consumption"], are({0.16, 0.28, 0.30, 0.25, 0.12}, 0.005));
  EXPECT_THAT(results["alpha_work"], are({0.17, 0.13, 0.14, 0.14, 0.16}, 0.005));
  EXPECT_THAT(results["alpha_other"], are({0.66, 0.60, 0.56, 0.61, 0.71}, 0.005));
  const List pi1{4.29e-7, 3.68e-6, 3.17e-6, 2.59e-6};
  const List pi2{5.99e-5, 5.54e-5, 5.85e-5, 5.33e-5};
  const List pi3{0.39, 0.35, 0.33, 0.36};
  for (std::size_t state = 0; state < pi1.size(); ++state) {
    EXPECT_NEAR(results["pi1"][state], pi1[state], state == 0 ? 5e-10 : 5e-9);
    EXPECT_NEAR(results["pi2"][state], pi2[state], 5e-8);
    EXPECT_NEAR(results["pi3"][state], pi3[state], 0.005);
  }
}

}  // namespace
}  // namespace episweep::test
