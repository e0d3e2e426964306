// The economy and its shadow prices over one week, in reversed time, and two integrals that give the
// gradient of welfare in that week's policy.
//
// Time starts at the week's end, and prices are in that moment's utils. So discounting enters only through
// the value of a life, and a GPU has just enough registers for all of the equations.
#pragma once

#include "models/sair_spending/economy.hpp"

namespace episweep::kernels::sair_spending {

template <class N>
struct Backward {
  // The forward pass keeps these components for each day: those up to output, but for the dead.
  static constexpr int stored = component::output;
  static EPISWEEP_INLINE int component_at(int i) { return i < component::dead ? i : i + 1; }

  enum : int {
    susceptible_price = stored,
    asymptomatic_price,
    symptomatic_price,
    recovered_price,
    capital_price,
    contact_gain,
    capital_gain,
    size
  };
  using State = Array<N, size>;

  const Economy<N>& economy;

  // Returns e^(rho days), good to 3e-11 over a week at the highest rate.
  EPISWEEP_INLINE N compounding(const N& days) const {
    const N x = economy.discount_rate * days;
    return 1 + x * (1 + x * (0.5 + x * (1.0 / 6 + x * (1.0 / 24))));
  }

  // Converts the prices from the start of one week to the end of the one before it.
  EPISWEEP_INLINE void leave_week(State& y, int days) const {
    const N discount = compounding(-days);
    EPISWEEP_UNROLL
    for (int i = susceptible_price; i <= capital_price; ++i) y[i] = discount * y[i];
    y[contact_gain] = y[capital_gain] = 0;
  }

  EPISWEEP_PASS State slope(const N& time, const State& y) const {
    const sair::Disease<N>& disease = economy.disease;
    const N crowding = economy.crowding(y[component::symptomatic]);
    const N dying = economy.dying(crowding);
    typename Forward<N>::State now;
    typename Forward<N>::State forwards;
    EPISWEEP_UNROLL
    for (int i = 0; i < stored; ++i) now[component_at(i)] = y[i];
    disease.spread(now, economy.contact, dying, 1, forwards);
    const typename Economy<N>::Margins margins = economy.produce(now, forwards);
    State result;
    EPISWEEP_UNROLL
    for (int i = 0; i < stored; ++i) result[i] = -forwards[component_at(i)];

    // Each price moves by the Hamiltonian's derivative in its state.
    const N life = economy.value_of_life * compounding(time);
    const N infected = y[component::asymptomatic] + y[component::symptomatic];
    const N infection = y[asymptomatic_price] - y[susceptible_price];
    const N daily_capital_price = y[capital_price] * (1 / days_a_year);
    const N work = daily_capital_price * margins.of_labour;
    const N leaving = disease.recovery + disease.natural_mortality + dying;
    const N by_infected = infection * economy.contact * y[component::susceptible] +
                          disease.recovery * y[recovered_price] - life * dying;
    const N by_dying = -life * infected - y[asymptomatic_price] * y[component::asymptomatic] -
                       y[symptomatic_price] * y[component::symptomatic];
    const N bump = crowding * (1 - crowding);
    result[susceptible_price] =
        infection * economy.contact * infected + work - disease.natural_mortality * y[susceptible_price];
    result[asymptomatic_price] = by_infected + work +
                                 disease.symptom_rate * (y[symptomatic_price] - y[asymptomatic_price]) -
                                 leaving * y[asymptomatic_price];
    result[symptomatic_price] =
        by_infected + by_dying * economy.extra_mortality() * 30 * bump * bump * economy.overload_steepness -
        leaving * y[symptomatic_price];
    result[recovered_price] = work - disease.natural_mortality * y[recovered_price];
    result[capital_price] = daily_capital_price * (margins.of_capital - economy.depreciation);
    result[contact_gain] = infection * y[component::susceptible] * infected;
    result[capital_gain] = daily_capital_price;
    return result;
  }

  // A and I need relative accuracy; the rest are of order one, or start from zero.
  static EPISWEEP_INLINE N error_floor(int i, const N& /*time*/, const State& y) {
    const bool infection = i == component::asymptomatic || i == component::symptomatic;
    return infection ? 0.1 * (y[component::asymptomatic] + y[component::symptomatic]) + 1e-300 : N(1);
  }

  static EPISWEEP_INLINE void observe(const OdeStep<N, size>& /*step*/, const MaskOf<N>& /*accepted*/) {}
};

}  // namespace episweep::kernels::sair_spending
