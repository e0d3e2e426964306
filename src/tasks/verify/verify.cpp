#include "verify/verify.hpp"

#include <algorithm>

#include "run/sweep_layout.hpp"
#include "run/sweep_task.hpp"
#include "verify/optimum_check.hpp"
#include "verify/precision_check.hpp"
#include "verify/sweep_checks.hpp"
#include "verify/tally_check.hpp"

namespace episweep {

std::vector<std::vector<Backend*>> streams_by_card(const Workers& workers) {
  std::vector<std::vector<Backend*>> cards;
  for (const auto& backend : workers.fed) {
    if (backend->card().empty()) continue;
    if (cards.empty() || cards.back()[0]->card() != backend->card()) cards.emplace_back();
    cards.back().push_back(backend.get());
  }
  return cards;
}

void run_checks(const Task& task, const std::vector<Backend*>& backends, Rigour rigour,
                const OnCheck& on_check) {
  const bool is_quick = rigour == Rigour::before_a_run;
  const BackendChecks checks(task, backends, rigour);
  checks.check_solutions(on_check);
  checks.check_planner(on_check);
  // Only a search for controls has kernels of its own.
  if (!is_quick || task.setup.study().searches.given_path >= 0) checks.check_search(on_check);
  if (task.summary != nullptr) {
    // Cheap draws fill several of a GPU's blocks.
    const double affordable = (is_quick ? 2e3 : 1e5) / task.problem.effort.microseconds;
    on_check(
        check_tally(task, *backends.back(), static_cast<std::uint64_t>(std::clamp(affordable, 8.0, 1200.0))));
  }
  if (is_quick) return;
  checks.check_interpreter(on_check);
  // A built-in model's search promises its welfare in single precision, and not its paths.
  const bool is_comparable = task.problem.solvers.generated || !task.problem.effort.searches;
  if (task.setup.single_precision() && is_comparable)
    on_check(check_single_precision(task, *backends[0], {}));
}

void verify_sweep(const Sweep& sweep, const Workers& workers, Rigour rigour, const OnCheck& on_check) {
  const Setup setup = set_up(sweep);
  Layout layout = lay_out(sweep, setup);
  const Problem problem = setup.problem(wanted_for_cube(layout, *sweep.study));
  const SweepTask whole(sweep, layout, {setup, sweep.design, problem, 0});
  std::vector<std::vector<Backend*>> devices = streams_by_card(workers);
  if (!workers.cores.empty()) devices.push_back({workers.cores[0].get()});
  const auto naming = [&](const Backend* backend) -> OnCheck {
    return [&, backend](Check check) {
      if (devices.size() > 1) check.device = backend->card().empty() ? "the CPU" : backend->card();
      on_check(check);
    };
  };
  for (const std::vector<Backend*>& backends : devices)
    run_checks(whole.task(), backends, rigour, naming(backends[0]));
  check_optima(sweep, *devices[0][0], infinity, naming(devices[0][0]));
  // Those checks read the file again as a sweep, which a fit file is not.
  if (rigour == Rigour::users_sweep && sweep.study->formulas.likelihoods.empty())
    check_sweep(sweep, *devices[0][0], infinity, naming(devices[0][0]));
}

}  // namespace episweep
