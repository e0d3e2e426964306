// The parameters, outcomes, paths and reasons of sair, each declared once (see stages/fields.hpp).
#pragma once

#include "stages/number_fields.hpp"

// clang-format off
#define EPISWEEP_SAIR_ABOUT                                                                                \
  .name = "sair",                                                                                          \
  .title = "epidemic with asymptomatic cases, births, deaths and a limit on beds",                         \
  .source = "Quadros (2023); the calibration is this project's own",                                       \
  .no_derivative = {{column::overload_days, "it is the time between dates"}}, \
  .microseconds = 20,                                                                                      \
  .instructions_a_step = 900
// clang-format on

#define EPISWEEP_SAIR_PARAMETERS(X)                                                                          \
  X(transmission, number("1/day", 0.3, daily_rate, "transmission rate"))                                     \
  X(recovery, number("1/day", 0.1, Range::above(0, 100), "recovery rate"))                                   \
  X(symptom_rate, number("1/day", 0.2, daily_rate, "rate at which symptoms appear"))                         \
  X(births,                                                                                                  \
    number("1/day", 1.0 / 27375, Range::between(0, 1), "births, as a share of the initial population"))      \
  X(natural_mortality, number("1/day", 1.0 / 27375, Range::between(0, 1), "death rate from other causes"))   \
  X(disease_mortality, number("1/day", 0.001, daily_rate, "death rate of the infected, with beds to spare")) \
  X(admission_share, number("1", 0.05, Range::between(0, 1), "share of the symptomatic who need a bed"))     \
  X(beds, number(population_share, 0.002, Range::at_least_or_none(0), "hospital beds"))                      \
  X(overload_factor,                                                                                         \
    number("1", 2, Range::between(1, 1000), "factor on the death rate while beds are full"))                 \
  X(epsilon, number(population_share, 1e-4, Range::between(0, 1), "initially infected"))                     \
  X(days, days_simulated(730))                                                                               \
  X(step_budget, steps_allowed(20000))

#define EPISWEEP_SAIR_OUTCOMES(X)                                           \
  X(r0, "1", "basic reproduction number", headline)                         \
  X(peak_infected, population_share, "infected at the peak", headline)      \
  X(peak_day, "day", "time of the peak", headline)                          \
  X(deaths, population_share, "deaths from the disease", headline)          \
  X(never_infected, population_share, "susceptible at the end")             \
  X(overload_days, "day", "time with beds full", headline)                  \
  X(endemic_susceptible, population_share, "susceptible in the long run")   \
  X(endemic_infected, population_share, "infected in the long run")         \
  X(endemic_asymptomatic, population_share, "asymptomatic in the long run") \
  X(endemic_symptomatic, population_share, "symptomatic in the long run")   \
  X(endemic_recovered, population_share, "recovered in the long run")

#define EPISWEEP_SAIR_PATHS(X)                                          \
  X(susceptible, population_share, "susceptible")                       \
  X(asymptomatic, population_share, "infected without symptoms")        \
  X(symptomatic, population_share, "infected with symptoms")            \
  X(infected, population_share, "infected")                             \
  X(recovered, population_share, "recovered")                           \
  X(deaths, population_share, "deaths from the disease", running_total) \
  X(occupancy, population_share, "beds needed")

#define EPISWEEP_SAIR_REASONS(X) \
  X(births_without_natural_deaths, "with births, natural_mortality must be positive")

#define EPISWEEP_SAIR_DOUBTS(X)                                                                             \
  X(peak_at_horizon,                                                                                        \
    "infections are highest on the last day, so the horizon cuts their peak off. Raise days, unless it is " \
    "an optimal policy that relaxes at the end")                                                            \
  X(still_growing,                                                                                          \
    "infections are growing again at the horizon, however few they are, so a wave is left out of the "      \
    "results. Raise days")                                                                                  \
  X(outlasts_horizon, "the epidemic outlasts the horizon, so totals are understated. Raise days")

namespace episweep::kernels::sair {

EPISWEEP_NUMBER_FIELDS(EPISWEEP_SAIR)

// The first components of both models' states.
namespace component {
enum : int { susceptible, asymptomatic, symptomatic, recovered, dead, count };
}

}  // namespace episweep::kernels::sair
