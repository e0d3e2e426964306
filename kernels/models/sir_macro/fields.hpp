// The parameters, outcomes, paths and reasons of sir-macro, each declared once (see stages/fields.hpp).
#pragma once

#include "stages/number_fields.hpp"

#define EPISWEEP_SIR_MACRO_PARAMETERS(X)                                                                     \
  X(region, choice({}, "fills every value that is not given"))                                               \
  X(alpha_consumption,                                                                                       \
    completed(                                                                                               \
        derived(number("1", no_default, fraction, "share of transmission in consumption"), "the rest")))     \
  X(alpha_work, completed(number("1", no_default, fraction, "share of transmission at work")))               \
  X(alpha_other, completed(number("1", no_default, fraction, "share of transmission elsewhere")))            \
  X(epsilon, completed(derived(                                                                              \
                 number(population_share, no_default, Range::strictly_between(0, 1), "initially infected"),  \
                 "initial_infected / population")))                                                          \
  X(initial_infected,                                                                                        \
    completed(derived(number("people", no_default, Range::above(0), "people initially infected"), "100")))   \
  X(mortality, number("1", 0.003, fraction, "share of infections that end in death, with hospitals empty"))  \
  X(kappa, completed(number("1/week", no_default, Range::at_least(0),                                        \
                            "rise in the death rate with the infected share squared")))                      \
  X(target_peak_mortality,                                                                                   \
    derived(number("1", no_default, fraction, "no-policy peak mortality that kappa is solved for"), "none")) \
  X(attack_rate, number(population_share, 0.6, Range::strictly_between(0, 1),                                \
                        "ever infected if nobody changed behaviour"))                                        \
  X(infection_days, number("day", 18, Range::at_least(7), "mean length of an infection"))                    \
  X(discount, number("1", 0.966, Range::from_below(0.01, 1), "yearly discount factor"))                      \
  X(sick_productivity, number("1", 0.8, Range::above(0, 1), "productivity of the infected"))                 \
  X(vaccine_rate, number("1/week", 1.0 / 52, fraction, "chance that a vaccine arrives"))                     \
  X(treatment_rate, number("1/week", 1.0 / 52, fraction, "chance that a cure arrives"))                      \
  X(vaccine_timing, choice({"before-infection", "after-infection"},                                          \
                           "whether a vaccine also saves those infected in its week"))                       \
  X(weekly_income,                                                                                           \
    number("currency/week", no_default, Range::above(0), "income per person before the epidemic"))           \
  X(weekly_hours, number("hour/week", no_default, Range::above(0, 168), "hours worked before the epidemic")) \
  X(population, number("people", no_default, Range::above(0), "population before the epidemic"))             \
  X(horizon, whole_number("week", 250, Range::between(2, limits::periods),                                   \
                          "weeks simulated; if not given, more where needed"))                               \
  X(report_week,                                                                                             \
    completed(derived(whole_number("week", no_default, week_count, "week at which totals are read"),         \
                      "solved_horizon")))                                                                    \
  X(policy, choice({"none", "window", "path", "optimal"}, "containment policy"))                             \
  X(containment, derived(number("1", no_default, tax_rate, "containment rate in the window"), "none"))       \
  X(containment_start, whole_number("week", 0, week_count, "first week of the window or optimal policy"))    \
  X(containment_weeks,                                                                                       \
    completed(                                                                                               \
        derived(whole_number("week", no_default, week_count, "length of the window"), "solved_horizon")))    \
  X(containment_file, sequence("CSV file of week and rate, for the path policy"))                            \
  X(containment_min, under_policy("optimal", number("1", 0, tax_rate, "lowest optimal rate allowed")))       \
  X(containment_max, under_policy("optimal", number("1", 2, tax_rate, "highest optimal rate allowed")))

#define EPISWEEP_SIR_MACRO_OUTCOMES(X)                                                               \
  X(peak_infected, population_share, "infected at the peak", headline)                               \
  X(peak_week, "week", "week of the peak", headline)                                                 \
  X(never_infected, population_share, "never infected")                                              \
  X(recovered, population_share, "recovered")                                                        \
  X(deaths, population_share, "deaths if no vaccine or cure comes", headline)                        \
  X(total_infected, population_share, "recovered or dead")                                           \
  X(peak_mortality, "1", "highest share of infections that end in death", percentage)                \
  X(consumption_trough, deviation, "consumption at the trough", headline)                            \
  X(trough_week, "week", "week of the trough")                                                       \
  X(hours_trough, deviation, "effective hours at the trough")                                        \
  X(first_year_consumption, deviation, "mean consumption in weeks 0 to 51")                          \
  X(welfare_change, "utils", "change in welfare", headline)                                          \
  X(initial_containment, "1", "containment rate in week 0", percentage)                              \
  X(peak_containment, "1", "highest containment rate", percentage)                                   \
  X(peak_containment_week, "week", "week of the highest containment rate")                           \
  X(infected_at_horizon, population_share, "still infected at the horizon")                          \
  X(r0, "1", "basic reproduction number", of_inputs)                                                 \
  X(pi1, "week/currency^2", "transmission per unit of consumption squared", of_inputs)               \
  X(pi2, "week/hour^2", "transmission per hour of work squared", of_inputs)                          \
  X(pi3, "1/week", "transmission elsewhere", of_inputs)                                              \
  X(policy_residual, "1", "first-order residual of an optimal policy, else 0")                       \
  X(lowest_containment, "1", "lowest containment rate", percentage)                                  \
  X(expected_deaths, population_share, "deaths expected, given the chance of a vaccine or cure")     \
  X(consumption_equivalent, deviation, "lasting change in consumption that is worth welfare_change") \
  X(solved_horizon, "week", "weeks that the scenario was solved for", if_lengthened)

#define EPISWEEP_SIR_MACRO_PATHS(X)                                                \
  X(susceptible, population_share, "susceptible")                                  \
  X(infected, population_share, "infected")                                        \
  X(recovered, population_share, "recovered", running_total)                       \
  X(deaths, population_share, "deaths if no vaccine or cure comes", running_total) \
  X(mortality, "1", "share of infections that end in death", percentage)           \
  X(consumption, deviation, "consumption")                                         \
  X(hours, deviation, "effective hours")                                           \
  X(containment, "1", "containment rate", percentage)                              \
  X(consumption_susceptible, deviation, "consumption of a susceptible person")     \
  X(consumption_infected, deviation, "consumption of an infected person")          \
  X(consumption_recovered, deviation, "consumption of a recovered person")         \
  X(hours_susceptible, deviation, "hours of a susceptible person")                 \
  X(hours_infected, deviation, "hours of an infected person")                      \
  X(hours_recovered, deviation, "hours of a recovered person")

#define EPISWEEP_SIR_MACRO_REASONS(X)                                                                      \
  X(shares_off_simplex, "alpha_consumption, alpha_work and alpha_other must be non-negative and sum to 1") \
  X(life_worth_less_than_death,                                                                            \
    "weekly_income must be above 1.65; give it in currency units, not thousands")                          \
  X(negative_compartment, "a compartment would go negative; lower initial_infected, kappa or attack_rate") \
  X(attack_rate_unreachable, "no contact rate reaches attack_rate from epsilon within the horizon")        \
  X(report_week_past_horizon, "report_week must not be after the horizon. Give a longer horizon")          \
  X(containment_bounds_crossed, "containment_min must not be above containment_max")                       \
  X(target_peak_mortality_unreachable,                                                                     \
    "no kappa gives target_peak_mortality, which must be at least mortality")

#define EPISWEEP_SIR_MACRO_DOUBTS(X)                                                                         \
  X(horizon_forces_contact_rate,                                                                             \
    "the horizon is so short that it forces up the contact rate, which must reach attack_rate by then: "     \
    "this is a more contagious disease. Raise horizon, and set report_week to read totals early")            \
  X(still_growing,                                                                                           \
    "infections are still growing at the horizon, however few they are, so a wave is left out of the "       \
    "results. Raise horizon")                                                                                \
  X(outlasts_horizon,                                                                                        \
    "the epidemic outlasts the horizon, so totals that end there are understated. Give a longer horizon")    \
  X(infections_underflow,                                                                                    \
    "infections fall below the smallest number that this precision holds, and a later wave may be lost. "    \
    "Use double precision, or a shorter policy")                                                             \
  X(deep_subsidy,                                                                                            \
    "the policy subsidises consumption by more than 5% (see lowest_containment), which a flaw of the model " \
    "rewards. containment_min = 0 rules that out of an optimum")                                             \
  X(better_than_no_epidemic,                                                                                 \
    "welfare is higher than with no epidemic, which only the flaw in valuing subsidies allows")

namespace episweep::kernels::sir_macro {

// clang-format off
namespace column {
enum : int {
  before_first = common_column::count - 1,
  EPISWEEP_SIR_MACRO_PARAMETERS(EPISWEEP_ENUMERATE)
  EPISWEEP_SIR_MACRO_OUTCOMES(EPISWEEP_ENUMERATE)
  contact_rate,  // from an equilibrium to the stage that differentiates it
  sums_end_at_horizon,  // 1 if a formula adds up only the horizon's weeks, however many are solved
  count
};
}  // namespace column

namespace path {
enum : int {
  EPISWEEP_SIR_MACRO_PATHS(EPISWEEP_ENUMERATE)
  chosen_rates,  // from the search to the stage that records it
  prices,        // these two go with contact_rate
  rebates,
  exogenous_rates,  // from a formula under [exogenous]
  count
};
}  // namespace path

// clang-format on

EPISWEEP_NUMBER(reason, common_reason::count, EPISWEEP_SIR_MACRO_REASONS(EPISWEEP_ENUMERATE))
EPISWEEP_NUMBER(doubt, 0, EPISWEEP_SIR_MACRO_DOUBTS(EPISWEEP_ENUMERATE))
static_assert(doubt::count <= most_doubts);

namespace stage {
enum : int {
  calibrate_kappa,
  kappa_derivatives,
  no_policy,
  damped_no_policy,
  rough_search,
  fine_search,
  careful_search,
  given_policy,
  untaxed_derivatives,
  taxed_derivatives,
  count
};
}

enum class Policy : int { none, window, path, optimal };
enum class VaccineTiming : int { before_infection, after_infection };

// Where doubts begin: for a share of the population or a gain in welfare, and for a containment rate.
inline constexpr double noticeable = 1e-4;
inline constexpr double deep_subsidy = -0.05;
// The share of an epidemic's cases that may lie past the horizon: without a longer one being tried, and
// without a doubt about the contact rate.
inline constexpr double negligible_cases = 1e-3;
inline constexpr double noticeable_cases = 5e-3;

// The largest accepted error in the price of infection, relative to its largest value.
inline constexpr double double_tolerance = 1e-9;
inline constexpr double single_tolerance = 5e-5;
// The largest accepted policy_residual, and the same for a search in float32.
inline constexpr double policy_tolerance = 1e-7;
inline constexpr double rough_policy_tolerance = 3e-4;

}  // namespace episweep::kernels::sir_macro
