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
  Card card{.multiprocessors = 128};
  const Effort usual = effort_of("model = 'sir-macro'");
  const Effort longest = effort_of("model = 'sir-macro'\nparameters.horizon = 5200");
  const Effort endless = effort_of("model = 'sair'\nparameters.step_budget = 1e6");
  for (const Effort& effort : {usual, longest, endless})
    EXPECT_EQ(count_slots(card, 384, true, effort), 128 * 384);
  card.limits_launch_time = true;
  EXPECT_EQ(count_slots(card, 384, true, usual), 128 * 384);
  EXPECT_EQ(count_slots(card, 768, false, longest), 128 * 768);
  EXPECT_EQ(count_slots(card, 384, true, longest), 128 * 64);
  EXPECT_EQ(count_slots(card, 384, true, endless), 128 * 64);
}

TEST(CardSizing, FollowsMeasuredLaunchesOnlyOnADisplayCard) {
  RoundLength free(Card{});
  free.observe(10);
  EXPECT_EQ(free.allowance(), RoundLength::usual_allowance);
  EXPECT_EQ(free.most_at_once(), 1);
  free.observe(1e-3);
  EXPECT_GT(free.most_at_once(), 10);

  for (const double seconds_an_instruction : {1e-9, 1e-6, 1e-4}) {
    RoundLength limited(Card{.limits_launch_time = true});
    for (int launch = 0; launch < 10; ++launch) limited.observe(limited.allowance() * seconds_an_instruction);
    EXPECT_NEAR(limited.allowance(), std::min(1e6, 0.05 / seconds_an_instruction), 1);
    EXPECT_EQ(limited.most_at_once(), 1);
  }
}

TEST(CardSizing, GivesABatchThatFillsTheCardEvenWithPathsAndFitsItsMemory) {
  const auto size = [](const Names& settings, std::size_t bytes = std::size_t{4} << 30U) {
    return card_batch_size(Planned(ready_sweep("box", settings)).problem, 32768, bytes);
  };
  const std::string one_outcome = "output.outcomes=['deaths']";
  EXPECT_EQ(size({one_outcome, "output.inputs=[]"}), 16 * 32768);
  EXPECT_EQ(size({"policy=optimal", one_outcome, "output.inputs=[]"}), 16 * 32768);  // to refill its slots
  EXPECT_EQ(size({"policy=optimal", one_outcome, "horizon=5200"}), 32768);           // to be saved often
  EXPECT_EQ(size({"output.paths=['infected', 'deaths']"}), 32768);
  EXPECT_LT(size({"output.paths=all"}) * 14.0 * 250 * 8, 256e6);  // to pin little memory
  EXPECT_LT(size({"output.paths=all"}, 1U << 26U) * 2 * 14 * 250 * 8, 1 << 26);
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

TEST(SelfCheck, CatchesAFaultInTheGradientOfASearch) {
  for (const char* kind : {"optimise.across=sample", "optimise.subject_to.beds=path_infected <= 0.03"}) {
    const Planned planned(
        ready_sweep("box", {"sample.count=64", "optimise.controls.containment={from=0,to=2}", kind}));
    const int gradient = planned.sweep.model->searches.given_path + 1;
    const auto check = [&](double factor) {
      const auto spoil = [&](const Batch& batch) {
        if (batch.problem().path(gradient).area != kernels::Area::paths) return;
        for (int i = 0; i < batch.count(); ++i) {
          for (double& slope : batch.path_cells(gradient, i)) slope *= factor;
        }
      };
      require_sound_cards(StandInCard::make(1, 1, spoil), task_of(planned));
    };
    EXPECT_NO_THROW(check(1));
    EXPECT_THAT([&] { check(1.001); },
                ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("in the gradient")));
  }
}

}  // namespace
}  // namespace episweep::test
