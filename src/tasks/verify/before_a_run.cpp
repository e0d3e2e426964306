#include "verify/before_a_run.hpp"

#include "backend/cpu_backend.hpp"
#include "backend/make_workers.hpp"
#include "backend/processor.hpp"
#include "support/error.hpp"
#include "verify/precision_check.hpp"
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

}  // namespace episweep
