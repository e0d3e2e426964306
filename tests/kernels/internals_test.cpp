// What no outcome shows: gradients, fallbacks, and the shared optimiser and integrator on known problems.
#include <numeric>

#include "models/sair_spending/stages.hpp"
#include "models/sir_macro/stages.hpp"
#include "support/helpers.hpp"

namespace episweep::test {
namespace {

using Number = kernels::Pack<double>;
const auto all_lanes = Number::Mask::all(true);

double first_lane(const Number& number) { return number.values()[0]; }

// One prepared scenario, with working memory.
struct Workbench {
  explicit Workbench(const std::string& text) : planned(text) {
    planned.problem.solvers.on(CpuTarget::scalar, false).prepare(view);
  }
  kernels::Scratch<Number> scratch(int part) { return {&memory[static_cast<std::size_t>(part) * 20000]}; }

  Planned planned;
  Batch batch = planned.whole();
  Buffer work;
  kernels::BatchView view = batch.view(work.reserve(batch.capacity() * planned.problem.widths.work));
  kernels::Lanes<Number> lanes{view, 0, 1};
  std::vector<Number> memory = std::vector<Number>(80000, 0);
};

constexpr int unlimited = std::numeric_limits<int>::max();
using Untaxed = kernels::sir_macro::UntaxedEquilibrium<Number>;
using Taxed = kernels::sir_macro::TaxedEquilibrium<Number, false>;
using Search = kernels::sir_macro::Convergence<Number>;

template <class Objective>
double evaluate_at(Objective& objective, kernels::Scratch<Number> point, kernels::Scratch<Number> gradient) {
  int allowance = unlimited;
  objective.approach(point, all_lanes, allowance);
  return first_lane(objective.evaluate(point, gradient, all_lanes));
}

Search pursue_from(const Taxed& equilibrium, Search search) {
  int allowance = unlimited;
  equilibrium.pursue(search, all_lanes, all_lanes, allowance);
  return search;
}

template <class Objective>
void expect_gradient_matches_differences(Objective& objective, Workbench& bench, double step,
                                         double tolerance) {
  const auto point = bench.scratch(1);
  const auto gradient = bench.scratch(2);
  evaluate_at(objective, point, gradient);
  double largest = 0;
  for (int i = 0; i < objective.size(); ++i) largest = std::max(largest, std::fabs(first_lane(gradient[i])));
  for (int i = 0; i < objective.size(); i += 7) {
    const auto value_at = [&](double shift) {
      point[i] += shift;
      const double value = evaluate_at(objective, point, bench.scratch(3));
      point[i] -= shift;
      return value;
    };
    EXPECT_NEAR(first_lane(gradient[i]), (value_at(step) - value_at(-step)) / (2 * step), tolerance * largest)
        << i;
  }
}

TEST(Adjoint, OfTheRamseyProblemMatchesCentralDifferences) {
  for (const std::string region : {"CE", "US"}) {
    Workbench bench("model = 'sir-macro'\nparameters.region = '" + region + "'");
    const auto economy = kernels::sir_macro::read_economy(bench.lanes);
    kernels::sir_macro::RamseyProblem<Number> problem(bench.lanes, economy, bench.scratch(0));
    problem.begin(0, bench.scratch(1));
    RandomStream random(1);
    for (int week = 0; week < problem.size(); ++week) bench.scratch(1)[week] = 0.7 * random.uniform() - 0.1;
    expect_gradient_matches_differences(problem, bench, 1e-4, 1e-7);
  }
}

TEST(Adjoint, OfTheSpendingProblemMatchesCentralDifferences) {
  // Spending this low lets the beds overflow, so the smoothed step is crossed twice.
  // The highest discount rate tries the prices' change of units from week to week.
  for (const std::string rate : {"0.04", "1"}) {
    Workbench bench(
        "model = 'sair-spending'\n[parameters]\ndays = 200\nbirths = 0.001\nnatural_mortality = 0.0005\n"
        "discount_rate = " +
        rate);
    kernels::sair_spending::SpendingProblem<Number> problem(bench.lanes, bench.scratch(0), 1e-9);
    RandomStream random(2);
    for (int i = 0; i < problem.size(); ++i)
      bench.scratch(1)[i] =
          i < problem.size() / 2 ? 0.7 + 0.2 * random.uniform() : 0.005 + 0.01 * random.uniform();
    expect_gradient_matches_differences(problem, bench, 1e-4, 1e-4);
  }
}

// The welfares are São Paulo's, from the separate implementation that sir_macro_test.cpp describes.
TEST(DampedIteration, FindsTheEquilibriumThatNewtonDoes) {
  Workbench bench("model = 'sir-macro'");
  const auto economy = kernels::sir_macro::read_economy(bench.lanes);
  Search untaxed;
  Untaxed(economy, bench.scratch(0)).damp(untaxed, unlimited);
  EXPECT_GT(first_lane(untaxed.passes), 50);
  EXPECT_TRUE(is_close(first_lane(untaxed.welfare), -5.6389978, 1e-6));

  const Taxed equilibrium(economy, bench.scratch(1));
  for (int week = 0; week < 250; ++week) equilibrium.begin_week(week, week >= 50 && week <= 75 ? 0.3 : 0);
  const auto taxed = pursue_from(equilibrium, {.sweeps = kernels::sir_macro::max_newton_passes});
  EXPECT_GT(first_lane(taxed.passes), 50);
  EXPECT_TRUE(is_close(first_lane(taxed.welfare), -4.7767716, 1e-6));
}

TEST(AsinhSeries, IsAsAccurateAsItSaysUpToItsLimit) {
  for (int step = -500; step <= 500; ++step) {
    const double x = std::sqrt(kernels::asinh_series_limit) * step / 500;
    EXPECT_NEAR(x + x * x * x * first_lane(kernels::asinh_series(Number(x * x))), std::asinh(x), 3e-13);
    EXPECT_NEAR(x + x * x * x * kernels::asinh_series(kernels::Pack<float>(x * x)).values()[0], std::asinh(x),
                6e-8);
  }
}

TEST(Residual, IsNotSmallWhenTheSolutionIsNaN) {
  Workbench bench("model = 'sir-macro'");
  auto economy = kernels::sir_macro::read_economy(bench.lanes);
  economy.kappa = not_a_number;
  const Untaxed untaxed(economy, bench.scratch(0));
  Search search = untaxed.finish(Untaxed::start(economy, bench.scratch(0), economy.horizon));
  EXPECT_FALSE(any(search.converged(economy)));
  untaxed.damp(search, unlimited);
  EXPECT_FALSE(any(search.converged(economy)));
  const Taxed taxed(economy, bench.scratch(1));
  for (int week = 0; week < 250; ++week) taxed.begin_week(week, 0);
  EXPECT_FALSE(any(pursue_from(taxed, {}).converged(economy)));
}

// Rosenbrock's valley, upside down, with its top cut off by the bound x <= 0.5.
struct BoundedValley {
  static constexpr double tolerance = 1e-9;
  static constexpr double value_noise = 1e-14;
  static constexpr double longest_move = 1;
  static constexpr double tie = 1e-12;
  static constexpr double joining_distance = 0.01;
  static constexpr int starts = 2;
  static constexpr int max_steps = 300;
  static constexpr int review_steps = 0;

  static void begin(int start, kernels::Scratch<Number> x) {
    x[0] = -1.2;
    x[1] = 1 - start;
  }
  static bool approach(kernels::Scratch<Number> /*x*/, const Number::Mask& /*active*/, int& /*allowance*/) {
    return false;
  }
  static int size() { return 2; }
  static Number lower(int /*i*/) { return -2; }
  static Number upper(int i) { return i == 0 ? 0.5 : 2; }
  static Number inverse_curvature(int /*i*/, const Number& /*x*/) { return 0.01; }
  static Number evaluate(kernels::Scratch<Number> x, kernels::Scratch<Number> gradient,
                         const Number::Mask& /*active*/) {
    const Number bend = x[1] - x[0] * x[0];
    gradient[0] = 2 * (1 - x[0]) + 400 * x[0] * bend;
    gradient[1] = -200 * bend;
    return -(1 - x[0]) * (1 - x[0]) - 100 * bend * bend;
  }
};

TEST(Optimiser, FindsAMaximumOnABound) {
  using Climber = kernels::Optimiser<Number, BoundedValley>;
  Workbench bench("model = 'sair'");
  BoundedValley valley;
  const Climber climber(valley, bench.scratch(0));
  const kernels::MultiStart<Number, Climber> search(climber, bench.scratch(1));
  kernels::Round round{0, unlimited};
  EXPECT_FALSE(search.advance(round));
  EXPECT_EQ(first_lane(search.best()[0]), 0.5);
  EXPECT_NEAR(first_lane(search.best()[1]), 0.25, 1e-8);
  EXPECT_TRUE(any(search.is_thorough()));
  EXPECT_GT(first_lane(climber.residual()), BoundedValley::tolerance)
      << "the second climb was not dropped on joining";
}

TEST(Jet, HasTheDerivativesOfAProductAndAComposition) {
  constexpr kernels::Zero none;
  const auto x = kernels::linear_jet<Number>(2, Number(1), none, none);
  const auto y = kernels::linear_jet<Number>(3, none, Number(1), none);
  const auto [value, slope, straight, crossed] = through(x * x * y - y, 81, 18, 2);  // (x^2 y - y)^2
  static_assert(std::is_same_v<decltype(crossed.first), kernels::Zero>);
  EXPECT_THAT((List{first_lane(slope.first), first_lane(slope.second), first_lane(straight.first),
                    first_lane(crossed.third), first_lane(straight.second)}),
              ::testing::ElementsAre(216, 54, 396, 144, 18));
}

// L-BFGS shares only the gradient with the search that every optimum comes from. It starts from its own two
// guesses, and from random windows.
TEST(CarefulSearch, BeatsNoDefaultOptimumInTheWideBox) {
  namespace model = kernels::sir_macro;
  const Planned planned(ready_sweep("wide-box", {"policy=optimal", "sample.count=2000", "horizon=250"}));
  const Batch quick = planned.whole();
  make_cpu_backend(best_cpu_target())->solve(quick, false);

  const Batch careful = planned.whole();
  Buffer work;
  Buffer scratch;
  const kernels::BatchView view =
      careful.view(work.reserve(careful.capacity() * planned.problem.widths.work));
  const kernels::CpuSolver solver = planned.problem.solvers.on(best_cpu_target(), false);
  solver.prepare(view);
  RandomStream random(7);
  std::vector<int> scenarios(view.count);
  std::iota(scenarios.begin(), scenarios.end(), 0);
  for (const int scenario : scenarios) {
    const double rate = 2 * random.uniform();
    const double end = 250 * random.uniform();
    for (int week = 0; week < 250; ++week)
      view.cells<double>(view.path(model::path::chosen_rates))[view.path_cell(scenario, week)] =
          week < end ? rate : 0;
  }
  for (const int index : {model::stage::careful_search, model::stage::given_policy}) {
    const kernels::CpuStage& stage = solver.stages[index];
    for (int first = 0; first < view.count; first += stage.lanes)
      stage.advance(view, &scenarios[first], stage.lanes, scratch.reserve(stage.scratch_bytes(250)),
                    {0, unlimited});
  }
  for (const int scenario : scenarios) {
    const double best = quick.value(model::column::welfare_change, scenario);
    EXPECT_LE(careful.value(model::column::welfare_change, scenario), best + 1e-6 * std::fabs(best))
        << scenario;
  }
}

struct Oscillator {
  static constexpr int size = 2;
  using State = kernels::Array<Number, size>;

  static State slope(const Number& /*time*/, const State& y) { return {{y[1], -y[0]}}; }
  static Number error_floor(int /*i*/, const Number& /*time*/, const State& /*y*/) { return 1; }
  void observe(const kernels::OdeStep<Number, size>& step, const Number::Mask& accepted) {
    step.visit_days(accepted, 1, next_day,
                    [&](const Number::Mask& /*due*/, const Number& /*day*/, const State& y) {
                      daily.push_back(first_lane(y[0]));
                    });
  }

  Number next_day = 0;
  List daily;
};

TEST(Integrator, FollowsASineBetweenItsStepsAndKeepsToItsBudget) {
  Oscillator system;
  kernels::Integrator<Number, Oscillator> integrator(system, {{0, 1}}, 1000, kernels::ode_double_tolerance);
  integrator.advance_to(20);
  ASSERT_EQ(system.daily.size(), 21U);
  for (int day = 0; day <= 20; ++day) EXPECT_NEAR(system.daily[day], std::sin(day), 2e-7);
  integrator.advance_to(1e6);
  EXPECT_EQ(first_lane(integrator.steps), 1000);
  EXPECT_FALSE(any(integrator.reached(1e6)));
}

}  // namespace
}  // namespace episweep::test
