// What the host decides about a card: how much to give it, whether to trust it, and whether to use it.
#include <thread>

#include "backend/card_sizing.hpp"
#include "backend/instant_card.hpp"
#include "engine/self_check.hpp"
#include "engine/start.hpp"
#include "support/helpers.hpp"
#include "support/stand_in_card.hpp"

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
  EXPECT_THAT([&] { count_slots(card, 384, true, endless); },
              ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("drives a display")));
}

TEST(CardSizing, GivesABatchThatFillsTheCardEvenWithPathsAndFitsItsMemory) {
  const auto size = [](const Names& settings, std::size_t bytes = std::size_t{4} << 30U) {
    return card_batch_size(Planned(ready_sweep("box", settings)).problem, 32768, bytes);
  };
  EXPECT_EQ(size({}), 32768);
  EXPECT_EQ(size({"policy=optimal", "output.outcomes=['deaths']"}), 16 * 32768);  // to refill its slots
  EXPECT_EQ(size({"policy=optimal", "output.paths=all"}), 32768);
  EXPECT_LT(size({"output.paths=all"}, 1U << 26U) * 2 * 14 * 250 * 8, 1 << 26);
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
      check_cards(StandInCard::make(1, 1, spoil_windows), planned.setup, planned.sweep.design);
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
        HasSubstr("the stand-in and the CPU disagree on 22 of 64 test scenarios (in " + outcome.name));
  }
  EXPECT_THAT(check([](const Batch& batch, int i) {
                reinterpret_cast<double*>(batch.bytes(batch.problem().path(0)).data())[i * 120 + 77] = 0;
              }),
              HasSubstr("path_susceptible"));
  EXPECT_THAT(check([](const Batch& batch, int i) { batch.statuses()[i] = Status::not_converged; }),
              HasSubstr("status"));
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
      check_cards(StandInCard::make(1, 1, spoil), planned.setup, planned.sweep.design);
    };
    EXPECT_NO_THROW(check(1));
    EXPECT_THAT([&] { check(1.001); },
                ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("in the gradient")));
  }
}

TEST(Auto, TakesTheFasterAndNeverStartsACardForASmallSweep) {
  const Planned planned(ready_sweep("box"));
  const auto choose = [&](double scenarios, const std::function<Workers()>& make) {
    std::string said;
    const Engine chosen =
        choose_faster(Engine(make_workers("scalar", {.threads = 1})), [&] { return Engine(make()); },
                      {planned.setup, planned.sweep.design, planned.problem, scenarios},
                      {.on_note = [&](const std::string& text) { said += text; }});
    return chosen.backend() + ": " + said;
  };
  const auto slow = [] {
    return StandInCard::make(
        1, 1, [](const Batch& /*batch*/) { std::this_thread::sleep_for(std::chrono::seconds(1)); });
  };
  EXPECT_THAT(choose(1e9, [] { return instant_card(1); }),
              HasSubstr("instant: using CUDA, not the CPU: in a trial"));
  EXPECT_THAT(choose(1e9, slow), HasSubstr("scalar: using the CPU, not CUDA: in a trial"));
  EXPECT_THAT(choose(1e9, []() -> Workers { throw CudaUnavailable("it is busy", true); }),
              HasSubstr("scalar: using the CPU, not CUDA: it is busy"));
  EXPECT_THAT(choose(10, []() -> Workers { throw std::logic_error("a card was started"); }),
              HasSubstr("before a card would have started"));
}

}  // namespace
}  // namespace episweep::test
