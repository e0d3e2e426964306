#include "bench/timing.hpp"

#include <algorithm>

#include "backend/instant_card.hpp"
#include "engine/probe.hpp"
#include "run/run.hpp"
#include "run/sweep_layout.hpp"
#include "run/sweep_task.hpp"

namespace episweep {
namespace {

std::string describe_stored(const Sweep& sweep) {
  const std::string outcomes = sweep.outcomes ? count_of(sweep.outcomes->size(), "outcome") : "all outcomes";
  const std::string paths = sweep.paths.empty() ? "" : ", " + count_of(sweep.paths.size(), "path");
  if (sweep.summary) return "a summary of " + outcomes + paths;
  return outcomes + paths + ", " + (sweep.inputs ? count_of(sweep.inputs->size(), "input") : "all inputs");
}

double stage_seconds_of(const Engine& engine) {
  double seconds = 0;
  for (const StageWork& stage : engine.work_done()) seconds += stage.seconds;
  return seconds;
}

// Returns the sample's count that gives about that many scenarios, unless their cube would be too large.
std::uint64_t count_for(double scenarios, const Sweep& sweep, const Layout& layout) {
  constexpr double most_bytes = 1e9;
  constexpr double most_scenarios = 1e10;
  const auto size = static_cast<double>(count_scenarios(layout));
  const double room = sweep.summary ? most_scenarios : most_bytes * size / layout.bytes();
  const double share = std::clamp(scenarios, 16.0, std::max(16.0, room)) / size;
  return static_cast<std::uint64_t>(
      std::max(2.0, share * static_cast<double>(sweep.design.sample_plan().count)));
}

}  // namespace

std::optional<Timing> time_sweep(TimingPlan plan) {
  const Sweep whole = plan.make_sweep(std::nullopt);
  const Setup setup = set_up(whole);
  Layout layout = lay_out(whole, setup);
  const Problem problem = setup.problem(wanted_for_cube(layout, *whole.study));
  const SweepTask work(whole, layout,
                       {setup, whole.design, problem, static_cast<double>(count_scenarios(layout))});
  const Task& task = work.task();
  Execution& execution = plan.options.execution;
  const bool is_instant = plan.backend == instant_backend;
  if (!is_instant) execution.backend = plan.backend;
  Engine engine = is_instant ? Engine(instant_card(count_threads(execution, {})), execution.batch_size)
                             : start_engine(execution, task);
  engine.on_card_failure({});
  // This loads the kernels, allocates the batches and fills the caches.
  measure_rate(engine, task.problem, task.design);
  std::optional<std::uint64_t> count;
  if (plan.seconds) {
    // A search across draws solves each of them some dozens of times.
    const double solves = !setup.study().searches.common.empty() ? 40 : 1;
    count =
        count_for(*plan.seconds * measure_rate(engine, task.problem, task.design) / solves, whole, layout);
  }
  const Sweep sweep = plan.make_sweep(count);

  Timing timing{.backend = plan.backend,
                .hardware = engine.hardware(),
                .threads = count_threads(execution, {}),
                .precision = layout.get(attribute::precision),
                .tolerance = layout.get(attribute::tolerance),
                .stored = describe_stored(sweep),
                .bytes_down = task.problem.widths.batch() - task.problem.widths.not_returned};
  while (std::ssize(timing.repeats) < plan.repeats) {
    const std::unique_ptr<const Path, void (*)(const Path*)> cube(&plan.options.output, [](const Path* path) {
      std::error_code ignored;
      std::filesystem::remove(*path, ignored);
    });
    const Repeat before{{}, engine.kernel_seconds(), stage_seconds_of(engine)};
    const LoadMeter meter;
    const RunReport report =
        run_into_cube(sweep, plan.options, [&](const Task& /*task*/) -> Engine& { return engine; }).report;
    if (report.stopped) return std::nullopt;
    timing.scenarios = report.scenarios;
    timing.repeats.push_back({meter.read(), engine.kernel_seconds() - before.kernel_seconds,
                              stage_seconds_of(engine) - before.stage_seconds});
  }
  return timing;
}

}  // namespace episweep
