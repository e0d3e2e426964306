// A scenario's constants, in weekly rates. Consumption and hours are in units of their pre-epidemic levels,
// and lifetime values are differences from a healthy life's (about 8,000), or single precision would lose
// them.
#pragma once

#include "models/sir_macro/contact_rate.hpp"
#include "models/sir_macro/fields.hpp"
#include "stages/lanes.hpp"

namespace episweep::kernels::sir_macro {

template <class N>
inline constexpr double usual_tolerance = N::is_single ? single_tolerance : double_tolerance;

// Residuals are relative to the largest price of infection, or to this if infection is all but harmless.
inline constexpr double smallest_price_scale = 0.1;

// Newton's method gets this many passes. Then damped iteration starts afresh, with these.
inline constexpr int max_newton_passes = 14;
inline constexpr int max_damped_passes = 1000;
inline constexpr double damping = 0.15;
// Most epidemics are over by then.
inline constexpr int epidemic_weeks = 144;

template <class N>
using Tolerance = std::conditional_t<N::is_single, float, double>;

template <class N>
struct Economy {
  int horizon;
  Tolerance<N> tolerance;  // of the residual
  N epsilon;
  N exit_rate;      // g
  N death_rate;     // pi_d
  N recovery_rate;  // pi_r
  N kappa;
  N productivity;  // phi
  N per_productivity;
  N contact_rate;           // b, split three ways:
  N shopping;               // a1
  N working;                // a2
  N elsewhere;              // a3
  N discount;               // beta
  N unvaccinated_discount;  // beta (1 - delta_v)
  N uncured_discount;       // beta (1 - delta_c)
  N caught_discount;        // the weight of next week's infected value in the price of infection
  N life_value;             // U*
  N steady_infected_value;  // Ui* - U*
  N final_infected_value;   // Ui - U* at the horizon
  N plain_cases_left;       // see ContactRate

  EPISWEEP_INLINE N steady_price() const { return caught_discount * steady_infected_value; }
  // d = pi_d + kappa I^2
  EPISWEEP_INLINE N dying(const N& infected) const { return death_rate + kappa * infected * infected; }
  // The weight of next week's infected value in this week's.
  EPISWEEP_INLINE N staying(const N& dying) const { return uncured_discount * (1 - recovery_rate - dying); }
  // The weights of next week's recovered value in this week's other values and in the price of infection.
  EPISWEEP_INLINE N vaccinated() const { return discount - unvaccinated_discount; }
  EPISWEEP_INLINE N cured() const { return discount - uncured_discount * (1 - recovery_rate); }
  EPISWEEP_INLINE N price_by_recovered() const { return unvaccinated_discount - caught_discount; }
};

inline constexpr int economy_constants = 19;

// The economy with each constant replaced by to(constant). The calls are made in the members' order.
template <class To, class N, class Change>
EPISWEEP_INLINE Economy<To> change_constants(const Economy<N>& e, Change to) {
  constexpr std::size_t head = alignof(N) > 2 * sizeof(e.tolerance) ? alignof(N) : 2 * sizeof(e.tolerance);
  static_assert(sizeof(e) == head + economy_constants * sizeof(N));
  return {e.horizon,
          static_cast<Tolerance<To>>(e.tolerance),
          to(e.epsilon),
          to(e.exit_rate),
          to(e.death_rate),
          to(e.recovery_rate),
          to(e.kappa),
          to(e.productivity),
          to(e.per_productivity),
          to(e.contact_rate),
          to(e.shopping),
          to(e.working),
          to(e.elsewhere),
          to(e.discount),
          to(e.unvaccinated_discount),
          to(e.uncured_discount),
          to(e.caught_discount),
          to(e.life_value),
          to(e.steady_infected_value),
          to(e.final_infected_value),
          to(e.plain_cases_left)};
}

template <class To, class N>
EPISWEEP_INLINE Economy<To> convert_economy(const Economy<N>& e, int first_lane = 0) {
  return change_constants<To>(e, [first_lane](const N& value) { return convert<To>(value, first_lane); });
}

template <class N>
EPISWEEP_INLINE void save_economy(const Economy<N>& e, Scratch<N> to) {
  change_constants<N>(e, [to, next = 0](const N& value) mutable { return to[next++] = value; });
}

// This is for a search, which needs the usual tolerance whatever the sweep asks for.
template <class N>
EPISWEEP_INLINE Economy<N> load_economy(int horizon, Scratch<N> from) {
  return change_constants<N>(Economy<N>{horizon, usual_tolerance<N>},
                             [from, next = 0](const N& /*blank*/) mutable { return from[next++]; });
}

// 1 - e^(-x) for 0 <= x < 0.1, without the cancellation.
template <class N>
EPISWEEP_INLINE N one_minus_exp(const N& x) {
  N series = 1;
  EPISWEEP_UNROLL
  for (int term = 9; term > 1; --term) series = 1 - x * series * (1.0 / term);
  return x * series;
}

// find_contact_rate(e) may read the members of e that come before the contact rate.
template <class N, class FindContactRate>
EPISWEEP_INLINE Economy<N> read_economy(const Lanes<N>& lanes, FindContactRate find_contact_rate) {
  Economy<N> e;
  e.horizon = lanes.periods();
  e.tolerance = static_cast<Tolerance<N>>(lanes.tolerance_or(usual_tolerance<N>));
  e.epsilon = lanes.read(column::epsilon);
  e.exit_rate = 7 / lanes.read(column::infection_days);
  e.death_rate = e.exit_rate * lanes.read(column::mortality);
  e.recovery_rate = e.exit_rate - e.death_rate;
  e.kappa = lanes.read(column::kappa);
  e.productivity = lanes.read(column::sick_productivity);
  e.per_productivity = 1 / e.productivity;

  const ContactRate<N> rate = find_contact_rate(e);
  e.contact_rate = rate.value;
  e.plain_cases_left = rate.cases_left;
  e.shopping = e.contact_rate * lanes.read(column::alpha_consumption);
  e.working = e.contact_rate * lanes.read(column::alpha_work);
  e.elsewhere = e.contact_rate * lanes.read(column::alpha_other);

  const N impatience = one_minus_exp<N>(log(lanes.read(column::discount)) * (-1.0 / 52));
  const N uncured = 1 - lanes.read(column::treatment_rate);
  e.discount = 1 - impatience;
  e.unvaccinated_discount = e.discount * (1 - lanes.read(column::vaccine_rate));
  e.uncured_discount = e.discount * uncured;
  const auto vaccine_first =
      equal(lanes.read(column::vaccine_timing), static_cast<int>(VaccineTiming::before_infection));
  e.caught_discount = select(vaccine_first, e.unvaccinated_discount, e.discount);
  e.life_value = (log(lanes.read(column::weekly_income)) - 0.5) / impatience;
  e.steady_infected_value = (log(e.productivity) - e.uncured_discount * e.death_rate * e.life_value) /
                            (1 - e.uncured_discount * (1 - e.exit_rate));
  e.final_infected_value = e.steady_infected_value * select(uncured > 0, exp(e.horizon * log(uncured)), 0);
  return e;
}

// Calibrates the contact rate, and marks invalid the lanes that have none.
template <class N>
EPISWEEP_PASS Economy<N> read_economy(const Lanes<N>& lanes) {
  return read_economy(lanes, [&](const Economy<N>& e) {
    ContactRate<N> rate =
        calibrate_contact_rate(e.epsilon, e.exit_rate, lanes.read(column::attack_rate), e.horizon);
    lanes.conclude(!is_finite(rate.value), Status::invalid, reason::attack_rate_unreachable);
    // Those lanes go on with no epidemic, so that they do not hold up the others.
    rate.value = select(is_finite(rate.value), rate.value, 0);
    return rate;
  });
}

// How far an equilibrium search has got.
template <class N>
struct Convergence {
  static constexpr int scratch_size = 4;

  N passes = 0;
  N residual = infinity;
  N welfare = not_a_number;  // U0 - U*
  int sweeps = 0;            // taken by the whole pack

  EPISWEEP_INLINE MaskOf<N> converged(const Economy<N>& e) const { return residual <= e.tolerance; }

  // These keep it in scratch between rounds.
  static EPISWEEP_INLINE Convergence load(Scratch<N> from) {
    return {from[0], from[1], from[2], from.whole(3)};
  }
  EPISWEEP_INLINE void save(Scratch<N> to) const {
    to[0] = passes;
    to[1] = residual;
    to[2] = welfare;
    to[3] = sweeps;
  }
};

}  // namespace episweep::kernels::sir_macro
