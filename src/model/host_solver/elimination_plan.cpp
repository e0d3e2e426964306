#include "host_solver/elimination_plan.hpp"

#include <algorithm>
#include <boost/dynamic_bitset.hpp>
#include <cassert>

namespace episweep::codegen {

EliminationPlan::EliminationPlan(std::span<const Position> entries, std::span<const Pivot> chosen,
                                 int side_count, bool transposes)
    : size(static_cast<int>(chosen.size())),
      sides(side_count),
      is_transposed(transposes),
      pivots(chosen.begin(), chosen.end()),
      equation_places(size, -1),
      unknown_places(size, -1) {
  using Filled = boost::dynamic_bitset<>;
  for (int k = 0; k < size; ++k) equation_places[chosen[k].row] = unknown_places[chosen[k].column] = k;
  assert(std::ranges::count(equation_places, -1) + std::ranges::count(unknown_places, -1) == 0);
  std::vector<Filled> given(size, Filled(size));
  for (const auto& [row, column] : entries) given[equation_places[row]].set(unknown_places[column]);
  std::vector<Filled> rows = given;
  const auto link_count = [&] { return static_cast<int>(links.size()); };
  for (int k = 0; k < size; ++k) {
    kernels::PivotTable& step = steps.emplace_back();
    step.is_sought = chosen[k].is_sought ? 1 : 0;
    step.may_vanish = chosen[k].may_vanish ? 1 : 0;
    step.is_needed = 1;
    step.below = link_count();
    // A sought pivot's row may be swapped with any below it, so it has all of their entries.
    Filled later = rows[k].set(k);
    for (int row = k + 1; row < size; ++row) {
      if (!rows[row].test(k)) continue;
      links.push_back(row);
      if (chosen[k].is_sought) later |= rows[row];
    }
    step.beside = link_count();
    rows[k] |= later.reset(0, k + 1);
    for (int link = step.below; link < step.beside; ++link) rows[links[link]] |= later;
    for (std::size_t column = later.find_first(); column != Filled::npos; column = later.find_next(column))
      links.push_back(static_cast<int>(column));
    step.end = link_count();
    multiplications += static_cast<std::size_t>(step.beside - step.below) * (step.end - step.beside) +
                       static_cast<std::size_t>(step.end - step.below + 1) * sides;
    const Filled filled_in = rows[k] - given[k];
    for (std::size_t column = filled_in.find_first(); column != Filled::npos;
         column = filled_in.find_next(column))
      fill.push_back(k * size + static_cast<int>(column));
  }
}

void EliminationPlan::solve_only_for(std::span<const int> unknowns) {
  for (kernels::PivotTable& step : steps) step.is_needed = 0;
  for (const int unknown : unknowns) steps[unknown_places[unknown]].is_needed = 1;
  for (const kernels::PivotTable& step : steps) {
    for (int link = step.beside; step.is_needed != 0 && link < step.end; ++link)
      steps[links[link]].is_needed = 1;
  }
}

void EliminationPlan::sort_links_as_given() {
  const auto first = links.begin();
  for (const kernels::PivotTable& step : steps) {
    std::ranges::sort(first + step.below, first + step.beside, {}, [&](int k) { return pivots[k].row; });
    std::ranges::sort(first + step.beside, first + step.end, {}, [&](int k) { return pivots[k].column; });
  }
}

int EliminationPlan::append_to(std::vector<int>& tables, int first_cell, int first_size_cell) const {
  std::vector<kernels::PivotTable> placed_steps = steps;
  for (int k = 0; k < size; ++k) placed_steps[k].size_cell = first_size_cell + pivots[k].column;
  std::vector<int> placed_fill = fill;
  for (int& cell : placed_fill) cell += first_cell;
  const int first_factor = first_cell + size * (size + sides);
  const kernels::SystemTable table{.size = size,
                                   .sides = sides,
                                   .is_transposed = is_transposed ? 1 : 0,
                                   .matrix_cell = first_cell,
                                   .side_cell = first_cell + size * size,
                                   .factor_cell = first_factor,
                                   .swap_cell = first_factor + static_cast<int>(links.size()),
                                   .pivots_at = append_ints(tables, std::span(placed_steps)),
                                   .links_at = append_ints(tables, std::span(links)),
                                   .fill_at = append_ints(tables, std::span(placed_fill)),
                                   .fill_count = static_cast<int>(fill.size())};
  return append_ints(tables, std::span(&table, 1));
}

}  // namespace episweep::codegen
