#include "bench/timing.hpp"

#include <algorithm>

#include "backend/instant_card.hpp"
#include "engine/probe.hpp"
#include "run/run.hpp"
#include "run/sweep_layout.hpp"

namespace episweep {

std::optional<Timing> time_sweep(const std::function<Sweep(std::optional<std::uint64_t> count)>& make_sweep,
                                 const std::string& backend, RunOptions options,
                                 std::optional<double> seconds) {
  constexpr double most_bytes = 1e9;
  constexpr double most_scenarios = 3e7;
  const Sweep whole = make_sweep(std::nullopt);
  const Setup setup = set_up(whole);
  Layout layout = lay_out(whole, setup);
  const Problem problem = setup.problem(wanted_for_cube(layout, *whole.model));
  const std::size_t bytes_down = problem.widths.batch() - problem.widths.not_returned;
  const auto size = static_cast<double>(layout.size());
  const bool instant = backend == instant_backend;
  if (!instant) options.execution.backend = backend;
  Engine engine =
      instant ? Engine(instant_card(count_threads(options.execution, {})), options.execution.batch_size)
              : start_engine(options.execution, {setup, whole.design, problem, size});
  measure_rate(engine, problem,
               whole.design);  // loads the kernels, allocates the batches and fills the caches

  std::optional<std::uint64_t> count;
  if (seconds) {
    const double room = std::min(most_scenarios, most_bytes / (layout.bytes() / size));
    count = static_cast<std::uint64_t>(
        std::clamp(*seconds * measure_rate(engine, problem, whole.design), 16.0, room));
  }
  const double warm_up = engine.kernel_seconds();
  const std::unique_ptr<const Path, void (*)(const Path*)> cube(&options.output, [](const Path* path) {
    std::error_code ignored;
    std::filesystem::remove(*path, ignored);
  });
  const RunReport report = run_into_cube(make_sweep(count), options, [&](const Task& /*task*/) -> Engine& {
                             return engine;
                           }).report;
  if (report.stopped) return std::nullopt;
  return Timing{
      backend,   engine.hardware(), report.scenarios, report.seconds, engine.kernel_seconds() - warm_up,
      bytes_down};
}

}  // namespace episweep
