// The threads that feed the back ends, the problem that they are given, and the registry.
#include "engine/engine.hpp"

#include "spec/registry.hpp"
#include "support/helpers.hpp"
#include "support/stand_in_card.hpp"

namespace episweep::test {
namespace {

Planned short_box(int count) {
  return Planned(ready_sweep("box", {"horizon=40", "epsilon=0.01", "sample.count=" + std::to_string(count)}));
}

TEST(Engine, HandsOverEveryScenarioOnceWithAnyNumberOfStreamsFeedersAndCores) {
  const Planned planned = short_box(1000);
  for (const auto [streams, feeders, cores] : {std::array{1, 1, 0}, {2, 5, 0}, {6, 1, 0}, {2, 2, 2}}) {
    Workers workers = StandInCard::make(streams, feeders);
    for (int core = 0; core < cores; ++core) workers.cores.push_back(make_cpu_backend(CpuTarget::scalar));
    Engine engine(std::move(workers), 7);
    std::vector<std::atomic<int>> seen(1000);
    std::atomic<int> on_start = 0;
    const auto consume = [&](const Batch& batch) {
      for (int i = 0; i < batch.count(); ++i)
        seen[batch.first() + i] += batch.statuses()[i] == Status::solved ? 1 : 0;
    };
    for (int run = 0; run < 2; ++run)
      EXPECT_TRUE(
          engine.run(planned.problem, planned.sweep.design, {1000, {}, consume, {}, [&] { ++on_start; }}));
    EXPECT_TRUE(
        std::all_of(seen.begin(), seen.end(), [](const std::atomic<int>& times) { return times == 2; }));
    EXPECT_EQ(on_start, 2);
  }
}

TEST(Engine, EndsWithTheFirstFailureWhereverItHappens) {
  const Planned planned = short_box(1'000'000'000);
  for (const std::string place : {"claim", "solve", "consume", "tick", "on_start"}) {
    std::atomic<int> calls = 0;
    const auto fail_in = [&](const std::string& here, int after) {
      if (here == place && ++calls > after) throw std::runtime_error(here);
    };
    Engine engine(StandInCard::make(3, 2, [&](const Batch& /*batch*/) { fail_in("solve", 9); }));
    const Job endless{1'000'000'000,
                      [&](std::uint64_t most) {
                        return fail_in("claim", 9), Span{0, most};
                      },
                      [&](const Batch& /*batch*/) { fail_in("consume", 9); },
                      [&](std::uint64_t /*done*/) { return fail_in("tick", 0), true; },
                      [&] { fail_in("on_start", 0); }};
    EXPECT_THAT([&] { engine.run(planned.problem, planned.sweep.design, endless); },
                ::testing::ThrowsMessage<std::runtime_error>(place));
  }
}

TEST(Engine, StopsWhenAskedAndRefusesAScenarioLeftPending) {
  Planned planned = short_box(1'000'000'000);
  Engine engine(StandInCard::make(2, 2));
  EXPECT_FALSE(engine.run(planned.problem, planned.sweep.design,
                          {.total = 1'000'000'000, .tick = [](std::uint64_t /*done*/) { return false; }}));
  std::erase_if(planned.problem.steps, [](const Step& step) { return step.kind == StepKind::solve; });
  EXPECT_THROW(engine.run(planned.problem, planned.sweep.design, {10}), std::logic_error);
}

TEST(Problem, SendsOnlyWhatVariesAndReturnsOnlyWhatIsWanted) {
  const Names slim{"output.outcomes=['deaths']", "output.inputs=[]", "grid.region=['SP', 'US']"};
  const Widths widths = Planned(ready_sweep("box", slim)).problem.widths;
  EXPECT_EQ(widths.given, 4 * sizeof(double) + sizeof(std::int32_t));
  EXPECT_EQ(widths.batch() - widths.not_returned, sizeof(double) + 3);
  const Widths single = Planned(ready_sweep("box", {slim[0], slim[1], "precision=single"})).problem.widths;
  EXPECT_EQ(single.batch() - single.not_returned, sizeof(float) + 3);
}

TEST(Processor, TakesTheTightestQuotaOfItsCgroupAndItsAncestors) {
  const TemporaryFolder root;
  for (const char* folder : {"proc/self", "sys/fs/cgroup/job/step", "sys/fs/cgroup/cpu,cpuacct"})
    std::filesystem::create_directories(root.path / folder);
  root.write("proc/self/cgroup", "0::/job/step\n");
  root.write("sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
  EXPECT_EQ(cpu_quota(root.path), std::nullopt);
  root.write("sys/fs/cgroup/job/cpu.max", "250000 100000\n");
  EXPECT_EQ(cpu_quota(root.path), 2.5);

  root.write("proc/self/cgroup", "5:memory:/job\n4:cpu,cpuacct:/docker/unseen\n");
  root.write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
  root.write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
  EXPECT_EQ(cpu_quota(root.path), std::nullopt);
  root.write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "400000\n");
  EXPECT_EQ(cpu_quota(root.path), 4);
}

}  // namespace
}  // namespace episweep::test
