// The second-order model of a choice of paths, one period at a time.
//
// All of a period's variables respond linearly to v = (x, w, u):
//     x   the states that the last period left,
//     w   the promises: the next period's forward-looking variables, as far as the states do not move them,
//     u   the period's own choices.
// So the period has a Hessian and a gradient in v, it leaves the states Dx v, and it fulfils the promises
// Dw v that the last period counted on. The first period's states and the last one's promises are 0.
//
// A path row is a constraint in every period. A final row is one on a sum over time, and is one of the last
// states, after the last period.
#pragma once

#include "numbers/portable.hpp"

namespace episweep::kernels::planner {

// Returns the place of an entry in the lower triangle of a symmetric matrix.
EPISWEEP_INLINE constexpr int in_triangle(int a, int b) {
  return a > b ? a * (a + 1) / 2 + b : b * (b + 1) / 2 + a;
}

struct PeriodModel {
  int states;
  int promises;
  int choices;
  int path_rows;
  int final_rows;

  EPISWEEP_INLINE constexpr int links() const { return states + promises; }
  EPISWEEP_INLINE constexpr int width() const { return links() + choices; }
  EPISWEEP_INLINE constexpr int constraints() const { return path_rows + final_rows; }

  // The Hessian comes first, as a triangle. These return where a row of width() cells starts.
  EPISWEEP_INLINE constexpr int cost_slope() const { return in_triangle(width(), 0); }
  EPISWEEP_INLINE constexpr int link(int index) const { return cost_slope() + (1 + index) * width(); }
  EPISWEEP_INLINE constexpr int row_slope(int index) const { return link(links() + index); }
  EPISWEEP_INLINE constexpr int size() const { return row_slope(path_rows); }

  EPISWEEP_INLINE constexpr int state_of_final_row(int index) const { return states - final_rows + index; }
};

}  // namespace episweep::kernels::planner
