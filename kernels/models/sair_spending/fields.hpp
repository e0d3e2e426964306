// What sair-spending adds to sair's parameters, outcomes, paths and reasons (see stages/fields.hpp).
#pragma once

#include "models/sair/fields.hpp"

#define EPISWEEP_SAIR_SPENDING_PARAMETERS(X)                                                        \
  X(policy, choice({"none", "constant", "optimal"}, "health spending policy"))                      \
  X(spending, derived(number(of_output, no_default, Range::between(0, 1),                           \
                             "health spending under the constant policy"),                          \
                      "none"))                                                                      \
  X(consumption, completed(derived(number(of_output, no_default, Range::above(0, 10),               \
                                          "consumption, unless the policy is optimal"),             \
                                   "its steady state, 0.8")))                                       \
  X(spending_effect, number("1", 40, Range::between(0, 1e6), "effect of spending on transmission")) \
  X(value_of_life, number("utils", 60, Range::between(0, 1e6), "welfare lost with a life"))         \
  X(discount_rate, number("1/year", 0.04, Range::above(0, 1), "rate of time preference"))           \
  X(depreciation, number("1/year", 0.05, Range::between(0, 1), "depreciation of capital"))          \
  X(capital_share, number("1", 0.36, Range::strictly_between(0, 1), "capital's share of output"))   \
  X(overload_width, number("1", 0.05, Range::between(0.001, 1),                                     \
                           "half-width of the smoothed step in mortality, relative to beds"))

#define EPISWEEP_SAIR_SPENDING_OUTCOMES(X)                                             \
  X(welfare, "utils", "welfare", headline)                                             \
  X(total_spending, "years of output", "health spending in all", headline)             \
  X(peak_spending, of_output, "highest health spending", headline)                     \
  X(output_trough, "change from pre-epidemic level", "output at the trough", headline) \
  X(policy_residual, "1", "first-order residual of an optimal policy, else 0")

#define EPISWEEP_SAIR_SPENDING_PATHS(X)     \
  X(spending, of_output, "health spending") \
  X(consumption, of_output, "consumption")  \
  X(capital, "years of output", "capital")  \
  X(output, of_output, "output")

#define EPISWEEP_SAIR_SPENDING_REASONS(X) X(capital_exhausted, "consumption and spending use up all capital")

namespace episweep::kernels::sair_spending {

EPISWEEP_NUMBER(column, sair::column::count,
                EPISWEEP_SAIR_SPENDING_PARAMETERS(EPISWEEP_ENUMERATE)
                    EPISWEEP_SAIR_SPENDING_OUTCOMES(EPISWEEP_ENUMERATE))
// The `chosen` paths take an optimal plan, week by week, to the stage of derivatives. The `exogenous` ones
// hold the formulas under [exogenous], day by day.
EPISWEEP_NUMBER(path, sair::path::count, EPISWEEP_SAIR_SPENDING_PATHS(EPISWEEP_ENUMERATE) chosen_consumption,
                chosen_spending, exogenous_consumption, exogenous_spending, )
EPISWEEP_NUMBER(reason, sair::reason::count, EPISWEEP_SAIR_SPENDING_REASONS(EPISWEEP_ENUMERATE))

namespace stage {
enum : int { given_policy, optimal_policy, differentiate, count };
}

inline constexpr int week_length = 7;  // the policy changes once a week

enum class Policy : int { none, constant, optimal };

}  // namespace episweep::kernels::sair_spending
