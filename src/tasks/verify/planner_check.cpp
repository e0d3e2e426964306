#include "verify/planner_check.hpp"

#include <fmt/format.h>

#include "backend/cpu_backend.hpp"
#include "search/planner_batches.hpp"

namespace episweep {
namespace {

// Returns the first trial, with a weight on the objective and on every constraint.
Trial try_start(const TrialLayout& layout, const Batch& inputs, Backend& backend) {
  const PlannerBatches planner(layout, inputs);
  const auto draws = static_cast<std::size_t>(inputs.count());
  Trial trial{layout.start(), draws, Numbers(draws * layout.width())};
  trial.solver = Trial::Solver::planner;
  trial.weights.assign(draws * (1 + layout.rows()), 1);
  trial.roundings.assign(draws * layout.search().planning.fields.kinks, 1e-3);
  planner.make_room(trial);
  Batch batch;
  batch.reset(*layout.search().planner, 0, inputs.count());
  for (int row = 0; row < batch.count(); ++row) {
    planner.give_inputs(row, batch, row);
    planner.give(trial, row, batch, row);
  }
  backend.solve(batch, false);
  for (int row = 0; row < batch.count(); ++row) planner.take(trial, row, batch, row);
  return trial;
}

// Each cell is measured against its largest value over time. One that is all rounding has a share of the
// others'.
double widest_gap(std::span<const double> found, std::span<const double> expected, std::size_t cells) {
  Numbers sizes(cells);
  for (std::size_t i = 0; i < expected.size(); ++i) {
    if (std::isfinite(expected[i])) sizes[i % cells] = std::max(sizes[i % cells], std::fabs(expected[i]));
  }
  const double least = 1e-6 * std::ranges::max(sizes);
  double widest = 0;
  for (std::size_t i = 0; i < expected.size(); ++i) {
    if (!std::isfinite(expected[i])) continue;
    if (std::isnan(found[i])) return kernels::infinity;
    widest = std::fmax(widest, std::fabs(found[i] - expected[i]) / (sizes[i % cells] + least));
  }
  return widest;
}

}  // namespace

Check compare_planners(const Search& search, const Batch& inputs, Backend& backend, double allowed) {
  const TrialLayout layout(search);
  const std::unique_ptr<Backend> scalar = make_cpu_backend(CpuTarget::scalar);
  for (int row = 0; row < inputs.count(); ++row) layout.give(layout.start(), 0, inputs, row);
  scalar->solve(inputs, false);
  const Trial found = try_start(layout, inputs, backend);
  const Trial expected = try_start(layout, inputs, *scalar);
  const std::size_t each = found.models.size() / found.draws;
  Check check{.scenarios = inputs.count(), .allowed = allowed};
  for (std::size_t draw = 0; draw < found.draws; ++draw) {
    if (std::isnan(found.values[draw * layout.width()] + expected.values[draw * layout.width()])) continue;
    check.worst_gap =
        std::max(check.worst_gap, widest_gap(std::span(found.models).subspan(draw * each, each),
                                             std::span(expected.models).subspan(draw * each, each),
                                             search.planning.fields.model.size()));
  }
  if (check.worst_gap <= allowed) return check;
  check.verdict = Check::Verdict::failed;
  check.finding =
      fmt::format("the derivatives by the controls differ by {:.2g} of their size", check.worst_gap);
  return check;
}

}  // namespace episweep
