// The plan of a sparse Gaussian elimination: which entries each pivot changes, and which fill in. It has two
// executors, kernels/linear/planned_elimination.hpp for numbers and emit/unrolling.cpp for formulas.
#pragma once

#include <cstring>

#include "host_solver/pivots.hpp"
#include "linear/plan_tables.hpp"

namespace episweep::codegen {

// Its steps and links number the equations and unknowns in the order of the pivots. Its functions take them
// as they were given.
struct EliminationPlan {
  // The pivots must have each row and each column once. A transposed system has one side.
  EliminationPlan(std::span<const Position> entries, std::span<const Pivot> chosen, int side_count,
                  bool transposes = false);

  // The system's cells are its matrix, its sides, and two for each link.
  int matrix_cell(Position entry) const {
    return equation_places[entry.row] * size + unknown_places[entry.column];
  }
  int side_cell(int index, int side) const {
    return size * size + (is_transposed ? unknown_places : equation_places)[index] * sides + side;
  }
  int solution_cell(int index, int side) const {
    return size * size + (is_transposed ? equation_places : unknown_places)[index] * sides + side;
  }
  int count_cells() const { return size * (size + sides) + 2 * static_cast<int>(links.size()); }

  // Lets the executor skip the unknowns that none of these depends on.
  void solve_only_for(std::span<const int> unknowns);
  // Orders each pivot's links as the rows and columns were given. That order decides how sums are rounded.
  void sort_links_as_given();
  // Appends the plan for the numeric executor, and returns the place of its SystemTable. The system's cells
  // start at `first_cell`, and the unknowns' sizes, which only sought pivots need, at `first_size_cell`.
  int append_to(std::vector<int>& tables, int first_cell, int first_size_cell) const;

  int size;
  int sides;
  bool is_transposed;
  std::vector<Pivot> pivots;
  std::vector<int> equation_places;
  std::vector<int> unknown_places;
  std::vector<kernels::PivotTable> steps;  // one for each pivot
  std::vector<int> links;
  std::vector<int> fill;            // the matrix's cells that are used and are no entry
  std::size_t multiplications = 0;  // in factoring it and solving for every side
};

// Appends structs that are made of ints, and returns where they start.
template <class T>
int append_ints(std::vector<int>& tables, std::span<T> items) {
  const std::size_t place = tables.size();
  tables.resize(place + items.size_bytes() / sizeof(int));
  if (!items.empty()) std::memcpy(&tables[place], items.data(), items.size_bytes());
  return static_cast<int>(place);
}

}  // namespace episweep::codegen
