#include "run/earlier_faults.hpp"

#include "backend/cpu_backend.hpp"
#include "backend/processor.hpp"
#include "run/sweep_layout.hpp"
#include "verify/test_scenarios.hpp"

namespace episweep {
namespace {

// Spread over all of the solved ones, and counted from the cube's first.
Indices choose_solved_scenarios(const CubeReader& cube, std::uint64_t most) {
  const auto for_each_solved = [&](auto visit) {
    cube.for_each_block(1, [&](std::uint64_t first, std::uint64_t count) {
      for (const Status status : cube.read_statuses(first, count)) {
        if (status == Status::solved) visit(first);
        ++first;
      }
    });
  };
  std::uint64_t solved = 0;
  for_each_solved([&](std::uint64_t /*scenario*/) { ++solved; });
  if (solved == 0) return {};
  Indices ranks = spread_over(solved, most);
  std::ranges::sort(ranks);
  Indices chosen;
  std::uint64_t rank = 0;
  for_each_solved([&](std::uint64_t scenario) {
    if (chosen.size() < ranks.size() && rank++ == ranks[chosen.size()]) chosen.push_back(scenario);
  });
  return chosen;
}

// By far more than rounding could, against the largest value that any of the scenarios has.
bool has_changed(const CubeReader& cube, const Variable& variable, const Indices& scenarios,
                 const Batch& fresh) {
  const double share = fresh.problem().shape.single_precision ? 2e-2 : 1e-3;
  double size = 0;
  double gap = 0;
  for (int row = 0; row < fresh.count(); ++row) {
    if (fresh.statuses()[row] != Status::solved) continue;
    int period = 0;
    for (const double stored : cube.read(variable.name, scenarios[row], 1)) {
      const double now = variable.is_path() ? fresh.path_value(variable.source, row, period++)
                                            : fresh.value(variable.source, row);
      size = std::fmax(size, std::fabs(stored));
      gap = std::fmax(gap, std::fabs(now - stored));
    }
  }
  return gap > share * size + (fresh.problem().shape.single_precision ? 1e-5 : 1e-9);
}

}  // namespace

std::optional<std::string> find_corrected_result(const CubeReader& cube, const Sweep& sweep) {
  const Setup setup = set_up(sweep);
  Layout layout = cube.layout();
  const Problem problem = setup.problem(bind_variables(layout, *sweep.model));
  // A search across draws has no results until it has ended, and replays its journal only where that matches.
  if (!problem.solvers.generated || sweep.decisions.is_common()) return std::nullopt;
  const Indices scenarios = choose_solved_scenarios(cube, problem.effort.searches ? 4 : 32);
  if (scenarios.empty()) return std::nullopt;
  Indices in_design = scenarios;
  for (std::uint64_t& scenario : in_design) scenario += layout.first();
  const Batch fresh = design_batch(problem, sweep.design, in_design);
  make_cpu_backend(best_cpu_target())->solve(fresh, false);
  if (fresh.totals().with(Status::invalid) > 0) return "status";
  for (const Variable& variable : layout.variables) {
    if (variable.source >= 0 && variable.role != "diagnostic" &&
        has_changed(cube, variable, scenarios, fresh))
      return variable.name;
  }
  return std::nullopt;
}

}  // namespace episweep
