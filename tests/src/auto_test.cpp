// How `auto` chooses between the CPU and a GPU, and what it does when the GPU fails.
#include <thread>

#include "backend/instant_card.hpp"
#include "engine/start.hpp"
#include "support/helpers.hpp"
#include "support/stand_in_card.hpp"

namespace episweep::test {
namespace {

struct Choice {
  Engine engine;
  std::string said;
};

Choice choose(const Task& task, double start_seconds, const std::function<Workers()>& make_cards) {
  std::string said;
  Engine engine =
      choose_faster(Engine(make_workers("scalar", {.threads = 1})), [&] { return Engine(make_cards()); },
                    start_seconds, task, {.on_note = [&](const std::string& text) { said += text; }});
  said = engine.backend() + ": " + said;
  return {std::move(engine), said};
}

Workers slow_card() {
  return StandInCard::make(
      1, 1, [](const Batch& /*batch*/) { std::this_thread::sleep_for(std::chrono::seconds(1)); });
}

Workers unwanted_card() { throw std::logic_error("a GPU was started"); }

TEST(Auto, TakesTheFasterAndStartsNoGpuThatWouldBeReadyTooLate) {
  const Planned planned(ready_sweep("box"));
  const auto said = [&](double scenarios, double start_seconds, const std::function<Workers()>& make) {
    return choose({planned.setup, planned.sweep.design, planned.problem, scenarios}, start_seconds, make)
        .said;
  };
  EXPECT_THAT(said(1e9, 2, [] { return instant_card(1); }),
              HasSubstr("instant: using CUDA, not the CPU: in a trial"));
  EXPECT_THAT(said(1e9, 2, slow_card), HasSubstr("scalar: using the CPU, not CUDA: in a trial"));
  EXPECT_THAT(said(1e9, 2, []() -> Workers { throw CudaUnavailable("it is busy", true); }),
              HasSubstr("scalar: using the CPU, not CUDA: it is busy"));
  EXPECT_THAT(said(1e9, 2,
                   [] {
                     return StandInCard::make(1, 1,
                                              [](const Batch& /*batch*/) { throw CardFailure("it broke"); });
                   }),
              HasSubstr("scalar: using the CPU, not CUDA: it broke"));
  EXPECT_THAT(said(10, 2, unwanted_card), HasSubstr("to start"));
  EXPECT_THAT(said(1e9, 1e7, unwanted_card), HasSubstr("to compile the model and start"));
}

// It works through a batch at a great rate, and never ends it.
class EndlessCard final : public Backend {
 public:
  std::string card() const override { return "the endless one"; }
  int batch_size(const Problem& /*problem*/) override { return 1024; }
  bool solve(const Batch& /*batch*/, const std::atomic<bool>& stop) override {
    for (; !stop; done_ += 1'000'000) std::this_thread::sleep_for(std::chrono::milliseconds(1));
    return false;
  }
  WorkDone work_done() const override {
    WorkDone work{};
    work.fill({static_cast<double>(done_), 0});
    return work;
  }

 private:
  std::atomic<std::uint64_t> done_ = 0;
};

TEST(Auto, CountsTheWorkOnABatchThatIsNotFinished) {
  const Planned planned(ready_sweep("box"));
  const auto make = [] {
    Workers workers{.name = "cuda", .feeders = 1};
    workers.fed.push_back(std::make_unique<EndlessCard>());
    return workers;
  };
  EXPECT_THAT(choose({planned.setup, planned.sweep.design, planned.problem, 1e9}, 2, make).said,
              HasSubstr("cuda: using CUDA"));
}

TEST(Auto, KeepsWhatTheWinnersTrialSolvedAndSolvesEachScenarioOnce) {
  constexpr std::uint64_t first = 1000;
  constexpr std::uint64_t count = 60'000;
  const Planned planned(ready_sweep("box", {"horizon=100", "epsilon=0.01"}));
  const Task task{planned.setup, planned.sweep.design, planned.problem, 1e9, {}, Span{first, count}};
  const int deaths = planned.sweep.declaration().outcome("deaths", {}).index;
  for (const bool gpu_wins : {true, false}) {
    std::atomic<std::uint64_t> solved_on_gpu = 0;
    Choice choice = choose(task, gpu_wins ? 0 : infinity, [&] {
      return StandInCard::make(1, 1, [&](const Batch& batch) { solved_on_gpu += batch.count(); });
    });
    // On a busy machine the stand-in may lose, and then the CPU's trial is the one that is kept.
    const bool has_gpu = choice.engine.workers().cores.empty();
    std::uint64_t kept = 0;
    for (const Batch& batch : choice.engine.solved_ahead()) kept += batch.count();
    EXPECT_GT(kept, 0U);
    const std::uint64_t in_trial = solved_on_gpu;

    std::vector<int> times(count);
    List found(count);
    Job job{count, {}, [&](const Batch& batch) {
              for (int i = 0; i < batch.count(); ++i) {
                ++times.at(batch.first() - first + i);
                found[batch.first() - first + i] = batch.value(deaths, i);
              }
            }};
    job.first = first;
    job.solved_ahead = &choice.engine.solved_ahead();
    EXPECT_TRUE(choice.engine.run(planned.problem, planned.sweep.design, job));
    EXPECT_EQ(std::ranges::count(times, 1), count);
    EXPECT_EQ(solved_on_gpu - in_trial, has_gpu ? count - kept : 0);

    Batch expected;
    expected.reset(planned.problem, first, count);
    planned.sweep.design.fill(expected);
    make_cpu_backend(has_gpu ? best_cpu_target() : CpuTarget::scalar)->solve(expected, false);
    EXPECT_TRUE(std::ranges::equal(found, expected.cells<double>(deaths)));
  }
}

TEST(Auto, GoesOnWithTheCpuFromWhereverTheGpuFails) {
  const Planned planned(ready_sweep("box", {"horizon=40", "epsilon=0.01"}));
  for (const int failing : {1, 2, 9, 16}) {
    std::atomic<int> batches = 0;
    Engine engine(StandInCard::make(2, 3, [&](const Batch& /*batch*/) {
      if (++batches >= failing) throw CardFailure("it broke");
    }));
    engine.on_card_failure([](const std::string& reason) {
      EXPECT_EQ(reason, "it broke");
      return make_workers("cpu", {.threads = 2});
    });
    std::vector<std::atomic<int>> seen(1000);
    std::atomic<int> starts = 0;
    const auto consume = [&](const Batch& batch) {
      for (int i = 0; i < batch.count(); ++i)
        seen[batch.first() + i] += batch.statuses()[i] == Status::solved ? 1 : 0;
    };
    EXPECT_TRUE(
        engine.run(planned.problem, planned.sweep.design, {1000, {}, consume, {}, [&] { ++starts; }}));
    EXPECT_TRUE(std::ranges::all_of(seen, [](const std::atomic<int>& times) { return times == 1; }));
    EXPECT_EQ(engine.backend(), "cpu");
    EXPECT_EQ(starts, 1);
  }
}

}  // namespace
}  // namespace episweep::test
