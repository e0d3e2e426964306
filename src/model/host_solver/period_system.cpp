#include "host_solver/period_system.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "linear/elimination.hpp"
#include "linear/planned_elimination.hpp"

namespace episweep::codegen {

bool PeriodSystem::solve(std::span<const double> values, Cells sizes, Workspace& work) {
  constexpr int fewest_for_plan = 20;
  assert(values.size() == pattern_.entries.size() + pattern_.side_entries.size());
  work.solution.resize(static_cast<std::size_t>(pattern_.size) * pattern_.sides);
  if (pattern_.size >= fewest_for_plan && weigh_rows(values, sizes, work.weights)) {
    if (plan_ && follow_plan(values, work)) return true;
    if (make_plan(values, work.weights) && follow_plan(values, work)) return true;
  }
  return solve_densely(values, sizes, work);
}

// A row's weight is the reciprocal of its largest term. Returns false if some entry is not finite.
bool PeriodSystem::weigh_rows(std::span<const double> values, Cells sizes,
                              std::vector<double>& weights) const {
  std::vector<double> largest(pattern_.size);
  weights.assign(pattern_.size, 0);
  for (std::size_t i = 0; i < pattern_.entries.size(); ++i) {
    if (!std::isfinite(values[i])) return false;
    const auto [row, column] = pattern_.entries[i];
    largest[row] = std::max(largest[row], std::fabs(values[i]));
    weights[row] = std::max(weights[row], std::fabs(values[i]) * sizes[column].parts[0]);
  }
  for (int row = 0; row < pattern_.size; ++row)
    weights[row] = 1 / (weights[row] > 0 ? weights[row] : largest[row]);
  return true;
}

bool PeriodSystem::make_plan(std::span<const double> values, std::span<const double> weights) {
  const std::vector<Pivot> pivots = choose_large_pivots(pattern_.entries, values, weights);
  plan_.reset();
  if (pivots.empty()) return false;
  plan_.emplace(pattern_.entries, pivots, pattern_.sides).sort_links_as_given();
  plan_->solve_only_for(pattern_.wanted);
  tables_.clear();
  table_place_ = plan_->append_to(tables_, 0, 0);
  return true;
}

// Returns false if some pivot is 0, or has become too small beside an entry below it.
bool PeriodSystem::follow_plan(std::span<const double> values, Workspace& work) const {
  constexpr double least_share = 1e-4;
  const EliminationPlan& plan = *plan_;
  work.cells.resize(std::max<std::size_t>(work.cells.size(), plan.count_cells()));
  const kernels::PlannedElimination<Number> system(tables_.data(), table_place_, {work.cells.data()});
  system.clear();
  auto value = values.begin();
  for (const Position entry : pattern_.entries) work.cells[plan.matrix_cell(entry)] = *value++;
  for (const auto& [row, side] : pattern_.side_entries) work.cells[plan.side_cell(row, side)] = *value++;
  system.solve();
  const auto weight = [&](int k) { return work.weights[plan.pivots[k].row]; };
  for (int k = 0; k < pattern_.size; ++k) {
    if (!(weight(k) / std::fabs(system.reciprocal(k).parts[0]) > 0)) return false;
    for (int link = plan.steps[k].below; link < plan.steps[k].beside; ++link) {
      if (least_share * std::fabs(system.multiplier(link).parts[0]) * weight(plan.links[link]) > weight(k))
        return false;
    }
  }
  for (const int unknown : pattern_.wanted) {
    for (int side = 0; side < pattern_.sides; ++side)
      work.solution[unknown * plan.sides + side] = work.cells[plan.solution_cell(unknown, side)].parts[0];
  }
  return true;
}

bool PeriodSystem::solve_densely(std::span<const double> values, Cells sizes, Workspace& work) const {
  using Dense = kernels::Elimination<Number>;
  work.cells.resize(
      std::max<std::size_t>(work.cells.size(), Dense::scratch_size(pattern_.size, pattern_.sides)));
  const Dense system({work.cells.data()}, pattern_.size, pattern_.sides);
  system.clear();
  auto value = values.begin();
  for (const auto& [row, column] : pattern_.entries) system.at(row, column) = *value++;
  for (const auto& [row, side] : pattern_.side_entries) system.at(row, pattern_.size + side) = *value++;
  kernels::Resumable whole;
  system.solve(sizes, 0, whole);
  for (int i = 0; i < std::ssize(work.solution); ++i)
    work.solution[i] = system.solution(i / pattern_.sides, i % pattern_.sides).parts[0];
  return any(system.is_regular());
}

}  // namespace episweep::codegen
