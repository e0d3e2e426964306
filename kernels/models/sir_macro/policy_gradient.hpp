// The gradient, in each week's tax, of a weighted sum of welfare, expected deaths and the paths in every
// week. It is for the searches that the host leads, and an earlier step has left the weights.
//
// The paths' part is carried back through the weeks like a fourth value. Later taxes reach it only by moving
// the price of infection, so the forward pass for welfare's gradient then serves both.
#pragma once

#include "models/sir_macro/policy_stages.hpp"

namespace episweep::kernels::sir_macro {

struct PolicyGradient {
  static constexpr bool needs_double = true;
  static constexpr int interleave = 1;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return (TaxedEquilibrium<N, true>::numbers_per_week + 1) * longest_horizon;
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round /*round*/) {
    const Economy<N> e = read_economy(lanes, [&](const Economy<N>& /*so far*/) {
      return ContactRate<N>{lanes.read(column::contact_rate), 0};
    });
    const TaxedEquilibrium<N, true> equilibrium(e, scratch);
    const Taxes<N> taxes(lanes);
    for (int t = 0; t < e.horizon; ++t) {
      equilibrium.begin_week(t, taxes(t));
      equilibrium.slots(t)[slot::price_rule] = lanes.read_path(path::prices, t);
      equilibrium.slots(t)[slot::rebate_rule] = lanes.read_path(path::rebates, t);
    }
    equilibrium.simulate(MaskOf<N>::all(true));
    const Scratch<N> deaths_by_infected = equilibrium.slots(e.horizon);
    if (weighs_expected_deaths(lanes))
      differentiate_expected_deaths(
          lanes, e, [&](int t) { return equilibrium.point(t).people.infected; }, deaths_by_infected);
    sweep_back(lanes, e, equilibrium, deaths_by_infected);
    const int gradient = lanes.batch().problem.given_path + 1;
    const N first_week = lanes.read(column::containment_start);
    equilibrium.for_each_weighted_week(
        lanes.read(column::welfare_weight), [&](int t) { return equilibrium.slots(t)[paths_by_shock]; },
        [&](int t, const N& by_power, const ByHealth<N>& /*weight*/, const ByHealth<N>& /*next*/) {
          const Scratch<N> week = equilibrium.slots(t);
          const N slope = weight_of(lanes, path::containment, t) -
                          (by_power + week[paths_by_power]) * week[slot::power] * week[slot::power];
          lanes.write_path(gradient, t, select(first_week <= t, slope, 0));
        });
    return false;
  }

 private:
  // These take the place of the rules, which are no longer needed.
  enum : int { paths_by_power = slot::price_rule, paths_by_shock };

  // The weight is NaN unless a formula has set it.
  template <class N>
  static EPISWEEP_INLINE bool weighs_expected_deaths(const Lanes<N>& lanes) {
    return any(is_number(lanes.read(column::expected_deaths_weight)));
  }

  template <class N>
  static EPISWEEP_INLINE N weight_of(const Lanes<N>& lanes, int which, int t) {
    return lanes.wants_path(path::weights + which) ? lanes.read_path(path::weights + which, t) : N(0);
  }

  template <class N>
  static EPISWEEP_PASS void sweep_back(const Lanes<N>& lanes, const Economy<N>& e,
                                       const TaxedEquilibrium<N, true>& equilibrium,
                                       Scratch<N> deaths_by_infected) {
    using Sweep = TaxedSweep<N, term::count>;
    const bool weighs_deaths = weighs_expected_deaths(lanes);
    bool weighs_paths = weighs_deaths;
    for (int which = 0; which < path::chosen_rates; ++which)
      weighs_paths = weighs_paths || lanes.wants_path(path::weights + which);
    Sweep sweep(e);
    auto later = Sweep::Carried::none();
    for (int t = e.horizon - 1; t >= 0; --t) {
      const TaxedPoint<N> at = equilibrium.point(t);
      const TaxedWeek<N> w(e, at);
      const typename Sweep::Step step = sweep.step_back(at, w);
      const Scratch<N> week = equilibrium.slots(t);
      equilibrium.keep_for_gradient(week, step);
      week[paths_by_power] = week[paths_by_shock] = 0;
      if (!weighs_paths) continue;
      auto sum = add_week(lanes, t, e, at, w, step, sweep.pull_back(later, step.cases));
      if (weighs_deaths)
        sum.by[term::infected] += lanes.read(column::expected_deaths_weight) * deaths_by_infected[t];
      week[paths_by_power] = sum.by[term::power];
      week[paths_by_shock] = sum.by[term::price_shock];
      EPISWEEP_UNROLL
      for (int i = term::susceptible; i <= term::recovered; ++i) later.by[i] = sum.by[i];
    }
  }

  // Consumption is p y, and hours are y - x, or that over phi for the infected. The dead are all the rest.
  template <class N, class Step, class Form>
  static EPISWEEP_INLINE Form add_week(const Lanes<N>& lanes, int t, const Economy<N>& e,
                                       const TaxedPoint<N>& at, const TaxedWeek<N>& w, const Step& step,
                                       Form sum) {
    const auto weight = [&](int which) { return weight_of(lanes, which, t); };
    const N consumption = weight(path::consumption);
    const N hours = weight(path::hours);
    const N dead = weight(path::deaths);
    N by_rebate = 0;
    const auto add_people = [&](int state, int health, const N& people, const N& income,
                                const N& by_their_hours) {
      const N spending = weight(path::consumption_susceptible + health) + consumption * people;
      const N working = by_their_hours + hours * people;
      sum.by[state] += weight(path::susceptible + health) - dead + consumption * at.buying_power * income +
                       hours * (income - at.rebate);
      sum.by[term::power] += spending * income;
      by_rebate -= working;
      return N(spending * at.buying_power + working);
    };
    const N healthy = add_people(term::susceptible, 0, at.people.susceptible, w.income.susceptible,
                                 weight(path::hours_susceptible));
    const N sick = add_people(term::infected, 1, at.people.infected, w.income.infected,
                              weight(path::hours_infected) * e.per_productivity);
    const N immune = add_people(term::recovered, 2, at.people.recovered, w.income.recovered,
                                weight(path::hours_recovered));
    const Partials<N> income = TaxedSlopes<N>(e, at, w).income;
    by_rebate += healthy * income.by_rebate + sick * w.income.infected * w.inverse_radical.infected +
                 immune * w.income.recovered * w.inverse_radical.recovered;
    sum.by[term::infected] += healthy * income.by_infected +
                              weight(path::mortality) * 2 * e.kappa * at.people.infected / e.exit_rate;
    sum.by[term::power] += healthy * income.by_power;
    return sum.plus(healthy * income.by_price, step.price).plus(by_rebate, step.rebate);
  }
};

}  // namespace episweep::kernels::sir_macro
