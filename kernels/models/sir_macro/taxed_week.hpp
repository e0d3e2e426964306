// One week under a consumption tax: everyone's choices in closed form, and how they respond.
//
// Here p = 1 / (1 + mu) is what a unit of income buys, x is the rebate, and y = phi n + x is income. So
// consumption is c = p y. lambda is the price of infection, and tau a susceptible's risk of it.
#pragma once

#include "models/sir_macro/recorder.hpp"

namespace episweep::kernels::sir_macro {

template <class N>
struct TaxedPoint {
  ByHealth<N> people;
  N price;  // of infection
  N rebate;
  N buying_power;
};

// The derivatives of one quantity in I, lambda, x and p.
template <class N>
struct Partials {
  N by_infected;
  N by_price;
  N by_rebate;
  N by_power;
};

template <class N>
struct TaxedWeek {
  ByHealth<N> income;
  ByHealth<N> hours;
  ByHealth<N> inverse_radical;  // dy/dx = y * this, holding q
  N shopping;                   // a1 p^2
  N exposure;                   // a1 p^2 y_i + a2 n_i
  N q;
  N contacts;  // tau / I

  // Each type has n = phi / y (+ q if susceptible), a quadratic in y.
  EPISWEEP_INLINE TaxedWeek(const Economy<N>& e, const TaxedPoint<N>& at) {
    const N& x = at.rebate;
    const Root<N> recovered = root(x * x + 4);
    const Root<N> infected = root(x * x + 4 * e.productivity * e.productivity);
    inverse_radical.infected = infected.inverse;
    inverse_radical.recovered = recovered.inverse;
    set_others(e, at, 0.5 * (infected.value + x), 0.5 * (recovered.value + x));
    choose_for_susceptibles(e, at);
  }

  // This starts from the incomes that were found before, so it has no root to wait for.
  EPISWEEP_INLINE TaxedWeek(const Economy<N>& e, const TaxedPoint<N>& at, const ByHealth<N>& known) {
    inverse_radical.infected = steering_inverse(2 * known.infected - at.rebate);
    inverse_radical.recovered = steering_inverse(2 * known.recovered - at.rebate);
    set_others(e, at, known.infected, known.recovered);
    recall_susceptibles(e, at, known.susceptible);
  }

  // Weeks with no tax and no rebate differ from this one only in the susceptibles' choices.
  static EPISWEEP_INLINE TaxedWeek untaxed(const Economy<N>& e) { return {e, {{0, 0, 0}, 0, 0, 1}}; }

  EPISWEEP_INLINE void choose_for_susceptibles(const Economy<N>& e, const TaxedPoint<N>& at) {
    q = at.price * at.people.infected * exposure;
    const N shift = q + at.rebate;
    const Root<N> radical = root(shift * shift + 4);
    inverse_radical.susceptible = radical.inverse;
    set_susceptibles(e, at, 0.5 * (radical.value + shift));
  }

  EPISWEEP_INLINE void recall_susceptibles(const Economy<N>& e, const TaxedPoint<N>& at, const N& known) {
    q = at.price * at.people.infected * exposure;
    set_susceptibles(e, at, known);
    inverse_radical.susceptible = steering_inverse(known + hours.susceptible - q);
  }

  EPISWEEP_INLINE N total_income(const ByHealth<N>& people) const {
    return people.susceptible * income.susceptible + people.infected * income.infected +
           people.recovered * income.recovered;
  }

  EPISWEEP_INLINE ByHealth<N> utility(const N& power) const {
    return {log(power * income.susceptible) + (0.5 - 0.5 * hours.susceptible * hours.susceptible),
            log(power * income.infected) + (0.5 - 0.5 * hours.infected * hours.infected),
            log(power * income.recovered) + (0.5 - 0.5 * hours.recovered * hours.recovered)};
  }

 private:
  // Returns an inverse that is just good enough to steer a Newton step.
  static EPISWEEP_INLINE N steering_inverse(const N& radical) {
    const N rough = rough_inverse(radical);
    return N::is_single ? rough : N(rough * (2 - radical * rough));
  }

  EPISWEEP_INLINE void set_others(const Economy<N>& e, const TaxedPoint<N>& at, const N& infected,
                                  const N& recovered) {
    income.infected = infected;
    income.recovered = recovered;
    hours.infected = (infected - at.rebate) * e.per_productivity;
    hours.recovered = recovered - at.rebate;
    shopping = e.shopping * at.buying_power * at.buying_power;
    exposure = shopping * infected + e.working * hours.infected;
  }

  EPISWEEP_INLINE void set_susceptibles(const Economy<N>& e, const TaxedPoint<N>& at,
                                        const N& healthy_income) {
    income.susceptible = healthy_income;
    hours.susceptible = healthy_income - at.rebate;
    contacts = shopping * healthy_income * income.infected + e.working * hours.susceptible * hours.infected +
               e.elsewhere;
  }
};

// First derivatives of a week, for Newton's method and the adjoint.
template <class N>
struct TaxedSlopes {
  Partials<N> income;       // the susceptibles' y
  Partials<N> direct_risk;  // tau, with the susceptibles' hours held
  Partials<N> risk;         // tau
  N per_revenue;            // the rebate that a unit more of revenue pays for, with all responses to it
  N rebate_step;            // that would balance the budget

  EPISWEEP_INLINE TaxedSlopes(const Economy<N>& e, const TaxedPoint<N>& at, const TaxedWeek<N>& w) {
    const N& infected = at.people.infected;
    const N sick_income_slope = w.income.infected * w.inverse_radical.infected;
    const N sick_shopping_slope = w.shopping * sick_income_slope;
    const N sick_working_slope = -e.working * w.hours.infected * w.inverse_radical.infected;
    const N shopping_by_power = 2 * e.shopping * at.buying_power * w.income.infected;
    const N by_shift = w.income.susceptible * w.inverse_radical.susceptible;
    const N by_exposure = by_shift * at.price * infected;
    income = {by_shift * at.price * w.exposure, by_shift * infected * w.exposure,
              by_shift + by_exposure * (sick_shopping_slope + sick_working_slope),
              by_exposure * shopping_by_power};
    direct_risk = {w.contacts, 0,
                   infected * (w.shopping * w.income.infected + sick_shopping_slope * w.income.susceptible +
                               sick_working_slope * w.hours.susceptible),
                   infected * shopping_by_power * w.income.susceptible};
    const N by_hours = infected * w.exposure;
    risk = {direct_risk.by_infected + by_hours * income.by_infected, by_hours * income.by_price,
            direct_risk.by_rebate + by_hours * (income.by_rebate - 1),
            direct_risk.by_power + by_hours * income.by_power};
    const N total_income_by_rebate = at.people.susceptible * income.by_rebate + infected * sick_income_slope +
                                     at.people.recovered * w.income.recovered * w.inverse_radical.recovered;
    const N tax_share = 1 - at.buying_power;
    const N living = at.people.susceptible + infected + at.people.recovered;
    per_revenue = 1 / (living - tax_share * total_income_by_rebate);
    rebate_step = per_revenue * (tax_share * w.total_income(at.people) - at.rebate * living);
  }

  // Choices are optimal, so a rebate is worth 1 / y, which the condition for hours gives with no division.
  EPISWEEP_INLINE ByHealth<N> values_by_rebate(const Economy<N>& e, const TaxedPoint<N>& at,
                                               const TaxedWeek<N>& w) const {
    return {w.hours.susceptible - w.q + at.price * direct_risk.by_rebate,
            w.hours.infected * e.per_productivity, w.hours.recovered};
  }
};

}  // namespace episweep::kernels::sir_macro
