// What the host decides about a card: how much to give it, and whether to trust it.
#include "backend/card_sizing.hpp"
#include "engine/start.hpp"
#include "support/helpers.hpp"
#include "support/stand_in_card.hpp"
#include "verify/before_a_run.hpp"
#include "verify/test_scenarios.hpp"

namespace episweep::test {
namespace {

Effort effort_of(const std::string& text) { return Planned(text).problem.effort; }

TEST(CardSizing, FillsEveryMultiprocessorAndShortensOnlyLongLaunchesOnADisplayCard) {
  const Effort usual = effort_of("model = 'sir-macro'");
  const Effort longest = effort_of("model = 'sir-macro'\nparameters.horizon = 5200");
  for (const int multiprocessors : {1, 28, 132}) {
    for (const int resident : {384, 1024}) {
      const int full = multiprocessors * resident;
      const Card display{.multiprocessors = multiprocessors, .limits_launch_time = true};
      EXPECT_EQ(count_slots({.multiprocessors = multiprocessors}, resident, true, longest), full);
      EXPECT_EQ(count_slots(display, resident, false, usual), full);
      const int shortened = count_slots(display, resident, true, longest);
      EXPECT_GT(shortened, 0);
      EXPECT_LT(shortened, count_slots(display, resident, true, usual));
      EXPECT_EQ(shortened % (multiprocessors * kernels::block_threads), 0)
          << "a multiprocessor has less to do";
    }
  }
}

// The cards here are simulated: a launch takes as long as its allowance of instructions.
TEST(CardSizing, KeepsADisplayCardsLaunchesWithinTheDriversLimit) {
  constexpr double drivers_limit = 2;  // seconds: the default of Windows' timeout detection
  constexpr double launch_overhead = 1e-5;
  for (const double seconds_an_instruction : {1e-9, 1e-7, 1e-6, 5e-5}) {
    RoundLength rounds(Card{.limits_launch_time = true});
    double seconds = 0;
    for (int launch = 0; launch < 20; ++launch) {
      seconds = rounds.allowance() * seconds_an_instruction;
      EXPECT_LT(seconds * rounds.most_at_once(), drivers_limit);
      rounds.observe(seconds);
    }
    EXPECT_LT(seconds, 0.1) << "the display would stutter";
    EXPECT_GT(seconds, 50 * launch_overhead) << "launching would take over 2% of the time";
  }
}

TEST(CardSizing, QueuesOnlyAsManyLaunchesAsLetAStopBeSeenSoon) {
  RoundLength rounds(Card{});
  const int allowance = rounds.allowance();
  for (const double seconds : {10.0, 0.04, 1e-3, 1e-7}) {
    rounds.observe(seconds);
    EXPECT_EQ(rounds.allowance(), allowance);
    EXPECT_GE(rounds.most_at_once(), seconds < 0.01 ? 2 : 1);
    EXPECT_LE(rounds.most_at_once() * seconds, std::max(seconds, 0.1));
  }
}

TEST(CardSizing, GivesABatchThatFillsTheCardEvenWithPathsAndFitsItsMemory) {
  constexpr int slots = 32768;
  constexpr std::size_t plenty = std::size_t{4} << 30U;
  const auto size = [](const Names& settings, std::size_t bytes) {
    return card_batch_size(Planned(ready_sweep("box", settings)).problem, slots, bytes);
  };
  const std::string one_outcome = "output.outcomes=['deaths']";
  const int searches = size({"policy=optimal", one_outcome, "output.inputs=[]"}, plenty);
  EXPECT_GE(searches, 4 * slots) << "slots would idle while the slowest searches end";
  const int long_searches = size({"policy=optimal", one_outcome, "output.inputs=[]", "horizon=5200"}, plenty);
  EXPECT_GE(long_searches, slots);
  EXPECT_LT(long_searches, searches) << "costly batches would be saved too seldom";
  EXPECT_GE(size({"output.paths=['infected', 'deaths']"}, plenty), slots);

  // A card holds each path twice: as the solver writes it, and as the cube stores it.
  const std::size_t path_bytes =
      Planned(ready_sweep("box")).sweep.declaration().paths.size() * 250 * sizeof(double);
  for (const std::size_t bytes : {std::size_t{1} << 24U, std::size_t{1} << 26U, std::size_t{1} << 28U}) {
    const std::size_t taken = 2 * path_bytes * size({"output.paths=all", "horizon=250"}, bytes);
    EXPECT_LE(taken, bytes);
    EXPECT_GT(taken, bytes / 2);
  }
}

Task task_of(const Planned& planned) { return {planned.setup, planned.sweep.design, planned.problem, 0}; }

// The totals must go with the statuses.
void set_status(const Batch& batch, int scenario, Status status) {
  --batch.totals().cells[static_cast<int>(batch.statuses()[scenario])];
  ++batch.totals().cells[static_cast<int>(batch.statuses()[scenario] = status)];
}

const Planned& mixed_study() {
  static const Planned planned(R"(model = "sir-macro"
      parameters = { containment = 0.2, horizon = 120, epsilon = 0.001 }
      grid = { policy = ["none", "window", "optimal"], alpha_work = [0.1, 0.9] }
      sample = { count = 100000, ranges.mortality = { from = 0.001, to = 0.01 } })");
  return planned;
}

TEST(SelfCheck, TakesASpreadOfEachKindOfScenario) {
  const auto groups = choose_test_scenarios(mixed_study().setup, mixed_study().sweep.design);
  std::vector<std::size_t> sizes;
  for (const std::vector<std::uint64_t>& group : groups) {
    sizes.push_back(std::set(group.begin(), group.end()).size());
    const auto [lowest, highest] = std::minmax_element(group.begin(), group.end());
    EXPECT_GT(*highest - *lowest, 90'000U);
  }
  EXPECT_THAT(sizes, ::testing::ElementsAre(64, 64, 64, 64));  // invalid, no policy, window, optimal
}

TEST(SelfCheck, CatchesAFaultInAnyOutcomeOrThePathOfOneKindOfScenario) {
  const Planned planned(
      ready_sweep("box", {"grid.policy=['none', 'window']", "containment=0.2", "horizon=120"}));
  const Declaration& declared = planned.sweep.declaration();
  const auto check = [&](const std::function<void(const Batch&, int)>& spoil) {
    const auto spoil_windows = [&](const Batch& batch) {
      for (int i = 0; i < batch.count(); i += 3) {
        if (batch.value(declared.parameter("policy").column, i) == 1) spoil(batch, i);
      }
    };
    try {
      require_sound_cards(StandInCard::make(1, 1, spoil_windows), task_of(planned));
    } catch (const std::runtime_error& error) {
      return std::string(error.what());
    }
    return std::string("(trusted)");
  };
  EXPECT_EQ(check([](const Batch& /*batch*/, int /*scenario*/) {}), "(trusted)");
  for (const Output& outcome : declared.outcomes) {
    EXPECT_THAT(
        check([&](const Batch& batch, int i) {
          const double value = batch.value(outcome.index, i);
          batch.set(outcome.index, i,
                    outcome.unit == "week" ? value + 1 : 1.001 * value + std::copysign(1e-6, value));
        }),
        HasSubstr("the stand-in and the CPU disagree: 22 of 64 test scenarios differ (in " + outcome.name));
  }
  EXPECT_THAT(check([](const Batch& batch, int i) {
                reinterpret_cast<double*>(batch.bytes(batch.problem().path(0)).data())[i * 120 + 77] = 0;
              }),
              HasSubstr("path_susceptible"));
  EXPECT_THAT(check([](const Batch& batch, int i) { set_status(batch, i, Status::not_converged); }),
              HasSubstr("(in status"));
  EXPECT_THAT(check([](const Batch& batch, int /*scenario*/) { ++batch.totals().cells[1]; }),
              HasSubstr("add_to_totals"));
}

TEST(SelfCheck, ComparesOnlyWhatBothHaveConcluded) {
  const auto check = [](int count, Status given, int every) {
    const Planned planned(
        ready_sweep("box", {"horizon=60", "epsilon=0.01", "sample.count=" + std::to_string(count)}));
    const int mortality = planned.sweep.declaration().parameter("mortality").column;
    const auto spoil = [&](const Batch& batch) {
      const std::span<double> inputs = batch.cells<double>(mortality);
      for (int i = 0; i < batch.count(); ++i) {
        if (std::ranges::count_if(inputs, [&](double other) { return other < inputs[i]; }) % every == 0)
          set_status(batch, i, given);
      }
    };
    require_sound_cards(StandInCard::make(2, 1, spoil), task_of(planned));
  };
  EXPECT_NO_THROW(check(3, Status::pending, 2));
  EXPECT_NO_THROW(check(3, Status::not_converged, 3));
  EXPECT_THROW(check(3, Status::invalid, 3), CudaUnavailable);
  EXPECT_THROW(check(64, Status::pending, 1), CudaUnavailable);
}

TEST(SelfCheck, CatchesTheLastBitOfASecondStream) {
  const Planned planned(ready_sweep("box", {"horizon=60", "epsilon=0.01"}));
  const int deaths = planned.sweep.declaration().outcome("deaths", {}).index;
  Workers workers = StandInCard::make(1, 1);
  workers.fed.push_back(std::make_unique<StandInCard>(
      [&](const Batch& batch) { batch.set(deaths, 5, std::nextafter(batch.value(deaths, 5), 1)); }));
  EXPECT_THAT(
      [&] { require_sound_cards(workers, task_of(planned)); },
      ::testing::ThrowsMessage<CudaUnavailable>(HasSubstr("depend on where it is solved (in deaths")));
}

TEST(SelfCheck, CatchesAFaultInTheDerivativesForASearchAcrossDraws) {
  const Planned planned(ready_sweep(
      "box", {"sample.count=64", "optimise.controls.containment={from=0,to=2}", "optimise.across=sample"}));
  const kernels::planner::Fields fields = planned.setup.common_searches().back().planning.fields;
  const auto check = [&](double factor) {
    const auto spoil = [&](const Batch& batch) {
      const bool is_planners = batch.problem().shape.path_count == fields.model_path(fields.model.size());
      for (int i = 0; is_planners && i < batch.count(); ++i) {
        for (int cell = 0; cell < fields.model.size(); ++cell)
          batch.path_cells(fields.model_path(cell), i)[30] *= factor;
      }
    };
    require_sound_cards(StandInCard::make(1, 1, spoil), task_of(planned));
  };
  EXPECT_NO_THROW(check(1));
  EXPECT_THAT([&] { check(1.001); },
              ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("the derivatives by the controls")));
}

TEST(SelfCheck, CatchesAFaultInASearchForControlsUnderACap) {
  const Planned planned(
      ready_sweep("box", {"sample.count=8", "horizon=100", "optimise.controls.containment={from=0,to=2}",
                          "optimise.subject_to.beds=path_infected <= 0.03"}));
  const int objective = planned.sweep.declaration().outcome("objective", {}).index;
  const auto check = [&](double factor) {
    const auto spoil = [&](const Batch& batch) {
      for (int i = 0; !batch.problem().searches.empty() && i < batch.count(); ++i)
        batch.set(objective, i, factor * batch.value(objective, i));
    };
    require_sound_cards(StandInCard::make(1, 1, spoil), task_of(planned));
  };
  EXPECT_NO_THROW(check(1));
  EXPECT_THAT([&] { check(1.1); }, ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("in objective")));
}

}  // namespace
}  // namespace episweep::test
