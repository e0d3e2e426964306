// The derivatives of the equilibrium under given taxes: one more Newton step, in dual numbers.
//
// At the solution the equations' errors are zero, and their derivatives are the step's right side. The
// Jacobian's own derivatives multiply zero, so the sweep that applies it stays in plain numbers.
#pragma once

#include "models/sir_macro/taxed_equilibrium.hpp"
#include "numbers/dual.hpp"

namespace episweep::kernels::sir_macro {

template <class N>
class TaxedTangents {
  using D = Dual<N>;

 public:
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return 2 * TaxedEquilibrium<D, false>::numbers_per_week * longest_horizon;
  }

  EPISWEEP_INLINE TaxedTangents(const Economy<N>& plain, const Economy<D>& economy, Scratch<N> scratch)
      : plain_(plain), e_(economy), equilibrium_(economy, scratch.template as<D>()) {}

  EPISWEEP_INLINE const TaxedEquilibrium<D, false>& equilibrium() const { return equilibrium_; }

  // Differentiates the equilibrium at the prices and rebates that an earlier stage left, and returns welfare.
  template <class TaxAt>
  EPISWEEP_INLINE D follow(const Lanes<D>& lanes, TaxAt tax_at) const {
    for (int t = 0; t < e_.horizon; ++t) {
      const Scratch<D> week = equilibrium_.slots(t);
      equilibrium_.begin_week(t, tax_at(t));
      week[slot::price_rule] = lanes.read_path(path::prices, t);
      week[slot::rebate_rule] = lanes.read_path(path::rebates, t);
    }
    const auto all = MaskOf<N>::all(true);
    equilibrium_.simulate(all);
    D welfare = find_errors();
    welfare.slope += correct_rules();
    equilibrium_.simulate(all);
    return welfare;
  }

 private:
  // Stores the errors of each week's two conditions in the place of their rules, and returns welfare.
  EPISWEEP_PASS D find_errors() const {
    TaxedValues<D> values(e_);
    for (int t = e_.horizon - 1; t >= 0; --t) {
      const TaxedPoint<D> at = equilibrium_.point(t);
      const TaxedWeek<D> w(e_, at);
      const TaxedSlopes<D> slopes(e_, at, w);
      equilibrium_.slots(t)[slot::price_rule] = values.implied_price() - at.price;
      equilibrium_.slots(t)[slot::rebate_rule] = slopes.rebate_step;
      values.step_back(at, w, slopes);
    }
    return values.welfare();
  }

  // Returns the correction to welfare's derivative.
  EPISWEEP_PASS N correct_rules() const {
    using Sweep = TaxedSweep<N, term::for_newton>;
    Sweep sweep(plain_);
    for (int t = e_.horizon - 1; t >= 0; --t) {
      const Scratch<D> week = equilibrium_.slots(t);
      const TaxedPoint<D> at = equilibrium_.point(t);
      const auto& [healthy, sick, immune] = at.people;
      const typename Sweep::Errors errors{week[slot::price_rule].slope, week[slot::rebate_rule].slope};
      const TaxedPoint<N> plain{
          {healthy.value, sick.value, immune.value}, at.price.value, at.rebate.value, at.buying_power.value};
      const typename Sweep::Step step = sweep.step_back(plain, {plain_, plain}, &errors);
      const auto put = [&](Scratch<D> rule, const D& level, const typename Sweep::Form& change) {
        rule[1] = change.by[term::susceptible];
        rule[2] = change.by[term::infected];
        rule[3] = change.by[term::recovered];
        rule[0] = D(level.value, change.by[term::constant]) - rule[1] * at.people.susceptible -
                  rule[2] * at.people.infected - rule[3] * at.people.recovered;
      };
      put(week.from(slot::price_rule), at.price, step.price);
      put(week.from(slot::rebate_rule), at.rebate, step.rebate);
    }
    return sweep.welfare(0);
  }

  const Economy<N>& plain_;
  const Economy<D>& e_;
  TaxedEquilibrium<D, false> equilibrium_;
};

}  // namespace episweep::kernels::sir_macro
