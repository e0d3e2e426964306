// Where sir-macro keeps each value in a scenario's row. src/models/sir_macro declares what they mean.
#pragma once

#include "core/batch_view.hpp"

namespace episweep::kernels::sir_macro {

namespace column {
enum : int {
  // Parameters
  region = common_column::count,
  alpha_consumption,
  alpha_work,
  alpha_other,
  epsilon,
  initial_infected,
  mortality,
  kappa,
  target_peak_mortality,
  attack_rate,
  infection_days,
  discount,
  sick_productivity,
  vaccine_rate,
  treatment_rate,
  vaccine_timing,
  weekly_income,
  weekly_hours,
  population,
  horizon,
  report_week,
  policy,
  containment,
  containment_start,
  containment_weeks,
  containment_file,
  containment_min,
  containment_max,
  // The given path of rates, in the batch's series
  rates_offset,
  rates_length,
  // Outcomes
  peak_infected,
  peak_week,
  never_infected,
  recovered,
  deaths,
  total_infected,
  peak_mortality,
  consumption_trough,
  trough_week,
  hours_trough,
  first_year_consumption,
  welfare_change,
  initial_containment,
  peak_containment,
  peak_containment_week,
  infected_at_horizon,
  r0,
  pi1,
  pi2,
  pi3,
  policy_residual,
  count
};
}  // namespace column

namespace path {
enum : int {
  susceptible,
  infected,
  recovered,
  deaths,
  mortality,
  consumption,
  hours,
  containment,
  consumption_susceptible,
  consumption_infected,
  consumption_recovered,
  hours_susceptible,
  hours_infected,
  hours_recovered
};
}  // namespace path

namespace reason {
enum : int {
  shares_off_simplex = common_reason::count,
  life_worth_less_than_death,
  negative_compartment,
  attack_rate_unreachable,
  report_week_past_horizon,
  containment_bounds_crossed,
  target_unreachable
};
}  // namespace reason

namespace stage {
enum : int { calibrate_kappa, no_policy, given_policy, optimal_policy };
}

enum class Policy : int { none, window, path, optimal };
enum class VaccineTiming : int { before_infection, after_infection };

// The largest accepted error in the price of infection, relative to its largest value.
inline constexpr double double_tolerance = 1e-9;
inline constexpr double single_tolerance = 5e-5;

}  // namespace episweep::kernels::sir_macro
