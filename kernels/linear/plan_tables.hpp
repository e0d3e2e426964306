// A plan of Gaussian elimination as tables of ints, which host_solver/elimination_plan.hpp writes. Equations
// and unknowns are numbered in the order of elimination, so pivot k is the entry (k, k).
#pragma once

namespace episweep::kernels {

// A field that ends in `_cell` is a cell of scratch, and one that ends in `_at` is a place among the ints.
struct SystemTable {
  int size;
  int sides;
  int is_transposed;
  int matrix_cell;  // [equation][unknown], of which only what the pivots list is used
  int side_cell;    // [equation][side], and then the solution
  int factor_cell;  // [link]: the entries of L and U
  int swap_cell;    // [link]: 1 where that equation was swapped with a sought pivot's
  int pivots_at;
  int links_at;
  int fill_at;  // the cells of the matrix that start at 0
  int fill_count;
};

// A pivot's links are the equations below it that it changes, and then the unknowns beside it.
struct PivotTable {
  int below;      // its first link
  int beside;     // its first link that is an unknown
  int end;        // the end of its links
  int size_cell;  // has the usual size of its unknown
  int is_sought;  // this and the next are as in host_solver/pivots.hpp
  int may_vanish;
  int is_needed;  // 1 if some result depends on its unknown
};

}  // namespace episweep::kernels
