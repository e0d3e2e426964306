// The contact rate at which a plain SIR epidemic, where nobody changes behaviour, reaches the attack rate.
#pragma once

#include "search/searches.hpp"

namespace episweep::kernels::sir_macro {

// The continuous final-size relation, less the first-order effect of weekly steps.
template <class N>
EPISWEEP_INLINE N guess_contact_rate(const N& epsilon, const N& exit_rate, const N& attack_rate) {
  const N r0 = log((1 - epsilon) / (1 - attack_rate)) / attack_rate;
  const N peak = 1 - (1 + log(r0)) / r0;
  return exit_rate * r0 / (1 + exit_rate * r0 * min(peak, 1) / 3);
}

template <class N>
struct ContactRate {
  N value;       // NaN where no rate does it with every compartment non-negative
  N cases_left;  // at the horizon, as a share of all. A longer horizon would then give a lower rate
};

// Newton's method, kept inside a bracket.
template <class N>
EPISWEEP_PASS ContactRate<N> calibrate_contact_rate(const N& epsilon, const N& exit_rate,
                                                    const N& attack_rate, int horizon) {
  // Convergence is quadratic, so the error after a step this small is about its square.
  constexpr double last_step = N::is_single ? 5e-4 : 3e-7;
  constexpr int max_passes = 80;
  const N staying = 1 - exit_rate;
  N rate = guess_contact_rate(epsilon, exit_rate, attack_rate);
  Bracket<N> bracket{0, infinity};
  N cases_left = 0;
  auto pending = MaskOf<N>::all(true);
  for (int pass = 0; pass < max_passes && any(pending); ++pass) {
    N susceptible = 1 - epsilon;
    N infected = epsilon;
    N susceptible_slope = 0;
    N infected_slope = 0;
    N lowest = susceptible;
    for (int week = 0; week < horizon; ++week) {
      const N meetings = susceptible * infected;
      const N new_cases = rate * meetings;
      const N new_cases_slope =
          meetings + rate * (susceptible_slope * infected + susceptible * infected_slope);
      susceptible -= new_cases;
      infected = staying * infected + new_cases;
      susceptible_slope -= new_cases_slope;
      infected_slope = staying * infected_slope + new_cases_slope;
      lowest = min(lowest, susceptible);
    }
    const N excess = 1 - attack_rate - susceptible - infected;
    const auto sound = (lowest >= 0) && is_finite(excess);
    bracket.narrow(rate, sound && (excess < 0));
    const N step = excess / (susceptible_slope + infected_slope);
    const N newton = rate + step;
    const auto done = sound && (abs(step) <= last_step * rate);

    // The cases still to come are about I / (1 - R), where R = b S / g.
    const N decline = exit_rate - rate * susceptible;
    cases_left =
        select(pending, select(decline > 0, infected * exit_rate / (attack_rate * decline), 1), cases_left);
    rate = select(pending,
                  select(done, newton, bracket.choose(select(sound, newton, not_a_number), 2 * rate)), rate);
    pending = pending && !done;
  }
  return {select(pending, not_a_number, rate), cases_left};
}

template <class N>
struct ContactRateSlopes {
  N by_attack_rate;
  N by_epsilon;
  N by_exit_rate;
};

// By the implicit function theorem, on S + I = 1 - attack_rate at the horizon.
template <class N>
EPISWEEP_PASS ContactRateSlopes<N> differentiate_contact_rate(const N& rate, const N& epsilon,
                                                              const N& exit_rate, int horizon) {
  const N staying = 1 - exit_rate;
  N susceptible = 1 - epsilon;
  N infected = epsilon;
  Array<N, 3> susceptible_by{{0, -1, 0}};  // the rate, epsilon and the exit rate
  Array<N, 3> infected_by{{0, 1, 0}};
  for (int week = 0; week < horizon; ++week) {
    const N risk = rate * infected;
    const N reach = rate * susceptible;
    EPISWEEP_UNROLL
    for (int i = 0; i < 3; ++i) {
      N cases = risk * susceptible_by[i] + reach * infected_by[i];
      if (i == 0) cases += susceptible * infected;
      susceptible_by[i] -= cases;
      infected_by[i] = staying * infected_by[i] + cases;
    }
    infected_by[2] -= infected;
    infected = infected * (staying + reach);
    susceptible -= risk * susceptible;
  }
  const N by_attack_rate = -1 / (susceptible_by[0] + infected_by[0]);
  return {by_attack_rate, by_attack_rate * (susceptible_by[1] + infected_by[1]),
          by_attack_rate * (susceptible_by[2] + infected_by[2])};
}

}  // namespace episweep::kernels::sir_macro
