#include "emit/elimination_order.hpp"

#include <boost/dynamic_bitset.hpp>

namespace episweep::codegen {
namespace {

using Filled = boost::dynamic_bitset<>;

void mark_needed(EliminationOrder& order, const PeriodFormulas& period) {
  for (const Symbol& symbol : symbols_in(values_of(period.results))) {
    if (symbol.kind == solution_kind) order.pivots[order.unknown_places[symbol.index]].is_needed = 1;
  }
  for (const kernels::interpreted::PivotTable& pivot : order.pivots) {
    for (int link = pivot.beside; pivot.is_needed != 0 && link < pivot.end; ++link)
      order.pivots[order.links[link]].is_needed = 1;
  }
}

}  // namespace

EliminationOrder::EliminationOrder(const PeriodFormulas& period, std::span<const Pivot> chosen,
                                   int first_variable)
    : size(static_cast<int>(chosen.size())),
      sides(static_cast<int>(period.right_sides.size())),
      is_transposed(period.is_transposed),
      equation_places(size),
      unknown_places(size) {
  for (int k = 0; k < size; ++k) equation_places[chosen[k].row] = unknown_places[chosen[k].column] = k;
  std::vector<Filled> given(size, Filled(size));
  for (const auto& [row, column, value] : period.matrix)
    given[equation_places[row]].set(unknown_places[column]);
  std::vector<Filled> rows = given;
  const auto link_count = [&] { return static_cast<int>(links.size()); };
  for (int k = 0; k < size; ++k) {
    kernels::interpreted::PivotTable& pivot = pivots.emplace_back();
    pivot.size_cell = first_variable + chosen[k].column;
    pivot.is_sought = chosen[k].is_sought ? 1 : 0;
    pivot.may_vanish = chosen[k].may_vanish && !period.needs_regular_matrix ? 1 : 0;
    pivot.below = link_count();
    Filled later = rows[k].set(k);
    for (int row = k + 1; row < size; ++row) {
      if (!rows[row].test(k)) continue;
      links.push_back(row);
      if (chosen[k].is_sought) later |= rows[row];
    }
    pivot.beside = link_count();
    rows[k] |= later.reset(0, k + 1);
    for (int link = pivot.below; link < pivot.beside; ++link) rows[links[link]] |= later;
    for (std::size_t column = later.find_first(); column != Filled::npos; column = later.find_next(column))
      links.push_back(static_cast<int>(column));
    pivot.end = link_count();
    multiplications += static_cast<std::size_t>(pivot.beside - pivot.below) * (pivot.end - pivot.beside) +
                       static_cast<std::size_t>(pivot.end - pivot.below + 1) * sides;
    const Filled filled_in = rows[k] - given[k];
    for (std::size_t column = filled_in.find_first(); column != Filled::npos;
         column = filled_in.find_next(column))
      fill.push_back(k * size + static_cast<int>(column));
  }
  mark_needed(*this, period);
}

}  // namespace episweep::codegen
