// The equilibrium under a path of consumption taxes, and the gradient of welfare in those taxes.
//
// The method is that of untaxed_equilibrium.hpp with three states (S, I, R), three values, and two unknowns a
// week: the price of infection and the rebate. The backward pass is a factorisation of the equilibrium's
// Jacobian, so the adjoint is one more forward sweep over numbers that it leaves behind.
#pragma once

#include "sir_macro/taxed_week.hpp"

namespace episweep::kernels::sir_macro {

template <class N>
class TaxedEquilibrium {
  using Mask = MaskOf<N>;
  using Form = Change<N>;
  // A rule is an intercept and slopes in S, I and R. The rebate's is for its excess over the steady state's,
  // so that the rules stay a good guess when the taxes change.
  enum Slot : int {
    tax_at,
    power_at,
    steady_rebate_at,
    price_at,
    rebate_at,
    people_at,
    price_rule_at = people_at + 3,
    rebate_rule_at = price_rule_at + 4,
    values_by_power_at = rebate_rule_at + 4,
    values_by_shock_at = values_by_power_at + 3,
    slot_count = values_by_shock_at + 3
  };

 public:
  static constexpr bool taxed = true;
  static constexpr int numbers_per_week = slot_count;

  EPISWEEP_INLINE TaxedEquilibrium(const Economy<N>& economy, Scratch<N> scratch)
      : e_(economy), scratch_(scratch) {}

  EPISWEEP_INLINE void set_tax(int t, const N& tax) const {
    const N inverse_root = root(1 + tax).inverse;
    slots(t)[tax_at] = tax;
    slots(t)[power_at] = inverse_root * inverse_root;
    slots(t)[steady_rebate_at] = tax * inverse_root;
  }

  // Gives these lanes the steady state as their guess.
  EPISWEEP_PASS void restart(const Mask& lanes) const {
    if (!any(lanes)) return;
    for (int t = 0; t < e_.horizon; ++t) {
      const Scratch<N> week = slots(t);
      week[price_rule_at] = select(lanes, e_.steady_price(), week[price_rule_at]);
      for (int slot = price_rule_at + 1; slot < values_by_power_at; ++slot)
        week[slot] = select(lanes, 0, week[slot]);
    }
  }

  // Newton's method for the `active` lanes. The `fresh` ones among them start from the steady state, with
  // damped iteration as the fallback, and the others from their present rules. True if the allowance ran out
  // first, and then the same result takes it up again.
  EPISWEEP_PASS bool pursue(Convergence<N>& result, const Mask& active, const Mask& fresh,
                            int& allowance) const {
    constexpr int instructions_a_week = 600;
    if (result.sweeps == 0) restart(fresh);
    for (;; ++result.sweeps, allowance -= instructions_a_week * e_.horizon) {
      if (result.sweeps < max_newton_passes && !any(active && (result.residual > tolerance<N>)))
        result.sweeps = max_newton_passes;
      if (result.sweeps == max_newton_passes) {
        const Mask failed = fresh && !result.converged();
        restart(failed);
        result.residual = select(failed, infinity, result.residual);
      }
      const bool damped = result.sweeps >= max_newton_passes;
      const Mask moving = (damped ? fresh : active) && (result.residual > tolerance<N>);
      if (!any(moving) || result.sweeps == max_newton_passes + max_damped_passes) return false;
      if (allowance <= 0) return true;
      simulate(moving);
      improve(result, moving, damped);
      result.passes += indicator(moving);
    }
  }

  // dU0/dmu for each week, at the equilibrium last found. `weight` is dU0 by that week's three values.
  EPISWEEP_PASS void welfare_gradient(Scratch<N> gradient) const {
    ByHealth<N> weight{1 - e_.epsilon, e_.epsilon, 0};
    for (int t = 0; t < e_.horizon; ++t) {
      const Scratch<N> week = slots(t);
      gradient[t] = -week[power_at] * week[power_at] * weigh(weight, week.from(values_by_power_at));
      const N shock = weigh(weight, week.from(values_by_shock_at));
      const N staying = 1 - e_.recovery_rate - e_.dying(week[people_at + 1]);
      weight = {e_.unvaccinated_discount * (weight.susceptible - shock),
                e_.uncured_discount * staying * weight.infected + e_.caught_discount * shock,
                vaccinated() * weight.susceptible + cured() * weight.infected +
                    e_.discount * weight.recovered + price_by_recovered() * shock};
    }
  }

  EPISWEEP_INLINE Week<N> week(int t) const {
    const TaxedPoint<N> at = point(t);
    const TaxedWeek<N> w(e_, at);
    const N& power = at.buying_power;
    return {at.people.susceptible,
            at.people.infected,
            at.people.susceptible * at.people.infected * w.contacts,
            slots(t)[tax_at],
            {power * w.income.susceptible, power * w.income.infected, power * w.income.recovered},
            w.hours};
  }

 private:
  // What a backward pass carries from week to week.
  struct Carried {
    ByHealth<N> value;
    ByHealth<Form> change;
  };
  struct Step {
    Form price;
    Form rebate;
    Form cases;
    N rebate_alone;  // the step in the rebate if nothing else moved
  };

  EPISWEEP_INLINE Scratch<N> slots(int t) const { return scratch_.from(slot_count * t); }
  // The weights of next week's recovered value in this week's other values and in the price of infection.
  EPISWEEP_INLINE N vaccinated() const { return e_.discount - e_.unvaccinated_discount; }
  EPISWEEP_INLINE N cured() const { return e_.discount - e_.uncured_discount * (1 - e_.recovery_rate); }
  EPISWEEP_INLINE N price_by_recovered() const { return e_.unvaccinated_discount - e_.caught_discount; }

  static EPISWEEP_INLINE N weigh(const ByHealth<N>& weight, Scratch<N> three) {
    return weight.susceptible * three[0] + weight.infected * three[1] + weight.recovered * three[2];
  }

  EPISWEEP_INLINE TaxedPoint<N> point(int t) const {
    const Scratch<N> week = slots(t);
    return {{week[people_at], week[people_at + 1], week[people_at + 2]},
            week[price_at],
            week[rebate_at],
            week[power_at]};
  }

  EPISWEEP_INLINE N implied_price(const N& susceptible, const N& infected, const N& recovered) const {
    return e_.caught_discount * infected - e_.unvaccinated_discount * susceptible +
           price_by_recovered() * recovered;
  }

  // Rules to points. The other lanes keep their prices and rebates.
  EPISWEEP_PASS void simulate(const Mask& moving) const {
    ByHealth<N> people{1 - e_.epsilon, e_.epsilon, 0};
    for (int t = 0; t < e_.horizon; ++t) {
      const Scratch<N> week = slots(t);
      const N price = week[price_rule_at] + weigh(people, week.from(price_rule_at + 1));
      const N rebate =
          week[steady_rebate_at] + week[rebate_rule_at] + weigh(people, week.from(rebate_rule_at + 1));
      const TaxedPoint<N> at{people, select(moving, price, week[price_at]),
                             select(moving, rebate, week[rebate_at]), week[power_at]};
      week[price_at] = at.price;
      week[rebate_at] = at.rebate;
      week[people_at] = people.susceptible;
      week[people_at + 1] = people.infected;
      week[people_at + 2] = people.recovered;
      const N new_cases = people.susceptible * people.infected * TaxedWeek<N>(e_, at).contacts;
      people = {people.susceptible - new_cases,
                people.infected * (1 - e_.recovery_rate - e_.dying(people.infected)) + new_cases,
                people.recovered + e_.recovery_rate * people.infected};
    }
  }

  // Points to rules; also the points' residual and welfare.
  EPISWEEP_PASS void improve(Convergence<N>& result, const Mask& moving, bool damped) const {
    const Form none{{{0, 0, 0, 0, 0, 0}}};
    Carried next{{0, e_.final_infected_value, 0}, {none, none, none}};
    N price_error = 0;
    N rebate_error = 0;
    N scale = smallest_price_scale;
    for (int t = e_.horizon - 1; t >= 0; --t) {
      const TaxedPoint<N> at = point(t);
      const TaxedWeek<N> w(e_, at);
      const TaxedSlopes<N> slopes(e_, at, w);
      const N implied = implied_price(next.value.susceptible, next.value.infected, next.value.recovered);
      const N carried = 1 - e_.exit_rate - 3 * e_.kappa * at.people.infected * at.people.infected;  // dI'/dI
      const Step step = newton_step(at, w, slopes, next.change, implied - at.price, carried);
      price_error = max(price_error, abs(implied - at.price));
      rebate_error = max(rebate_error, abs(step.rebate_alone));
      scale = max(scale, abs(implied));
      next = step_back(at, w, slopes, next, step, implied, carried);

      const Scratch<N> week = slots(t);
      const N rebate_excess = at.rebate - week[steady_rebate_at];
      put_rule(week.from(price_rule_at), moving, at.people,
               damped ? at.price + damping * (implied - at.price) : at.price, damped ? none : step.price);
      put_rule(week.from(rebate_rule_at), moving, at.people,
               damped ? rebate_excess + step.rebate_alone : rebate_excess, damped ? none : step.rebate);
      put_term(week.from(values_by_power_at), next.change, Form::power);
      put_term(week.from(values_by_shock_at), next.change, Form::price_shock);
    }
    // With Newton's correction the welfare's error is of second order in the residual.
    const N welfare =
        (1 - e_.epsilon) * (next.value.susceptible + next.change.susceptible.by[Form::constant]) +
        e_.epsilon * (next.value.infected + next.change.infected.by[Form::constant]);
    const N residual =
        select(is_finite(next.value.susceptible), max(price_error / scale, rebate_error), not_a_number);
    result.welfare = select(moving, welfare, result.welfare);
    result.residual = select(moving, residual, result.residual);
  }

  // Solves this week's two linearised conditions, the budget and the price, given how next week's values
  // change.
  EPISWEEP_INLINE Step newton_step(const TaxedPoint<N>& at, const TaxedWeek<N>& w,
                                   const TaxedSlopes<N>& slopes, const ByHealth<Form>& next,
                                   const N& price_gap, const N& carried) const {
    // x (S + I + R) = (1 - p) Y
    const ByHealth<N>& people = at.people;
    const N tax_share = 1 - at.buying_power;
    const N living = people.susceptible + people.infected + people.recovered;
    const N total_income = w.total_income(people);
    const N per_revenue = 1 / (living - tax_share * slopes.total_income_by_rebate);
    const N by_income = tax_share * people.susceptible;
    const N rebate_by_price = per_revenue * by_income * slopes.income.by_price;
    const Form rebate =
        per_revenue *
        Form{{{tax_share * w.income.susceptible - at.rebate,
               tax_share * w.income.infected - at.rebate + by_income * slopes.income.by_infected,
               tax_share * w.income.recovered - at.rebate, by_income * slopes.income.by_power - total_income,
               0, tax_share * total_income - at.rebate * living}}};

    // T = tau S, with the rebate eliminated
    const N cases_by_rebate = people.susceptible * slopes.risk.by_rebate;
    const N cases_by_price = people.susceptible * slopes.risk.by_price + cases_by_rebate * rebate_by_price;
    Form cases = cases_by_rebate * rebate;
    cases.by[Form::susceptible] += people.infected * w.contacts;
    cases.by[Form::infected] += people.susceptible * slopes.risk.by_infected;
    cases.by[Form::power] += people.susceptible * slopes.risk.by_power;

    Form next_price;
    EPISWEEP_UNROLL
    for (int term = 0; term < Form::count; ++term) {
      next_price.by[term] =
          implied_price(next.susceptible.by[term], next.infected.by[term], next.recovered.by[term]);
    }
    Form price = pull_back(next_price, cases, carried);
    price.by[Form::price_shock] = 1;
    price.by[Form::constant] += price_gap;
    price = (1 / (1 - (next_price.by[Form::infected] - next_price.by[Form::susceptible]) * cases_by_price)) *
            price;
    return {price, rebate + rebate_by_price * price, cases + cases_by_price * price,
            rebate.by[Form::constant]};
  }

  // A form in next week's state as a form in this week's: dS' = dS - dT, dI' = carried dI + dT, dR' = dR +
  // pi_r dI.
  EPISWEEP_INLINE Form pull_back(const Form& next, const Form& cases, const N& carried) const {
    Form form = (next.by[Form::infected] - next.by[Form::susceptible]) * cases;
    form.by[Form::susceptible] += next.by[Form::susceptible];
    form.by[Form::infected] +=
        carried * next.by[Form::infected] + e_.recovery_rate * next.by[Form::recovered];
    form.by[Form::recovered] += next.by[Form::recovered];
    form.by[Form::constant] += next.by[Form::constant];
    return form;
  }

  // The three Bellman equations and their differentials. Choices are optimal, so du = dp / p + dx / y.
  EPISWEEP_INLINE Carried step_back(const TaxedPoint<N>& at, const TaxedWeek<N>& w,
                                    const TaxedSlopes<N>& slopes, const Carried& next, const Step& step,
                                    const N& implied, const N& carried) const {
    const N risk = at.people.infected * w.contacts;
    const N dying = e_.dying(at.people.infected);
    const N staying = e_.uncured_discount * (1 - e_.recovery_rate - dying);
    const ByHealth<N> utility = w.utility(at.buying_power);
    const ByHealth<N> value{utility.susceptible + e_.unvaccinated_discount * next.value.susceptible +
                                vaccinated() * next.value.recovered + risk * implied,
                            utility.infected + staying * next.value.infected +
                                cured() * next.value.recovered - e_.uncured_discount * dying * e_.life_value,
                            utility.recovered + e_.discount * next.value.recovered};

    const Form later_recovered = pull_back(next.change.recovered, step.cases, carried);
    Form healthy = (w.hours.susceptible - w.q + at.price * slopes.direct_risk.by_rebate) * step.rebate +
                   risk * step.price +
                   e_.unvaccinated_discount * pull_back(next.change.susceptible, step.cases, carried) +
                   vaccinated() * later_recovered;
    Form sick = (1 / w.income.infected) * step.rebate +
                staying * pull_back(next.change.infected, step.cases, carried) + cured() * later_recovered;
    Form immune = w.hours.recovered * step.rebate + e_.discount * later_recovered;
    const N by_power = 1 / at.buying_power;
    healthy.by[Form::power] += by_power + at.price * slopes.direct_risk.by_power;
    healthy.by[Form::infected] += at.price * slopes.direct_risk.by_infected;
    healthy.by[Form::constant] -= risk * (implied - at.price);
    sick.by[Form::power] += by_power;
    sick.by[Form::infected] -=
        e_.uncured_discount * 2 * e_.kappa * at.people.infected * (next.value.infected + e_.life_value);
    immune.by[Form::power] += by_power;
    return {value, {healthy, sick, immune}};
  }

  static EPISWEEP_INLINE void put_rule(Scratch<N> rule, const Mask& moving, const ByHealth<N>& people,
                                       const N& level, const Form& step) {
    const N intercept = level + step.by[Form::constant] - step.by[Form::susceptible] * people.susceptible -
                        step.by[Form::infected] * people.infected -
                        step.by[Form::recovered] * people.recovered;
    rule[0] = select(moving, intercept, rule[0]);
    EPISWEEP_UNROLL
    for (int state = 0; state < 3; ++state) rule[state + 1] = select(moving, step.by[state], rule[state + 1]);
  }

  static EPISWEEP_INLINE void put_term(Scratch<N> three, const ByHealth<Form>& change, int term) {
    three[0] = change.susceptible.by[term];
    three[1] = change.infected.by[term];
    three[2] = change.recovered.by[term];
  }

  const Economy<N>& e_;
  Scratch<N> scratch_;
};

}  // namespace episweep::kernels::sir_macro
