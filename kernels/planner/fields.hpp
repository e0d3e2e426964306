// The columns and paths of the problem that chooses paths of controls. Its last columns are the inputs.
//
// It either searches in each scenario, or makes one trial for a search across draws that the host leads.
#pragma once

#include "planner/period_model.hpp"
#include "stages/fields.hpp"

namespace episweep::kernels::planner {

// After each variable's two ends, the inputs have these for each choice. Periods count from 1. The period in
// which the planner learns the draw follows the last choice's.
namespace choice_input {
enum : int { low, high, first_period, last_period, every, count };
}

struct Fields {
  PeriodModel model;
  int controls;  // the first of the choices; the others are levels
  int kinks;

  // A search returns the first four of these columns, and a trial the first. The last is given to a trial.
  enum : int {
    cost = common_column::count,
    verdict,
    is_determined,
    is_on_kink,
    has_inputs,
    cost_weight,
    first_of_constraints
  };

  // A search returns each constraint's price. A trial is given a final row's, and returns the other two.
  EPISWEEP_INLINE constexpr int price(int constraint) const { return first_of_constraints + 3 * constraint; }
  EPISWEEP_INLINE constexpr int gap(int constraint) const { return price(constraint) + 1; }
  EPISWEEP_INLINE constexpr int terms(int constraint) const { return price(constraint) + 2; }
  // A trial is given how far each kink is rounded off, and returns its size.
  EPISWEEP_INLINE constexpr int rounding(int kink) const { return price(model.constraints()) + 2 * kink; }
  EPISWEEP_INLINE constexpr int kink_size(int kink) const { return rounding(kink) + 1; }
  EPISWEEP_INLINE constexpr int first_input() const { return rounding(kinks); }

  // The paths. A control is NaN where it is not chosen, and only a trial has more than those that are found.
  static EPISWEEP_INLINE constexpr int found(int control) { return control; }
  EPISWEEP_INLINE constexpr int given(int control) const { return controls + control; }
  EPISWEEP_INLINE constexpr int price_path(int row) const { return 2 * controls + 3 * row; }
  EPISWEEP_INLINE constexpr int gap_path(int row) const { return price_path(row) + 1; }
  EPISWEEP_INLINE constexpr int terms_path(int row) const { return price_path(row) + 2; }
  EPISWEEP_INLINE constexpr int model_path(int cell) const { return price_path(model.path_rows) + cell; }
};

}  // namespace episweep::kernels::planner
