// A quadratic model of what one week adds to welfare, in S, ln I and the week's buying power p.
//
// It is the Lagrangian of a planner whose only state is the epidemic. People's response to the present state
// is in it, and their anticipation of later taxes is not. That only slows the search, whose gradient is
// exact.
#pragma once

#include "models/sir_macro/taxed_equilibrium.hpp"
#include "numbers/jet.hpp"

namespace episweep::kernels::sir_macro {

// Keeps a division by I finite, even in float32.
inline constexpr double tiny = 1e-36;

template <class N>
struct PlannersWeek {
  Array<N, 3> next_susceptible;  // the slopes of next week's S
  Array<N, 3> next_infected;     // and ln I
  Array<N, 6> curvature;         // of the Lagrangian: the upper triangle, by rows
  N bend;                        // its concavity in p, as a share of that of ln p

  // `externality` is what one more case takes from the welfare of others.
  template <class Cells>
  EPISWEEP_INLINE PlannersWeek(const Economy<N>& e, const TaxedPoint<N>& at, Cells slots,
                               const ByHealth<N>& weight, const N& externality) {
    const TaxedWeek<N> w(e, at);
    const TaxedSlopes<N> slopes(e, at, w);
    const ByHealth<N>& people = at.people;
    // Deaths are a small share of those who leave S and I, so R takes up the difference.
    const auto ruled = [&](const N& value, int rule, int by_power) {
      return linear_jet<N>(value, convert<N>(slots[rule + 1] - slots[rule + 3]),
                           convert<N>(slots[rule + 2] - slots[rule + 3]) * people.infected,
                           convert<N>(slots[by_power]));
    };
    const auto rebate = ruled(at.rebate, slot::rebate_rule, slot::rebate_by_power);
    const auto price = ruled(at.price, slot::price_rule, slot::price_by_power);
    const auto susceptible = linear_jet<N>(people.susceptible, N(1), Zero{}, Zero{});
    const auto infected = linear_jet<N>(people.infected, Zero{}, people.infected, Zero{});
    const auto power = linear_jet<N>(at.buying_power, Zero{}, Zero{}, N(1));

    // As in TaxedWeek.
    const N squared_productivity = e.productivity * e.productivity;
    const auto sick_income =
        income(rebate, w.income.infected, w.inverse_radical.infected, squared_productivity);
    const auto immune_income = income(rebate, w.income.recovered, w.inverse_radical.recovered, 1);
    const auto working = (e.working * e.per_productivity) * (sick_income - rebate);
    const auto exposure =
        through(power, w.shopping, 2 * e.shopping * at.buying_power, 2 * e.shopping) * sick_income + working;
    const auto own_income =
        income(price * infected * exposure + rebate, w.income.susceptible, w.inverse_radical.susceptible, 1);
    auto contacts = own_income * exposure - rebate * working;
    contacts.value = w.contacts;
    const auto risk = infected * contacts;

    // Only the utilities' slopes matter, since their weights are linear.
    const N own_margin = 1 / w.income.susceptible;
    const N sick_margin = w.hours.infected * e.per_productivity;
    const auto immune_utility =
        through(rebate, 0, w.hours.recovered, -w.hours.recovered * w.inverse_radical.recovered);
    const auto own_gain = through(own_income, 0, own_margin, -own_margin * own_margin) -
                          through(own_income - rebate, 0, w.hours.susceptible, 1) + at.price * risk -
                          immune_utility;
    const N crowding = -2 * e.uncured_discount * e.kappa * e.life_value;
    const auto sick_gain = through(rebate, 0, sick_margin, -sick_margin * w.inverse_radical.infected) +
                           through(infected, 0, crowding * people.infected, crowding) - immune_utility;

    const ByHealth<N> by_rebate = slopes.values_by_rebate(e, at, w);
    const N budget_multiplier =
        slopes.per_revenue *
        (weight.susceptible * by_rebate.susceptible + weight.infected * by_rebate.infected +
         weight.recovered * by_rebate.recovered + externality * people.susceptible * slopes.risk.by_rebate);
    const N living = people.susceptible + people.infected + people.recovered;
    const auto total_income = living * immune_income + susceptible * (own_income - immune_income) +
                              infected * (sick_income - immune_income);
    const auto tax_share =
        linear_jet<N>(budget_multiplier * (1 - at.buying_power), Zero{}, Zero{}, -budget_multiplier);

    const N all = weight.susceptible + weight.infected + weight.recovered;
    const auto new_cases = susceptible * risk;
    const auto lagrangian =
        linear_jet<N>(weight.susceptible, weight.susceptible / people.susceptible, Zero{}, Zero{}) *
            own_gain +
        linear_jet<N>(weight.infected, Zero{}, weight.infected, Zero{}) * sick_gain + all * immune_utility +
        externality * new_cases + tax_share * total_income;
    const Array<N, 3> cases{{new_cases.slope.first, new_cases.slope.second, new_cases.slope.third}};
    const N overload = e.kappa * people.infected * people.infected;
    const N staying = people.infected * (1 - e.exit_rate - overload);
    const N per_infected = 1 / (staying + new_cases.value + tiny);
    next_susceptible = {{1 - cases[0], -cases[1], -cases[2]}};
    next_infected = {{cases[0] * per_infected,
                      (staying - 2 * overload * people.infected + cases[1]) * per_infected,
                      cases[2] * per_infected}};
    const auto& [value, slope, straight, crossed] = lagrangian;
    curvature = {
        {straight.first, crossed.third, crossed.second, straight.second, crossed.first, straight.third}};
    const N of_logarithm = all / (at.buying_power * at.buying_power);
    curvature[5] -= of_logarithm;
    bend = -curvature[5] / of_logarithm;
  }

 private:
  // y = (m + sqrt(m^2 + 4 k)) / 2
  template <class Curved>
  static EPISWEEP_INLINE auto income(const Curved& m, const N& y, const N& inverse_radical, const N& k) {
    return through(m, y, y * inverse_radical, 2 * k * inverse_radical * inverse_radical * inverse_radical);
  }
};

}  // namespace episweep::kernels::sir_macro
