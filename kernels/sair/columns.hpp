// Where sair keeps each value in a scenario's row. sair-spending's rows start with the same columns.
#pragma once

#include "core/batch_view.hpp"

namespace episweep::kernels::sair {

namespace column {
enum : int {
  // Parameters
  transmission = common_column::count,
  recovery,
  symptom_rate,
  births,
  natural_mortality,
  disease_mortality,
  admission_share,
  beds,
  overload_factor,
  epsilon,
  days,
  step_budget,
  // Outcomes
  r0,
  peak_infected,
  peak_day,
  deaths,
  never_infected,
  overload_days,
  endemic_susceptible,
  endemic_infected,
  endemic_asymptomatic,
  endemic_symptomatic,
  endemic_recovered,
  count
};
}  // namespace column

namespace path {
enum : int { susceptible, asymptomatic, symptomatic, infected, recovered, deaths, occupancy, count };
}

namespace reason {
enum : int { births_without_deaths = common_reason::count, count };
}

}  // namespace episweep::kernels::sair
