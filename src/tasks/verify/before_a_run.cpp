#include "verify/before_a_run.hpp"

#include "backend/cpu_backend.hpp"
#include "backend/make_workers.hpp"
#include "backend/processor.hpp"
#include "engine/probe.hpp"
#include "support/error.hpp"
#include "support/stopwatch.hpp"
#include "verify/optimum_check.hpp"
#include "verify/precision_check.hpp"
#include "verify/sweep_checks.hpp"
#include "verify/verify.hpp"

namespace episweep {

void require_sound_cards(const Workers& workers, const Task& task) {
  for (const std::vector<Backend*>& streams : streams_by_card(workers)) {
    run_checks(task, streams, Rigour::before_a_run, [&](const Check& check) {
      if (!check.has_failed()) return;
      throw CudaUnavailable(fmt::format("{} and the CPU disagree: {}. So its results cannot be trusted, and "
                                        "`episweep verify` tells more",
                                        streams[0]->card(), check.finding),
                            true);
    });
  }
}

void require_enough_precision(const Task& task, const Announce& announce) {
  if (!task.problem.solvers.generated || !task.problem.shape.single_precision || task.scenarios == 0) return;
  const Check check = check_single_precision(task, *make_cpu_backend(best_cpu_target()), announce);
  if (check.has_failed())
    refuse(task.setup.declaration().name,
           R"(this model needs double precision: {}. Remove precision = "single")", check.finding);
}

void check_sweep_if_long(const Sweep& sweep, const Task& task, Engine& engine, const Execution& execution) {
  constexpr double long_seconds = 60;
  constexpr double share_for_checks = 0.02;
  constexpr double costliest_to_time = 1e4;  // microseconds a scenario
  const Stopwatch watch;
  const Workers& workers = engine.workers();
  const double cost = task.problem.effort.microseconds;
  double seconds = task.scenarios * cost / 1e6 / count_threads(execution, {});
  // The estimate above is good only to a factor of a few.
  if (seconds < long_seconds / 6) return;
  if (cost < costliest_to_time) seconds = task.scenarios / measure_rate(engine, task.problem, task.design);
  if (seconds < long_seconds) return;
  Backend& backend = *(workers.cores.empty() ? workers.fed : workers.cores)[0];
  const OnCheck on_check = [&](const Check& check) {
    if (check.verdict == Check::Verdict::doubted) note(execution, check.finding);
    if (check.has_failed())
      fail(
          "the check of {} failed, so this sweep's results cannot be trusted: {}. `episweep verify` on the "
          "sweep tells more, and --skip-checks runs it anyway",
          check.name, check.finding);
  };
  check_sweep(sweep, backend, share_for_checks * seconds - watch.seconds(), on_check);
  check_optima(sweep, backend, share_for_checks * seconds - watch.seconds(), on_check);
}

}  // namespace episweep
