// The first steps towards the equilibrium under a given policy. They are far from needing float64 or the
// exact Jacobian, so they are quick steps (see taxed_sweep.hpp) in float32.
#pragma once

#include "models/sir_macro/taxed_equilibrium.hpp"

namespace episweep::kernels::sir_macro {

template <class N>
using GivenEquilibrium = TaxedEquilibrium<N, false>;

// Returns the largest change that the new rules make to I times the price of infection, on which people act.
template <class N>
EPISWEEP_INLINE N change_in_expected_loss(const GivenEquilibrium<N>& equilibrium, int horizon) {
  N largest = 0;
  for (int t = 0; t < horizon; ++t) {
    equilibrium.prefetch_slots(t + short_periods_ahead, slot::price, slot::rebate_rule);
    const TaxedPoint<N> at = equilibrium.point(t);
    const Scratch<N> rule = equilibrium.slots(t).from(slot::price_rule);
    largest = max(largest, at.people.infected * abs(rule[0] + weigh(at.people, rule.from(1)) - at.price));
  }
  return largest;
}

// Takes two or three steps from the steady state, and returns how many.
template <class N>
EPISWEEP_INLINE N take_rough_steps(const Economy<N>& economy, Scratch<N> weeks) {
  constexpr double large_change = 0.04;  // after a smaller one, the next step almost always converges
  Convergence<N> rough;
  auto moving = MaskOf<N>::all(true);
  for (int step = 0; step < 3 && any(moving); ++step) {
    // As with no policy, the first step leaves the weeks after a usual epidemic to the second.
    Economy<N> stretch = economy;
    if (step == 0 && epidemic_weeks < economy.horizon) {
      stretch.horizon = epidemic_weeks;
      stretch.final_infected_value = economy.steady_infected_value;
    }
    const GivenEquilibrium<N> equilibrium(stretch, weeks);
    equilibrium.simulate(moving);
    equilibrium.template improve<term::for_quick_step>(rough, moving, false);
    rough.passes += indicator(moving);
    if (step == 1) moving = change_in_expected_loss(equilibrium, economy.horizon) > large_change;
  }
  return rough.passes;
}

// Leaves the taxes and the rules in `weeks`, for `pursue`. In float64 the rough steps run in `spare` memory
// at twice the lanes, and one more quick step follows.
template <class N, class TaxAt>
EPISWEEP_INLINE Convergence<N> start_equilibrium(const Economy<N>& economy, TaxAt tax_at, Scratch<N> weeks,
                                                 Scratch<N> spare) {
  const GivenEquilibrium<N> equilibrium(economy, weeks);
  if constexpr (N::is_single) {
    for (int t = 0; t < economy.horizon; ++t) equilibrium.begin_week(t, tax_at(t));
    // With so small a residual, the next path is only checked.
    return {take_rough_steps(economy, weeks), 2 * economy.tolerance};
  } else {
    using Rough = Narrow<N>;
    const Economy<Rough> rough_economy = convert_economy<Rough>(economy);
    const Scratch<Rough> rough_weeks = spare.template as<Rough>();
    const GivenEquilibrium<Rough> rough(rough_economy, rough_weeks);
    for (int t = 0; t < economy.horizon; ++t) {
      const N tax = equilibrium.slots(t)[slot::tax] = tax_at(t);
      equilibrium.slots(t)[slot::power] = 1 / (1 + tax);
      rough.begin_week(t, convert<Rough>(tax));
    }
    Convergence<N> result{convert<N>(take_rough_steps(rough_economy, rough_weeks)) + 1};
    const auto all = MaskOf<N>::all(true);
    equilibrium.simulate([&](int t, const ByHealth<N>& /*people*/) { return rough.rules_in_order(t); }, all);
    equilibrium.template improve<term::for_quick_step>(result, all, false);
    return result;
  }
}

}  // namespace episweep::kernels::sir_macro
