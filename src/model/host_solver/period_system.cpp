#include "host_solver/period_system.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "linear/elimination.hpp"
#include "linear/planned_elimination.hpp"

namespace episweep::codegen {

bool PeriodSystem::solve(std::span<const double> values, Cells sizes, Workspace& work) {
  constexpr int fewest_for_plan = 20;
  assert(values.size() == entries_.size() + side_entries_.size());
  work.solution.resize(static_cast<std::size_t>(size_) * sides_);
  if (size_ >= fewest_for_plan && weigh_rows(values, sizes, work.weights)) {
    if (plan_ && follow_plan(values, work)) return true;
    if (make_plan(values, work.weights) && follow_plan(values, work)) return true;
  }
  return solve_densely(values, sizes, work);
}

// A row's weight is the reciprocal of its largest term. Returns false if some entry is not finite.
bool PeriodSystem::weigh_rows(std::span<const double> values, Cells sizes, std::vector<double>& weights) const {
  std::vector<double> largest(size_);
  weights.assign(size_, 0);
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    if (!std::isfinite(values[i])) return false;
    const auto [row, column] = entries_[i];
    largest[row] = std::max(largest[row], std::fabs(values[i]));
    weights[row] = std::max(weights[row], std::fabs(values[i]) * sizes[column].parts[0]);
  }
  for (int row = 0; row < size_; ++row) weights[row] = 1 / (weights[row] > 0 ? weights[row] : largest[row]);
  return true;
}

bool PeriodSystem::make_plan(std::span<const double> values, std::span<const double> weights) {
  const std::vector<Pivot> pivots = choose_large_pivots(entries_, values, weights);
  plan_.reset();
  if (pivots.empty()) return false;
  plan_.emplace(entries_, pivots, sides_).sort_links_as_given();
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
  for (const Position entry : entries_) work.cells[plan.matrix_cell(entry)] = *value++;
  for (const auto& [row, side] : side_entries_) work.cells[plan.side_cell(row, side)] = *value++;
  system.solve();
  const auto weight = [&](int k) { return work.weights[plan.pivots[k].row]; };
  for (int k = 0; k < size_; ++k) {
    if (!(weight(k) / std::fabs(system.reciprocal(k).parts[0]) > 0)) return false;
    for (int link = plan.steps[k].below; link < plan.steps[k].beside; ++link) {
      if (least_share * std::fabs(system.multiplier(link).parts[0]) * weight(plan.links[link]) > weight(k))
        return false;
    }
  }
  auto solution = work.solution.begin();
  for (int unknown = 0; unknown < size_; ++unknown) {
    for (int side = 0; side < sides_; ++side) *solution++ = work.cells[plan.solution_cell(unknown, side)].parts[0];
  }
  return true;
}

bool PeriodSystem::solve_densely(std::span<const double> values, Cells sizes, Workspace& work) const {
  using Dense = kernels::Elimination<Number>;
  work.cells.resize(std::max<std::size_t>(work.cells.size(), Dense::scratch_size(size_, sides_)));
  const Dense system({work.cells.data()}, size_, sides_);
  system.clear();
  auto value = values.begin();
  for (const auto& [row, column] : entries_) system.at(row, column) = *value++;
  for (const auto& [row, side] : side_entries_) system.at(row, size_ + side) = *value++;
  kernels::Resumable whole;
  system.solve(sizes, 0, whole);
  for (int i = 0; i < std::ssize(work.solution); ++i)
    work.solution[i] = system.solution(i / sides_, i % sides_).parts[0];
  return any(system.is_regular());
}

}  // namespace episweep::codegen
