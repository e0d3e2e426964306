// A user's model as data, for where compiling it would take too long or there is no compiler. Its routines
// are tapes, whose registers are the cells of the header, and its large linear systems are tables.
//
// All of these are made of ints, and a field that ends in `_at` is a place among those ints.
#pragma once

#include "perfect_foresight/shape.hpp"
#include "stages/step.hpp"

namespace episweep::kernels::interpreted {

// The parts of scratch that a tape's places are in.
enum Space : int { in_row, in_rule, in_header };

// This table is at the start.
struct ModelTable {
  perfect_foresight::Shape shape;
  int blocks_at = 0;
  int places_at = 0;
  int routines_at = 0;  // [block][routine]
};

struct RoutineTable {
  TapeRange before;   // fills the linear system
  int system_at = 0;  // its SystemTable, or 0 if it has none
  TapeRange after;    // works out the results
};

}  // namespace episweep::kernels::interpreted
