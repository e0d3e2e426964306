// A user's model as data, for where compiling it would take too long or there is no compiler. Its routines
// are tapes, whose registers are the cells of the header, and its large linear systems are tables.
//
// All of these are made of ints, and a field that ends in `_at` is a place among those ints.
#pragma once

#include "perfect_foresight/shape.hpp"
#include "stages/step.hpp"

namespace episweep::kernels::interpreted {

// Of a tape's places.
enum Space : int { in_row, in_rule, in_header };

// It comes first.
struct ModelTable {
  perfect_foresight::Shape shape;
  int blocks_at = 0;
  int places_at = 0;
  int routines_at = 0;  // [block][routine]
};

struct RoutineTable {
  TapeRange before;   // fills the linear system
  int system_at = 0;  // 0 if there is none
  TapeRange after;
};

// Equations and unknowns are numbered in the order of elimination. The cells are the header's.
struct SystemTable {
  int size;
  int sides;
  int is_transposed;
  int matrix_cell;  // [equation][unknown], of which only what the pivots list is used
  int side_cell;    // [equation][side], and then the solution
  int factor_cell;  // one for each of the pivots' links,
  int swap_cell;    // and another if some pivot is sought
  int pivots_at;
  int links_at;
  int fill_at;  // the cells of the matrix that start at 0
  int fill_count;
};

struct PivotTable {
  int below;      // the first of its links that are the equations below it,
  int beside;     // the first of those that are the unknowns beside it,
  int end;        // and their end
  int size_cell;  // of its unknown
  int is_sought;  // these two are as in host_solver/pivots.hpp
  int may_vanish;
  int is_needed;  // whether any result depends on its unknown
};

}  // namespace episweep::kernels::interpreted
