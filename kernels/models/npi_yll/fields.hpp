// The parameters, outcomes, paths and reasons of npi-yll, each declared once (see stages/fields.hpp).
// Rates are from Kuczynski (2023), Quadros 7 to 10.
#pragma once

#include "stages/number_fields.hpp"

#define EPISWEEP_NPI_YLL_PARAMETERS(X)                                                                      \
  X(region, choice({}, "fills every value that is not given", sao_paulo))                                   \
  X(weeks, completed(derived(whole_number("week", 13, Range::between(1, most_weeks), "weeks planned"),      \
                             "13, or the plan's")))                                                         \
  X(min_weeks,                                                                                              \
    whole_number("week", 1, Range::between(1, most_weeks), "least time at each level but the last"))        \
  X(icu_cap,                                                                                                \
    number("1", infinity, Range::at_least_or_none(0), "highest ICU demand allowed, relative to free beds")) \
  X(gdp_loss_scale, number("1", 1, amount, "factor on every level's loss of GDP"))                          \
  X(effect_scale, number("1", 1, amount, "factor on every level's effect"))                                 \
  X(require_doctors, choice({"false", "true"}, "whether active doctors may not fall below zero", 1))        \
  X(plan, sequence("levels by week, scored instead of optimised"))                                          \
  X(transmission, number("1/week", 1.45, amount, "transmission rate"))                                      \
  X(mild_recovery, number("1/week", 0.409, fraction, "recovery rate of mild cases"))                        \
  X(critical_rate, number("1/week", 0.933, fraction, "rate at which severe cases become critical"))         \
  X(icu_discharge, number("1/week", 0.33, fraction, "rate of leaving intensive care"))                      \
  X(ward_discharge, number("1/week", 0.70, fraction, "rate of leaving a ward bed"))                         \
  X(critical_share, number("1", 0.20, fraction, "share of infections that become critical"))                \
  X(icu_share, number("1", 0.25, fraction, "share of critical cases that need intensive care"))             \
  X(icu_survival, number("1", 0.74, fraction, "share who survive intensive care"))                          \
  X(ward_survival, number("1", 0.945, fraction, "share who survive a ward bed"))                            \
  X(self_isolation, number("1", 0.50, fraction, "share of severe cases who isolate"))                       \
  X(patients_per_doctor, number("1", 10, Range::above(0), "patients that a doctor attends"))                \
  X(doctor_quarantine_weeks, number("week", 2, Range::above(0), "quarantine of an infected doctor"))        \
  X(life_expectancy_scale,                                                                                  \
    number("year", 1499.867350, amount, "b in life expectancy = a - b (GDP per head)^-c"))                  \
  X(life_expectancy_exponent, number("1", 0.499293, Range::between(0, 10), "c in the same"))                \
  X(doctors, number("people", no_default, amount, "active doctors in week 0"))                              \
  X(icu_beds, number("beds", no_default, amount, "ICU beds"))                                               \
  X(ward_beds, number("beds", no_default, amount, "ward beds"))                                             \
  X(doctors_taken, number("1", no_default, fraction, "share of doctors taken by other illness"))            \
  X(icu_beds_taken, number("1", no_default, fraction, "share of ICU beds taken by other illness"))          \
  X(ward_beds_taken, number("1", no_default, fraction, "share of ward beds taken by other illness"))        \
  X(initial_susceptible,                                                                                    \
    completed(derived(number("people", no_default, amount, "susceptible in week 0"), "the rest")))          \
  X(initial_infected, number("people", no_default, amount, "infected in week 0"))                           \
  X(initial_critical, number("people", no_default, amount, "critical in week 0"))                           \
  X(initial_recovered, number("people", 0, amount, "recovered in week 0"))                                  \
  X(initial_dead, number("people", 0, amount, "dead in week 0"))                                            \
  X(years_per_death, number("year", no_default, amount, "years of life lost with a death"))                 \
  X(population, number("people", no_default, Range::above(0), "population"))                                \
  X(gdp, number("R$/year", no_default, Range::above(0), "GDP before the epidemic"))                         \
  X(effect_1, number("1", 0, fraction, "fall in transmission at level 1"))                                  \
  X(effect_2, number("1", 0.18148, fraction, "fall in transmission at level 2"))                            \
  X(effect_3, number("1", 0.24901, fraction, "fall in transmission at level 3"))                            \
  X(effect_4, number("1", 0.39262, fraction, "fall in transmission at level 4"))                            \
  X(effect_5, number("1", 0.60161, fraction, "fall in transmission at level 5"))                            \
  X(gdp_loss_1, number("R$/week", no_default, amount, "GDP lost at level 1"))                               \
  X(gdp_loss_2, number("R$/week", no_default, amount, "GDP lost at level 2"))                               \
  X(gdp_loss_3, number("R$/week", no_default, amount, "GDP lost at level 3"))                               \
  X(gdp_loss_4, number("R$/week", no_default, amount, "GDP lost at level 4"))                               \
  X(gdp_loss_5, number("R$/week", no_default, amount, "GDP lost at level 5"))

#define EPISWEEP_NPI_YLL_OUTCOMES(X)                                   \
  X(yll_total, "year", "years of life lost", headline)                 \
  X(yll_epidemic, "year", "years of life lost to deaths", headline)    \
  X(yll_economic, "year", "years of life lost to lower GDP", headline) \
  X(deaths, "people", "deaths", headline)                              \
  X(icu_shortage_deaths, "people", "deaths for want of an ICU bed")    \
  X(infections, "people", "infections", headline)                      \
  X(mean_level, "1", "mean intervention level", headline)

#define EPISWEEP_NPI_YLL_PATHS(X)                    \
  X(level, "1", "intervention level")                \
  X(susceptible, "people", "susceptible")            \
  X(infected, "people", "infected")                  \
  X(critical, "people", "critical")                  \
  X(recovered, "people", "recovered", running_total) \
  X(deaths, "people", "deaths", running_total)       \
  X(doctors, "people", "active doctors")             \
  X(doctor_shortage, "people", "doctors lacking")    \
  X(icu_shortage, "beds", "ICU beds lacking")        \
  X(ward_shortage, "beds", "ward beds lacking")

#define EPISWEEP_NPI_YLL_REASONS(X)                                                                    \
  X(doctors_run_out, "active doctors fall below zero, even under the strictest plan or the given one") \
  X(icu_cap_exceeded, "ICU demand passes icu_cap, likewise")                                           \
  X(susceptibles_run_out, "more are infected than were susceptible, likewise")                         \
  X(negative_compartment, "another compartment falls below zero, likewise")                            \
  X(plan_length_differs_from_weeks, "weeks must be the plan's length; leave it out")                   \
  X(effect_loss_or_cases_too_large,                                                                    \
    "a scaled effect exceeds 1, a loss exceeds gdp, or the initial cases exceed the population")

#define EPISWEEP_NPI_YLL_DOUBTS(X)                                                                \
  X(peak_at_horizon,                                                                              \
    "infections are highest in the last week, and the deaths that follow it are not counted. So " \
    "an optimal plan relaxes towards its end, however many weeks it has")

namespace episweep::kernels::npi_yll {

inline constexpr int level_count = 5;

// From `level_cost` on, a column for each level has the years of life that its week costs through GDP.
EPISWEEP_NUMBER_FIELDS(EPISWEEP_NPI_YLL, level_cost, last_level_cost = level_cost + level_count - 1, )
// This path holds the formula under [exogenous].
EPISWEEP_NUMBER(policy_path, path::count, level, )

namespace stage {
enum : int { optimise, score, count };
}

}  // namespace episweep::kernels::npi_yll
