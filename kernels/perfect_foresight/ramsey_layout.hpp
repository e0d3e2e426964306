// The cells in which the planner of `ramsey_model` is tested for a saddle point: see saddle_test.hpp.
#pragma once

#include "numbers/portable.hpp"

namespace episweep::kernels::perfect_foresight {

// A column stands for a change in one variable at one lead or lag, in units of that variable's size. The
// first `choices` columns have each variable at its furthest lead. The others are the states, and each of
// those becomes an earlier column in the period before. Without a planner, every member is 0.
struct RamseyLayout {
  static constexpr int state_cells = 8;
  static constexpr int most_columns = 400;  // the cost can grow with their cube

  enum Number : int {
    sign = state_cells,  // 1 while the objective is taken for a loss, and -1 for a welfare
    margin,              // the share of each term that may be rounding or the solver's error
    discount,
    period_terms,   // the size of this period's second-order terms, in the objective's units
    largest_terms,  // the same over the whole path
    number_end
  };

  int choices;  // the file's own variables
  int constraints;
  int columns;
  int lags;        // the columns that stand for a value in an earlier period
  int has_bounds;  // 1 if there are any, and then the objective must be a loss
  int reason;      // the code of a saddle point

  EPISWEEP_INLINE constexpr int states() const { return columns - choices; }
  // The rows are this period's constraints, and then those that later periods put on the states.
  EPISWEEP_INLINE constexpr int rows() const { return constraints + states(); }

  EPISWEEP_INLINE constexpr int unit(int choice) const { return number_end + choice; }
  EPISWEEP_INLINE constexpr int earlier_column(int state) const { return unit(choices) + state; }
  // The cells from here on are cleared before each pass. This one is 0 where the column is held fixed.
  EPISWEEP_INLINE constexpr int is_free(int column) const { return earlier_column(states()) + column; }
  // Only the lower triangle is kept.
  EPISWEEP_INLINE constexpr int hessian(int row, int column) const {
    return is_free(columns) + (row < column ? column * (column + 1) / 2 + row : row * (row + 1) / 2 + column);
  }
  // A row's entries are followed by a cell that is 1 if it has yet to be used.
  EPISWEEP_INLINE constexpr int row(int index) const { return hessian(columns, 0) + index * (columns + 1); }
  // This is a row that is passed on to the period before, by its pivot's state. It has only the states.
  EPISWEEP_INLINE constexpr int passed_row(int state) const { return row(rows()) + state * (states() + 1); }
  EPISWEEP_INLINE constexpr int vector(int which) const { return passed_row(states()) + which * columns; }
  EPISWEEP_INLINE constexpr int size() const { return choices > 0 ? vector(3) : 0; }
};

}  // namespace episweep::kernels::perfect_foresight
