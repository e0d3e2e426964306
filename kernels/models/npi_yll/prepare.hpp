// npi-yll's derived parameters and validity rules.
#pragma once

#include "models/npi_yll/fields.hpp"
#include "stages/exogenous.hpp"
#include "stages/lanes.hpp"

namespace episweep::kernels::npi_yll {

struct Preparation {
  template <class N>
  static EPISWEEP_INLINE void prepare(const Lanes<N>& lanes) {
    const bool planned = lanes.is_given(column::plan);
    if (planned) {
      const N length = lanes.series_length(column::plan);
      if (!lanes.is_given(column::weeks)) lanes.complete(column::weeks, length);
      lanes.conclude(!equal(lanes.read(column::weeks), length), Status::invalid,
                     reason::plan_length_differs_from_weeks);
    }
    const N rest = lanes.read(column::population) - lanes.read(column::initial_infected) -
                   lanes.read(column::initial_critical) - lanes.read(column::initial_recovered) -
                   lanes.read(column::initial_dead);
    auto consistent = lanes.derive(column::initial_susceptible, rest) >= 0;
    for (int level = 0; level < level_count; ++level) {
      const N cost = years_lost_to_gdp<N>(
          lanes, lanes.read(column::gdp_loss_scale) * lanes.read(column::gdp_loss_1 + level));
      lanes.complete(column::level_cost + level, cost);
      consistent = consistent && is_finite(cost) &&
                   (lanes.read(column::effect_scale) * lanes.read(column::effect_1 + level) <= 1);
    }
    lanes.conclude(!consistent, Status::invalid, reason::effect_loss_or_cases_too_large);
    check_exogenous(lanes, policy_path::level, MaskOf<N>::all(true), [](const N& value) {
      auto is_level = MaskOf<N>::all(false);
      for (int level = 1; level <= level_count; ++level) is_level = is_level || equal(value, level);
      return is_level;
    });
    const bool is_scored = planned || has_exogenous(lanes, policy_path::level);
    lanes.request_stage(MaskOf<N>::all(true), is_scored ? stage::score : stage::optimise);
  }

 private:
  // Equation 1: b p^(c+1) ((GDP - loss)^-c - GDP^-c), without the cancellation.
  template <class N>
  static EPISWEEP_INLINE N years_lost_to_gdp(const Lanes<N>& lanes, const N& loss) {
    return each_lane(
        [](double lost, double gdp, double people, double scale, double exponent) {
          return scale * people * std::pow(people / gdp, exponent) *
                 std::expm1(-exponent * std::log1p(-lost / gdp));
        },
        loss, lanes.read(column::gdp), lanes.read(column::population),
        lanes.read(column::life_expectancy_scale), lanes.read(column::life_expectancy_exponent));
  }
};

}  // namespace episweep::kernels::npi_yll
