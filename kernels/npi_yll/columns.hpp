// Where npi-yll keeps each value in a scenario's row.
#pragma once

#include "core/batch_view.hpp"

namespace episweep::kernels::npi_yll {

inline constexpr int level_count = 5;

namespace column {
enum : int {
  // Parameters. Those for a level are the first of five.
  region = common_column::count,
  weeks,
  min_weeks,
  icu_cap,
  gdp_loss_scale,
  effect_scale,
  require_doctors,
  plan,
  transmission,
  mild_recovery,
  critical_rate,
  icu_discharge,
  ward_discharge,
  critical_share,
  icu_share,
  icu_survival,
  ward_survival,
  self_isolation,
  patients_per_doctor,
  doctor_quarantine_weeks,
  life_expectancy_scale,
  life_expectancy_exponent,
  doctors,
  icu_beds,
  ward_beds,
  doctors_taken,
  icu_beds_taken,
  ward_beds_taken,
  initial_susceptible,
  initial_infected,
  initial_critical,
  initial_recovered,
  initial_dead,
  years_per_death,
  population,
  gdp,
  effect,
  gdp_loss = effect + level_count,
  // Years of life that a week at each level costs through GDP, and the given plan in the batch's series
  level_cost = gdp_loss + level_count,
  plan_offset = level_cost + level_count,
  plan_length,
  // Outcomes
  yll_total,
  yll_epidemic,
  yll_economic,
  deaths,
  icu_shortage_deaths,
  infections,
  mean_level,
  count
};
}  // namespace column

namespace path {
enum : int {
  level,
  susceptible,
  infected,
  critical,
  recovered,
  deaths,
  doctors,
  doctor_shortage,
  icu_shortage,
  ward_shortage
};
}

namespace reason {
enum : int {
  doctors_run_out = common_reason::count,
  icu_cap_exceeded,
  susceptibles_run_out,
  negative_compartment,
  plan_length_differs,
  inconsistent_region
};
}

namespace stage {
enum : int { optimise, score };
}

}  // namespace episweep::kernels::npi_yll
