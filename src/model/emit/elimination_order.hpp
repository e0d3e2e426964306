// Which entries of a period's linear system each pivot touches: the plan of interpreted/sparse_system.hpp.
#pragma once

#include "host_solver/pivots.hpp"

namespace episweep::codegen {

// The kind of the symbols that stand for the cells of such a system: its matrix, and then its sides.
inline constexpr int system_kind = singularity_kind + 1;

// Equations and unknowns are numbered in the order of the pivots.
struct EliminationOrder {
  EliminationOrder(const PeriodFormulas& period, std::span<const Pivot> pivots, int first_variable);

  int matrix_cell(const PeriodFormulas::Entry& entry) const {
    return equation_places[entry.row] * size + unknown_places[entry.column];
  }
  int side_cell(int index, int side) const {
    return size * size + (is_transposed ? unknown_places : equation_places)[index] * sides + side;
  }
  int solution_cell(int index, int side) const {
    return size * size + (is_transposed ? equation_places : unknown_places)[index] * sides + side;
  }

  int size;
  int sides;
  bool is_transposed;
  std::vector<int> equation_places;
  std::vector<int> unknown_places;
  std::vector<kernels::interpreted::PivotTable> pivots;  // with the variable in place of its size's cell
  std::vector<int> links;
  std::vector<int> fill;            // the matrix's cells that are used and are no entry
  std::size_t multiplications = 0;  // in factoring it and solving for every side
};

}  // namespace episweep::codegen
