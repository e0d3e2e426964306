// A quadratic model of what one week adds to welfare, in S, ln I and the week's buying power p.
//
// It is the Lagrangian of a planner whose only state is the epidemic (see taxed_week.hpp for the notation):
//
//   L = w_s (v_s + lambda tau - v_r)                    the susceptibles' gain over the recovered
//     + w_i (v_i - beta (1 - delta_c) kappa I^2 U* - v_r)   the infected's, with the deaths from overload
//     + W (v_r + ln p)                                  what everyone has
//     + xi S tau                                        what new cases cost others
//     + nu ((1 - p) Y - x (S + I + R))                  the government's budget
//
// Here v = ln y - n^2 / 2 is utility less ln p, and Y is total income. w_s, w_i and w_r are the weights of
// the week's three values in welfare, and W is their sum; w_s moves in proportion to S, and w_i to I. xi is
// the externality. The multiplier nu makes L stationary in the rebate x. The rebate, and the price of
// infection that people act on, follow the equilibrium's linear rules, so the budget's last term has no
// curvature.
//
// So people's response to the present state is in L, and their anticipation of later taxes is not. That only
// slows the search, whose gradient is exact.
#pragma once

#include "models/sir_macro/taxed_equilibrium.hpp"
#include "numbers/jet.hpp"

namespace episweep::kernels::sir_macro {

// This keeps a division by I finite, even in float32.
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

    // People's choices are those of TaxedWeek, in jets.
    const N squared_productivity = e.productivity * e.productivity;
    const auto sick_income =
        income(rebate, w.income.infected, w.inverse_radical.infected, squared_productivity);
    const auto immune_income = income(rebate, w.income.recovered, w.inverse_radical.recovered, 1);
    const auto working = (e.working * e.per_productivity) * (sick_income - rebate);
    const auto exposure =
        through(power, w.shopping, 2 * e.shopping * at.buying_power, 2 * e.shopping) * sick_income + working;
    const auto healthy_income =
        income(price * infected * exposure + rebate, w.income.susceptible, w.inverse_radical.susceptible, 1);
    auto contacts = healthy_income * exposure - rebate * working;
    contacts.value = w.contacts;
    const auto risk = infected * contacts;

    // Only the utilities' slopes matter, since their weights are linear.
    const N healthy_margin = 1 / w.income.susceptible;
    const N sick_margin = w.hours.infected * e.per_productivity;
    const auto immune_utility =
        through(rebate, 0, w.hours.recovered, -w.hours.recovered * w.inverse_radical.recovered);
    const auto healthy_gain = through(healthy_income, 0, healthy_margin, -healthy_margin * healthy_margin) -
                              through(healthy_income - rebate, 0, w.hours.susceptible, 1) + at.price * risk -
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
    const auto total_income = living * immune_income + susceptible * (healthy_income - immune_income) +
                              infected * (sick_income - immune_income);
    const auto tax_share =
        linear_jet<N>(budget_multiplier * (1 - at.buying_power), Zero{}, Zero{}, -budget_multiplier);

    const N all = weight.susceptible + weight.infected + weight.recovered;
    const auto new_cases = susceptible * risk;
    const auto lagrangian =
        linear_jet<N>(weight.susceptible, weight.susceptible / people.susceptible, Zero{}, Zero{}) *
            healthy_gain +
        linear_jet<N>(weight.infected, Zero{}, weight.infected, Zero{}) * sick_gain + all * immune_utility +
        externality * new_cases + tax_share * total_income;

    // Next week, S' = S - S tau and ln I' = ln(I (1 - g - kappa I^2) + S tau).
    const Array<N, 3> cases{{new_cases.slope.first, new_cases.slope.second, new_cases.slope.third}};
    const N overload = e.kappa * people.infected * people.infected;
    const N staying = people.infected * (1 - e.exit_rate - overload);
    const N per_infected = 1 / (staying + new_cases.value + tiny);
    next_susceptible = {{1 - cases[0], -cases[1], -cases[2]}};
    next_infected = {{cases[0] * per_infected,
                      (staying - 2 * overload * people.infected + cases[1]) * per_infected,
                      cases[2] * per_infected}};

    // The term W ln p is added by hand.
    const auto& [value, slope, straight, crossed] = lagrangian;
    curvature = {
        {straight.first, crossed.third, crossed.second, straight.second, crossed.first, straight.third}};
    const N of_logarithm = all / (at.buying_power * at.buying_power);
    curvature[5] -= of_logarithm;
    bend = -curvature[5] / of_logarithm;
  }

 private:
  // Returns y = (m + sqrt(m^2 + 4 k)) / 2 as a jet, given its value and the inverse of that root.
  template <class Curved>
  static EPISWEEP_INLINE auto income(const Curved& m, const N& y, const N& inverse_radical, const N& k) {
    return through(m, y, y * inverse_radical, 2 * k * inverse_radical * inverse_radical * inverse_radical);
  }
};

}  // namespace episweep::kernels::sir_macro
