// Where seairpd-q keeps each value in a scenario's row.
#pragma once

#include "core/batch_view.hpp"

namespace episweep::kernels::seairpd_q {

namespace column {
enum : int {
  // Parameters
  region = common_column::count,
  transmission,
  asymptomatic_transmission,
  removal,
  undiagnosed_mortality,
  diagnosed_mortality,
  incubation_rate,
  symptomatic_share,
  diagnosis_rate,
  asymptomatic_recovery,
  symptomatic_recovery,
  diagnosed_recovery,
  population,
  initial_diagnosed,
  initial_exposed,
  initial_symptomatic,
  initial_asymptomatic,
  days,
  release_day,
  half_life,
  step_budget,
  // Outcomes
  cases,
  deaths,
  r0,
  peak_diagnosed,
  peak_day,
  control_day,
  count
};
}  // namespace column

namespace path {
enum : int {
  susceptible,
  exposed,
  asymptomatic,
  symptomatic,
  removed,
  diagnosed,
  deaths,
  cases,
  reproduction
};
}

namespace reason {
enum : int { more_cases_than_people = common_reason::count };
}

}  // namespace episweep::kernels::seairpd_q
