// The backward pass of Newton's method under a tax, a week at a time.
//
// It is that of untaxed_equilibrium.hpp with three states (S, I, R), three values, and two unknowns a week:
// the price of infection and the rebate.
#pragma once

#include "models/sir_macro/taxed_week.hpp"

namespace episweep::kernels::sir_macro {

// What can change in a week. A sweep follows the first few: those up to `infected` for a quick step, up to
// `recovered` for Newton's own, and all for the gradient of welfare.
namespace term {
enum : int { constant, susceptible, infected, recovered, power, price_shock, count };
inline constexpr int for_quick_step = infected + 1;
inline constexpr int for_newton = recovered + 1;
}  // namespace term

// A first-order change in some quantity, as a linear form in those.
template <class N, int Terms>
struct Change {
  Array<N, Terms> by;

  static EPISWEEP_INLINE Change none() {
    Change zero;
    EPISWEEP_UNROLL
    for (int i = 0; i < Terms; ++i) zero.by[i] = 0;
    return zero;
  }

  // factor * this
  EPISWEEP_INLINE Change times(const N& factor) const {
    Change product;
    EPISWEEP_UNROLL
    for (int i = 0; i < Terms; ++i) product.by[i] = factor * by[i];
    return product;
  }

  // this + factor * other, where next week's forms have no terms for this week's tax and shock.
  template <int Fewer>
  EPISWEEP_INLINE Change plus(const N& factor, const Change<N, Fewer>& other) const {
    Change sum = *this;
    EPISWEEP_UNROLL
    for (int i = 0; i < Fewer; ++i) sum.by[i] += factor * other.by[i];
    return sum;
  }
};

// Carries the three values back, and finds how far the path is from an equilibrium.
template <class N>
class TaxedValues {
 public:
  EPISWEEP_INLINE explicit TaxedValues(const Economy<N>& e)
      : value{0, e.final_infected_value, 0}, e_(e), untaxed_utility_(TaxedWeek<N>::untaxed(e).utility(1)) {}

  EPISWEEP_INLINE N implied_price() const {
    return e_.caught_discount * value.infected - e_.unvaccinated_discount * value.susceptible +
           e_.price_by_recovered() * value.recovered;
  }

  // The three Bellman equations. A week that is not `Levied` has no tax and no rebate in any lane.
  template <bool Levied = true>
  EPISWEEP_INLINE void step_back(const TaxedPoint<N>& at, const TaxedWeek<N>& w,
                                 const TaxedSlopes<N>& slopes) {
    const N implied = implied_price();
    price_error_ = max(price_error_, abs(implied - at.price));
    if constexpr (Levied) rebate_error_ = max(rebate_error_, abs(slopes.rebate_step));
    scale_ = max(scale_, abs(implied));
    const N dying = e_.dying(at.people.infected);
    ByHealth<N> utility = w.utility(at.buying_power);
    if constexpr (!Levied)
      utility = {utility.susceptible, untaxed_utility_.infected, untaxed_utility_.recovered};
    value = {utility.susceptible + e_.unvaccinated_discount * value.susceptible +
                 e_.vaccinated() * value.recovered + at.people.infected * w.contacts * implied,
             utility.infected + e_.staying(dying) * value.infected + e_.cured() * value.recovered -
                 e_.uncured_discount * dying * e_.life_value,
             utility.recovered + e_.discount * value.recovered};
  }

  EPISWEEP_INLINE N welfare() const {
    return (1 - e_.epsilon) * value.susceptible + e_.epsilon * value.infected;
  }
  // A NaN anywhere reaches the values, though `max` drops it.
  EPISWEEP_INLINE N residual() const {
    return select(is_finite(value.susceptible), max(price_error_ / scale_, rebate_error_), not_a_number);
  }

  ByHealth<N> value;

 private:
  const Economy<N>& e_;
  ByHealth<N> untaxed_utility_;
  N price_error_ = 0;
  N rebate_error_ = 0;
  N scale_ = smallest_price_scale;
};

// Carries the values' changes back too, under each week's Newton step.
//
// A quick step has half as much to carry, since it leaves out two effects that are as small as the death
// rate. R takes up all of the change in S and I. And the other values are measured from that of the
// recovered, which then matters only as what the dead lose, and is not followed from state to state.
template <class N, int Terms>
class TaxedSweep {
 public:
  using Form = Change<N, Terms>;
  static constexpr bool is_quick = Terms == term::for_quick_step;
  static constexpr int carried_terms = is_quick ? Terms : term::for_newton;
  using Carried = Change<N, carried_terms>;
  static constexpr bool follows_tax = Terms == term::count;

  // Of a week's two conditions.
  struct Errors {
    N price;
    N rebate;
  };

  struct Step {
    N price_gap;     // the implied price less the one used
    N rebate_alone;  // the step in the rebate if nothing else moved
    Form price;
    Form rebate;
    Form cases;
    ByHealth<Form> values;
    ByHealth<N> next_values_by_cases;
  };

  EPISWEEP_INLINE explicit TaxedSweep(const Economy<N>& e)
      : e_(e), values_(e), next_{Carried::none(), Carried::none(), Carried::none()} {}

  // The step removes the path's own errors, unless others are given. If the week is not `Levied`, the terms
  // that are left out are exact zeros, so a lane gets the same bits whether or not its neighbours are taxed.
  template <bool Levied = true>
  EPISWEEP_INLINE Step step_back(const TaxedPoint<N>& at, const TaxedWeek<N>& w,
                                 const Errors* given = nullptr) {
    const TaxedSlopes<N> slopes(e_, at, w);
    carried_ = 1 - e_.exit_rate - 3 * e_.kappa * at.people.infected * at.people.infected;
    Step step;
    step.price_gap = given == nullptr ? values_.implied_price() - at.price : given->price;
    step.rebate_alone = given == nullptr ? slopes.rebate_step : given->rebate;
    step.next_values_by_cases = {by_cases(next_.susceptible), by_cases(next_.infected),
                                 by_cases(next_.recovered)};
    step.cases = solve_week<Levied>(at, w, slopes, step);
    step.values = change_values<Levied>(at, w, slopes, step, step.cases);
    EPISWEEP_UNROLL
    for (int i = 0; i < carried_terms; ++i) {
      next_.susceptible.by[i] = step.values.susceptible.by[i];
      next_.infected.by[i] = step.values.infected.by[i];
      next_.recovered.by[i] = step.values.recovered.by[i];
    }
    values_.template step_back<Levied>(at, w, slopes);
    return step;
  }

  // With Newton's correction, so that its error is of second order in the residual.
  EPISWEEP_INLINE N welfare() const { return welfare(values_.welfare()); }
  EPISWEEP_INLINE N welfare(const N& uncorrected) const {
    const N corrected = uncorrected + (1 - e_.epsilon) * next_.susceptible.by[term::constant] +
                        e_.epsilon * next_.infected.by[term::constant];
    return is_quick ? corrected + next_.recovered.by[term::constant] : corrected;
  }
  EPISWEEP_INLINE N residual() const { return values_.residual(); }

  // A form in next week's state as a form in this week's: dS' = dS - dT, dI' = carried dI + dT, and
  // dR' = dR + pi_r dI.
  EPISWEEP_INLINE Form pull_back(const Carried& next, const Form& cases) const {
    Carried held = next;
    if constexpr (is_quick) {
      held.by[term::infected] = carried_ * next.by[term::infected];
    } else {
      held.by[term::infected] =
          carried_ * next.by[term::infected] + e_.recovery_rate * next.by[term::recovered];
    }
    const N factor = by_cases(next);
    Form form;
    EPISWEEP_UNROLL
    for (int i = 0; i < Terms; ++i)
      form.by[i] =
          i < carried_terms ? held.by[i % carried_terms] + factor * cases.by[i] : N(factor * cases.by[i]);
    return form;
  }

 private:
  static EPISWEEP_INLINE N by_cases(const Carried& next) {
    return next.by[term::infected] - next.by[term::susceptible];
  }

  // Solves the week's two linearised conditions, the budget and the price. Returns the change in new cases.
  template <bool Levied>
  EPISWEEP_INLINE Form solve_week(const TaxedPoint<N>& at, const TaxedWeek<N>& w,
                                  const TaxedSlopes<N>& slopes, Step& step) const {
    // x (S + I + R) = (1 - p) Y
    const ByHealth<N>& people = at.people;
    const N tax_share = (1 - at.buying_power) * slopes.per_revenue;
    const N by_income = tax_share * people.susceptible;
    const N rebate_by_price = by_income * slopes.income.by_price;
    Form rebate;
    rebate.by[term::constant] = step.rebate_alone;
    const N by_sick = by_income * slopes.income.by_infected;
    if constexpr (is_quick) {
      rebate.by[term::susceptible] = tax_share * (w.income.susceptible - w.income.recovered);
      rebate.by[term::infected] = tax_share * (w.income.infected - w.income.recovered) + by_sick;
    } else {
      const N paid_out = at.rebate * slopes.per_revenue;
      rebate.by[term::susceptible] = tax_share * w.income.susceptible - paid_out;
      rebate.by[term::infected] = tax_share * w.income.infected - paid_out + by_sick;
      rebate.by[term::recovered] = tax_share * w.income.recovered - paid_out;
    }
    if constexpr (follows_tax) {
      rebate.by[term::power] =
          by_income * slopes.income.by_power - slopes.per_revenue * w.total_income(people);
      rebate.by[term::price_shock] = 0;
    }

    // T = tau S, with the rebate eliminated
    const N cases_by_rebate = people.susceptible * slopes.risk.by_rebate;
    N cases_by_price = people.susceptible * slopes.risk.by_price;
    if constexpr (Levied) cases_by_price += cases_by_rebate * rebate_by_price;
    Form cases = Levied ? rebate.times(cases_by_rebate) : Form::none();
    cases.by[term::susceptible] += people.infected * w.contacts;
    cases.by[term::infected] += people.susceptible * slopes.risk.by_infected;
    if constexpr (follows_tax) cases.by[term::power] += people.susceptible * slopes.risk.by_power;

    Carried next_price =
        next_.infected.times(e_.caught_discount).plus(-e_.unvaccinated_discount, next_.susceptible);
    if constexpr (!is_quick) next_price = next_price.plus(e_.price_by_recovered(), next_.recovered);
    Form price = pull_back(next_price, cases);
    price.by[term::constant] += step.price_gap;
    if constexpr (follows_tax) price.by[term::price_shock] = 1;
    step.price = price.times(1 / (1 - by_cases(next_price) * cases_by_price));
    step.rebate = rebate.plus(rebate_by_price, step.price);
    return cases.plus(cases_by_price, step.price);
  }

  // The Bellman equations' differentials. Choices are optimal, so du = dp / p + dx / y.
  template <bool Levied>
  EPISWEEP_INLINE ByHealth<Form> change_values(const TaxedPoint<N>& at, const TaxedWeek<N>& w,
                                               const TaxedSlopes<N>& slopes, const Step& step,
                                               const Form& cases) const {
    const N risk = at.people.infected * w.contacts;
    const N dying = e_.dying(at.people.infected);
    Carried spared = next_.susceptible.times(e_.unvaccinated_discount);
    Carried surviving = next_.infected.times(e_.staying(dying));
    ByHealth<N> by_rebate = slopes.values_by_rebate(e_, at, w);
    if constexpr (is_quick) {
      surviving.by[term::constant] -= e_.uncured_discount * dying * next_.recovered.by[term::constant];
      by_rebate.susceptible -= by_rebate.recovered;
      by_rebate.infected -= by_rebate.recovered;
    } else {
      spared = spared.plus(e_.vaccinated(), next_.recovered);
      surviving = surviving.plus(e_.cured(), next_.recovered);
    }
    const auto with_rebate = [&](const Carried& next, const N& worth) EPISWEEP_INLINE_LAMBDA {
      return Levied ? pull_back(next, cases).plus(worth, step.rebate) : pull_back(next, cases);
    };
    Form healthy = with_rebate(spared, by_rebate.susceptible).plus(risk, step.price);
    Form sick = with_rebate(surviving, by_rebate.infected);
    Form immune = Form::none();
    if constexpr (is_quick) {
      immune.by[term::constant] = e_.discount * next_.recovered.by[term::constant];
      if constexpr (Levied) immune.by[term::constant] += by_rebate.recovered * step.rebate.by[term::constant];
    } else {
      immune = with_rebate(next_.recovered.times(e_.discount), by_rebate.recovered);
    }
    healthy.by[term::infected] += at.price * slopes.direct_risk.by_infected;
    healthy.by[term::constant] -= risk * step.price_gap;
    sick.by[term::infected] -=
        e_.uncured_discount * 2 * e_.kappa * at.people.infected * (values_.value.infected + e_.life_value);
    if constexpr (follows_tax) {
      const N by_power = 1 / at.buying_power;
      healthy.by[term::power] += by_power + at.price * slopes.direct_risk.by_power;
      sick.by[term::power] += by_power;
      immune.by[term::power] += by_power;
    }
    return {healthy, sick, immune};
  }

  const Economy<N>& e_;
  TaxedValues<N> values_;
  ByHealth<Carried> next_;
  N carried_ = 0;  // dI'/dI
};

}  // namespace episweep::kernels::sir_macro
