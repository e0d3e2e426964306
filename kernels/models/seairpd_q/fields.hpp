// The parameters, outcomes, paths and reasons of seairpd-q, each declared once (see stages/fields.hpp).
// Values are from Volpatto et al. (2022), Table 2.
#pragma once

#include "stages/fields.hpp"

#define EPISWEEP_SEAIRPD_Q_PARAMETERS(X)                                                                    \
  X(region, choice({}, "fills every value that is not given"))                                              \
  X(transmission, number("1/(person day)", no_default, daily_rate, "transmission from the symptomatic"))    \
  X(asymptomatic_transmission, completed(derived(number("1/(person day)", no_default, daily_rate,           \
                                                        "transmission from the asymptomatic"),              \
                                                 "transmission")))                                          \
  X(removal, number("1/day", no_default, daily_rate, "removal by social distancing"))                       \
  X(undiagnosed_mortality,                                                                                  \
    number("1/day", no_default, daily_rate, "death rate of the undiagnosed symptomatic"))                   \
  X(diagnosed_mortality, number("1/day", no_default, daily_rate, "death rate of the diagnosed"))            \
  X(incubation_rate,                                                                                        \
    number("1/day", 1.0 / 5, Range::above(0, 100), "rate at which the exposed become infectious"))          \
  X(symptomatic_share, number("1", 0.85, Range::between(0, 1), "share of infections with symptoms"))        \
  X(diagnosis_rate, number("1/day", 1.0 / 3, daily_rate, "rate at which the symptomatic are diagnosed"))    \
  X(asymptomatic_recovery,                                                                                  \
    number("1/day", 1.0 / 14, Range::above(0, 100), "recovery rate of the asymptomatic"))                   \
  X(symptomatic_recovery,                                                                                   \
    number("1/day", 1.0 / 14, Range::above(0, 100), "recovery rate of the undiagnosed symptomatic"))        \
  X(diagnosed_recovery, number("1/day", 1.0 / 14, daily_rate, "recovery rate of the diagnosed"))            \
  X(population, number("people", no_default, Range::above(0), "population"))                                \
  X(initial_diagnosed, number("people", no_default, amount, "diagnosed on day 0"))                          \
  X(initial_exposed,                                                                                        \
    completed(derived(number("people", no_default, amount, "exposed on day 0"), "10 x initial_diagnosed"))) \
  X(initial_symptomatic, completed(derived(number("people", no_default, amount, "symptomatic on day 0"),    \
                                           "5 x initial_diagnosed")))                                       \
  X(initial_asymptomatic,                                                                                   \
    completed(derived(number("people", no_default, amount, "asymptomatic on day 0"), "initial_diagnosed"))) \
  X(days, days_simulated(262))                                                                              \
  X(release_day,                                                                                            \
    number("day", infinity, Range::at_least_or_none(0), "day on which distancing starts to fade"))          \
  X(half_life, number("day", 15, Range::above_or_none(0), "half-life of distancing after the release"))     \
  X(step_budget, completed(derived(steps_allowed(no_default), "300 + 10 x days")))

#define EPISWEEP_SEAIRPD_Q_OUTCOMES(X)                           \
  X(cases, "people", "confirmed cases", headline)                \
  X(deaths, "people", "deaths", headline)                        \
  X(r0, "1", "basic reproduction number", headline)              \
  X(peak_diagnosed, "people", "diagnosed at the peak", headline) \
  X(peak_day, "day", "day of the peak", headline)                \
  X(control_day, "day", "first day with R(t) below 1; NaN if none", headline)

#define EPISWEEP_SEAIRPD_Q_PATHS(X)                               \
  X(susceptible, "people", "susceptible")                         \
  X(exposed, "people", "exposed")                                 \
  X(asymptomatic, "people", "infected without symptoms")          \
  X(symptomatic, "people", "infected with symptoms, undiagnosed") \
  X(removed, "people", "recovered or distancing")                 \
  X(diagnosed, "people", "diagnosed and still ill")               \
  X(deaths, "people", "deaths", running_total)                    \
  X(cases, "people", "confirmed cases", running_total)            \
  X(reproduction, "1", "effective reproduction number")

#define EPISWEEP_SEAIRPD_Q_REASONS(X) X(more_cases_than_people, "the initial cases exceed the population")

#define EPISWEEP_SEAIRPD_Q_DOUBTS(X)                                                                      \
  X(still_growing,                                                                                        \
    "infections or diagnoses are still growing at the horizon, so the highest peak may be later. Raise "  \
    "days")                                                                                               \
  X(outlasts_horizon,                                                                                     \
    "the epidemic outlasts the horizon (over 1% of all cases are still ill), so totals are understated. " \
    "Raise days")

namespace episweep::kernels::seairpd_q {

// clang-format off
namespace column {
enum : int {
  before_first = common_column::count - 1,
  EPISWEEP_SEAIRPD_Q_PARAMETERS(EPISWEEP_ENUMERATE)
  EPISWEEP_SEAIRPD_Q_OUTCOMES(EPISWEEP_ENUMERATE)
  count
};
}  // namespace column

namespace path {
enum : int {
  EPISWEEP_SEAIRPD_Q_PATHS(EPISWEEP_ENUMERATE)
  count
};
}  // namespace path

namespace reason {
enum : int {
  before_first = common_reason::count - 1,
  EPISWEEP_SEAIRPD_Q_REASONS(EPISWEEP_ENUMERATE)
  count
};
}  // namespace reason

namespace doubt {
enum : int {
  EPISWEEP_SEAIRPD_Q_DOUBTS(EPISWEEP_ENUMERATE)
  count
};
static_assert(count <= most_doubts);
}  // namespace doubt
// clang-format on

}  // namespace episweep::kernels::seairpd_q
