// What holds for every model on every back end.
#include "models/sir_macro/fields.hpp"
#include "spec/registry.hpp"
#include "support/helpers.hpp"

namespace episweep::test {
namespace {

struct Study {
  std::string model;
  std::string sweep;
  int count;
  double tolerance;  // between back ends, in float64
};

const std::vector<Study>& studies() {
  static const std::vector<Study> all{
      {"sir-macro", R"(parameters = { containment = 0.4, containment_start = 20, containment_weeks = 30 }
          grid = { policy = ["none", "window"], horizon = [90, 120] }
          sample = { count = 40, ranges = { shares = "simplex", mortality = { from = 0.001, to = 0.05 }, kappa = { from = 0, to = 5 }, epsilon = { from = 1e-4, to = 1e-2 } } })",
       160, 1e-7},
      {"sir-macro", R"(parameters = { horizon = 80, epsilon = 0.001, policy = "optimal" }
          sample = { count = 11, ranges = { mortality = { from = 0.001, to = 0.006 }, target_peak_mortality = { from = 0.005, to = 0.012 } } })",
       11, 1e-5},
      // People react so strongly that welfare is not concave in the tax, which calls for the careful search.
      {"sir-macro",
       R"(parameters = { horizon = 70, epsilon = 0.003, policy = "optimal", alpha_work = 0.0294, alpha_other = 0.847, mortality = 0.00624, kappa = 1.44, attack_rate = 0.883, discount = 0.942, weekly_income = 676 })",
       1, 1e-5},
      // Newton's method misses some of these, so they fall back on damped iteration.
      {"sir-macro",
       R"(parameters = { horizon = 80, epsilon = 1e-4, containment = 0.1, alpha_work = 0.1, alpha_other = 0.695, kappa = 0.09 }
          grid = { policy = ["none", "window"], mortality = [0.1, 0.24, 0.3, 0.39], attack_rate = [0.98, 0.983], weekly_income = [1150, 40000] })",
       32, 1e-7},
      {"npi-yll", R"(grid = { plan = ["55544", "555555", "1"], region = ["AL", "SE"] })", 6, 1e-11},
      {"npi-yll", R"(grid = { icu_cap = ["none", 0.5], region = "all" })", 54, 1e-11},
      {"sair",
       R"(sample = { count = 70, ranges = { transmission = { from = 0.05, to = 0.6 }, beds = { from = 0.001, to = 0.02 }, disease_mortality = { from = 0, to = 0.05 } } })",
       70, 1e-6},
      {"sair-spending", R"(parameters = { days = 60, spending = 0.02, epsilon = 0.01 }
          grid = { policy = ["none", "constant", "optimal"], spending_effect = [5, 20, 40] })",
       9, 1e-4},
      {"seairpd-q", R"(grid = { region = "all" }
          sample = { count = 20, ranges = { removal = { from = 0.01, to = 0.03 }, release_day = { from = 20, to = 300 }, half_life = { from = 0.1, to = 30, scale = "log" } } })",
       40, 1e-6},
  };
  return all;
}

Inputs study_inputs(const Study& study) {
  return inputs_of(parse_sweep("model = \"" + study.model + "\"\n" + study.sweep, "study.toml"), study.count);
}

Names all_paths(const std::string& model) {
  Names names;
  for (const Output& path : require_model(model).paths) names.push_back(path.name);
  return names;
}

double largest_size(const List& values) {
  double largest = 0;
  for (const double value : values) largest = std::fmax(largest, std::fabs(value));
  return largest;
}

void expect_agreement(const Results& results, const Results& expected, double tolerance) {
  ASSERT_EQ(results.status, expected.status);
  for (const auto& [name, quantity] : expected.quantities) {
    if (quantity.role == "diagnostic" || name == "policy_residual") continue;
    // In single precision a flat peak can fall in the next week.
    const bool date = tolerance > 1e-4 && (name.ends_with("_week") || name.ends_with("_day"));
    const double slack = date ? 1 : tolerance * largest_size(quantity.values);
    for (std::size_t i = 0; i < quantity.values.size(); ++i) {
      if (std::isnan(quantity.values[i]) && std::isnan(results[name][i])) continue;
      if (results[name][i] != quantity.values[i]) {
        ASSERT_TRUE(is_close(results[name][i], quantity.values[i], 0, slack)) << name << " " << i;
      }
    }
  }
}

TEST_P(EveryBackend, AgreesWithTheScalarBackEndOnEveryModel) {
  for (const Study& study : studies()) {
    SCOPED_TRACE(study.sweep);
    const Inputs inputs = study_inputs(study);
    const Results expected =
        solve(study.model, inputs, {{.backend = "scalar"}, false, all_paths(study.model)});
    EXPECT_GT(count_solved(expected), expected.status.size() / 2);
    expect_agreement(solve_here(study.model, inputs, all_paths(study.model)), expected, study.tolerance);
    expect_agreement(solve_here(study.model, inputs, all_paths(study.model), true), expected, 1e-3);
  }
}

void expect_same_bits(const Results& results, const Results& expected, const std::string& context) {
  for (const auto& [name, quantity] : expected.quantities) {
    EXPECT_EQ(
        std::memcmp(results[name].data(), quantity.values.data(), quantity.values.size() * sizeof(double)), 0)
        << name << ", " << context;
  }
}

TEST_P(EveryBackend, GivesTheSameBitsForAnyThreadCountAndBatchSize) {
  for (const Study& study : studies()) {
    const Inputs inputs = study_inputs(study);
    for (const bool single : {false, true}) {
      const auto solve_with = [&](int threads, int batch) {
        return solve(study.model, inputs, {{GetParam(), threads, {}, batch}, single, all_paths(study.model)});
      };
      const Results expected = solve_with(1, 1025);
      for (const int batch : {1, 31, 33}) {
        if (batch < study.count)
          expect_same_bits(solve_with(3, batch), expected, study.model + " in " + std::to_string(batch));
      }
    }
  }
}

// Neighbouring threads once laid their float32 scratch over each other's float64.
TEST_P(EveryBackend, GivesAScenarioTheSameBitsWhateverItsNeighboursHorizonsAndPolicies) {
  RandomStream random(6);
  List horizons = draw(random, 48, 150, 400);
  Names policies;
  for (double& horizon : horizons) {
    horizon = std::floor(horizon);
    policies.emplace_back(policies.size() % 16 == 7 ? "optimal" : (random.below(4) == 0 ? "window" : "none"));
  }
  const Inputs inputs{
      {"horizon", horizons}, {"policy", policies}, {"containment", 0.2}, {"target_peak_mortality", 0.007}};
  for (const bool single : {false, true}) {
    const auto solve_with = [&](int batch) {
      return solve("sir-macro", inputs, {{GetParam(), 2, {}, batch}, single, {"infected"}});
    };
    const Results alone = solve_with(1);
    EXPECT_EQ(count_solved(alone), horizons.size());
    expect_same_bits(solve_with(48), alone, "among others");
  }
}

// A CPU has shorter loops for the weeks in which no lane is taxed.
TEST_P(EveryBackend, GivesAWindowTheSameBitsWhateverItsNeighboursWindows) {
  constexpr int count = 96;
  RandomStream random(7);
  const auto whole = [&](double low, double high) {
    List weeks = draw(random, count, low, high);
    for (double& week : weeks) week = std::floor(week);
    return weeks;
  };
  List rates = draw(random, count, -0.3, 1.5);
  for (int i = 0; i < count; i += 11) rates[i] = 0;
  const Inputs inputs{{"policy", "window"},
                      {"containment", rates},
                      {"containment_start", whole(0, 200)},
                      {"containment_weeks", whole(1, 60)},
                      {"mortality", draw(random, count, 0.001, 0.05)},
                      {"vaccine_rate", draw(random, count, 0, 0.02)},
                      {"kappa", draw(random, count, 0, 3)}};
  for (const bool single : {false, true}) {
    const auto solve_with = [&](int batch) {
      return solve("sir-macro", inputs, {{GetParam(), 2, {}, batch}, single, all_paths("sir-macro")});
    };
    const Results alone = solve_with(1);
    EXPECT_EQ(count_solved(alone), count);
    for (const int batch : {3, count}) expect_same_bits(solve_with(batch), alone, "among others");
  }
}

TEST_P(EveryBackend, SolvesABatchLargerThanItsScratch) {
  // The emulated card has 256 slots.
  const Inputs inputs = inputs_of(ready_sweep("box", {"policy=window", "containment=0.2"}), 1025);
  const Results results = solve("sir-macro", inputs, {{GetParam(), 2, {}, 1025}});
  expect_agreement(results, solve_on_cpu("sir-macro", inputs), 1e-7);
}

TEST_P(EveryBackend, GivesAnOutcomeAloneAsItDoesAmongAll) {
  const Workers workers = make_workers(GetParam(), {.threads = 1});
  Backend& backend = *(workers.fed.empty() ? workers.cores : workers.fed)[0];
  for (const Declaration* model : all_models()) {
    const Planned all("model = '" + model->name + "'");
    const Batch expected = all.whole();
    backend.solve(expected, false);
    for (const Output& outcome : model->outcomes) {
      const Planned one("model = '" + model->name + "'\noutput.inputs = []\noutput.outcomes = ['" +
                        outcome.name + "']");
      EXPECT_EQ(one.problem.widths.batch(),
                sizeof(double) + (model->doubts.empty() ? 2 : 3) + one.problem.widths.paths);
      const Batch alone = one.whole();
      backend.solve(alone, false);
      EXPECT_EQ(alone.value(outcome.index, 0), expected.value(outcome.index, 0))
          << model->name << " " << outcome.name;
    }
  }
}

// Solves with the scalar stages themselves. Returns the results, and adds the stages that ran.
std::vector<std::byte> solve_in_rounds(const Planned& planned, int allowance, std::set<int>& stages_run) {
  const Batch batch = planned.whole();
  Buffer work;
  Buffer scratch;
  const kernels::BatchView view = batch.view(work.reserve(batch.capacity() * planned.problem.widths.work));
  const kernels::CpuSolver solver = planned.problem.solvers.on(CpuTarget::scalar, false);
  solver.prepare(view);
  for (int stage = 0; stage < solver.stage_count; ++stage) {
    std::byte* memory = scratch.reserve(solver.stages[stage].scratch_bytes(view.problem.longest_periods));
    for (int scenario = 0; scenario < view.count; ++scenario) {
      if (!view.needs_stage(scenario, stage)) continue;
      stages_run.insert(stage);
      for (int round = 0; solver.stages[stage].advance(view, &scenario, 1, memory, {round, allowance});)
        ++round;
    }
  }
  std::vector<std::byte> results;
  for (const Variable& variable : planned.layout.variables) {
    if (variable.is_path()) continue;
    const std::span<const std::byte> bytes = batch.bytes(planned.problem.column(variable.source));
    results.insert(results.end(), bytes.begin(), bytes.end());
  }
  return results;
}

TEST(Stages, AreAllAmongTheStudiesAndGiveTheSameBitsWhereverTheirRoundsEnd) {
  std::map<std::string, std::set<int>> stages_run;
  std::vector<Study> all = studies();
  all.push_back(
      {"sir-macro",
       R"(parameters = { horizon = 80, epsilon = 0.001, containment = 0.2, target_peak_mortality = 0.007 }
      grid.policy = ["none", "window"]
      output.derivatives = { of = ["deaths"], by = ["mortality", "alpha_work"] })"});
  for (const char* model : {"sair", "sair-spending", "seairpd-q"})
    all.push_back({model, R"(output.derivatives = { of = ["deaths"], by = ["transmission"] })"});
  for (const Study& study : all) {
    const Planned planned("model = \"" + study.model + "\"\n" + study.sweep);
    EXPECT_TRUE(solve_in_rounds(planned, 1, stages_run[study.model]) ==
                solve_in_rounds(planned, 1'000'000'000, stages_run[study.model]))
        << study.sweep;
  }
  for (const Declaration* model : all_models())
    EXPECT_EQ(std::ssize(stages_run[model->name]), model->solvers.on(CpuTarget::scalar, false).stage_count)
        << model->name;
}

INSTANTIATE_TEST_SUITE_P(, EveryBackend, ::testing::Values("scalar", "baseline", "avx2", "avx512", "cuda"),
                         [](const auto& backend) { return backend.param; });

TEST(Models, FillEveryOutcomeAndPath) {
  for (const Declaration* model : all_models()) {
    const Results results = solve_on_cpu(model->name, {}, all_paths(model->name));
    for (const auto& [name, quantity] : results.quantities) {
      EXPECT_TRUE(std::all_of(quantity.values.begin(), quantity.values.end(),
                              [](double value) { return std::isfinite(value); }))
          << model->name << " " << name;
    }
  }
}

}  // namespace
}  // namespace episweep::test
