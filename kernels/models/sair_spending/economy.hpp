// The economy around the SAIR epidemic (Quadros 2023, problem 12), as a system for the integrator.
// Time is in days; output, consumption and spending are yearly rates, with steady output 1.
#pragma once

#include "models/sair/disease.hpp"
#include "models/sair_spending/fields.hpp"

namespace episweep::kernels::sair_spending {

inline constexpr double days_a_year = 365;

namespace component {
using sair::component::asymptomatic;
using sair::component::dead;
using sair::component::recovered;
using sair::component::susceptible;
using sair::component::symptomatic;
enum : int { capital = sair::component::count, output, loss, overload_days, count };
}  // namespace component

template <class N>
struct Economy {
  sair::Disease<N> disease;
  N effect;
  N value_of_life;
  N discount_rate;  // per day
  N depreciation;
  N capital_share;
  N steady_capital;
  N steady_consumption;
  N overload_steepness;
  // The rest is this week's policy.
  N consumption = 0;
  N spending = 0;
  N outlay = 0;  // on both
  N contact = 0;

  EPISWEEP_INLINE explicit Economy(const Lanes<N>& lanes)
      : disease(lanes),
        effect(lanes.read(column::spending_effect)),
        value_of_life(lanes.read(column::value_of_life)),
        discount_rate(lanes.read(column::discount_rate) * (1 / days_a_year)),
        depreciation(lanes.read(column::depreciation)),
        capital_share(lanes.read(column::capital_share)),
        steady_capital(capital_share / (discount_rate * days_a_year + depreciation)),
        steady_consumption(1 - depreciation * steady_capital),
        overload_steepness(0.5 / max(lanes.read(column::overload_width) * disease.symptomatic_limit, 1e-30)) {
  }

  EPISWEEP_INLINE void set_policy(const N& new_consumption, const N& new_spending) {
    consumption = new_consumption;
    spending = new_spending;
    outlay = consumption + spending;
    contact = disease.transmission / (1 + effect * spending);
  }

  template <class State>
  static EPISWEEP_INLINE N labour(const State& y) {
    return y[component::susceptible] + y[component::asymptomatic] + y[component::recovered];
  }

  struct Margins {
    N of_capital;
    N of_labour;
  };

  // Writes the slopes of capital and output, given the epidemic's. Output is integrated along with them,
  // since the power in the production function would take longer than all the rest.
  template <class State>
  EPISWEEP_INLINE Margins produce(const State& y, State& slope) const {
    const N& produced = y[component::output];
    const N& capital = y[component::capital];
    Margins margins{select(capital > 0, capital_share * produced / capital, not_a_number),
                    (1 - capital_share) * produced / labour(y)};
    slope[component::capital] = (produced - outlay - depreciation * capital) * (1 / days_a_year);
    slope[component::output] =
        margins.of_capital * slope[component::capital] + margins.of_labour * labour(slope);
    return margins;
  }

  // The step in mortality is smoothed to a quintic across a band around the bed limit. This returns the
  // position in that band, from 0 to 1.
  EPISWEEP_INLINE N crowding(const N& symptomatic) const {
    return clamp(0.5 + (symptomatic - disease.symptomatic_limit) * overload_steepness, 0, 1);
  }
  static EPISWEEP_INLINE N overload(const N& x) { return x * x * x * (10 + x * (6 * x - 15)); }
  EPISWEEP_INLINE N extra_mortality() const { return disease.overloaded_mortality - disease.mortality; }
  EPISWEEP_INLINE N dying(const N& x) const { return disease.mortality + extra_mortality() * overload(x); }
};

// `loss` is the value of the lives lost so far, compounded to the present.
template <class N>
struct Forward {
  static constexpr int size = component::count;
  using State = Array<N, size>;

  const Economy<N>& economy;
  sair::InfectionPeak<N> peak;
  sair::InfectionScale<N> scale = {};

  EPISWEEP_PASS State slope(const Plain<N>& /*time*/, const State& y) const {
    const N crowding = economy.crowding(y[component::symptomatic]);
    State result;
    economy.disease.spread(y, economy.contact, economy.dying(crowding), scale.unit(), result);
    economy.produce(y, result);
    result[component::loss] =
        economy.discount_rate * y[component::loss] + economy.value_of_life * result[component::dead];
    result[component::overload_days] = economy.overload(crowding);
    return result;
  }

  static EPISWEEP_INLINE N error_floor(int i, const Plain<N>& /*time*/, const auto& /*y*/) {
    return i == component::overload_days ? 1e3 : no_error_floor;
  }

  EPISWEEP_INLINE void observe(const OdeStep<N, size>& step, const MaskOf<N>& accepted) {
    peak.observe(step, accepted, 1, scale.unit());
  }

  EPISWEEP_INLINE void rescale(auto& state, auto& slope, const MaskOf<N>& lanes) {
    scale.rescale(state, slope, lanes);
  }
};

}  // namespace episweep::kernels::sair_spending
