// The equilibrium under a path of consumption taxes: forward passes under each week's rules, and backward
// passes (taxed_sweep.hpp) that improve the rules.
//
// The backward pass is a factorisation of the equilibrium's Jacobian. So for a planner it leaves some numbers
// behind, and the gradient of welfare in the taxes is one more forward pass over those.
#pragma once

#include "models/sir_macro/taxed_sweep.hpp"

namespace episweep::kernels::sir_macro {

template <class N, int Parts>
EPISWEEP_INLINE N weigh(const ByHealth<N>& weight, Scratch<N, Parts> three) {
  return weight.susceptible * three[0] + weight.infected * three[1] + weight.recovered * three[2];
}

// A week's numbers. A rule is an intercept and slopes in S, I and R.
namespace slot {
enum : int {
  tax,
  power,
  price,
  rebate,
  people,
  price_rule = people + 3,
  rebate_rule = price_rule + 4,
  count = rebate_rule + 4,
  incomes = count,
  count_with_incomes = incomes + 3,
  steady_rebate = count,
  price_by_power,
  rebate_by_power,
  values_by_power,
  values_by_shock = values_by_power + 3,
  next_values_by_cases = values_by_shock + 3,
  planners_count = next_values_by_cases + 3
};
}  // namespace slot

template <class N, bool ForPlanner, int Parts = 1>
class TaxedEquilibrium {
  using Cells = Scratch<N, Parts>;
  using Mask = MaskOf<N>;
  static constexpr int exact_terms = ForPlanner ? term::count : term::for_newton;

 public:
  static constexpr bool taxed = true;
  // A CPU is short of instructions, so under a given policy it keeps the incomes that it has found, and has
  // shorter loops for untaxed weeks. Derivatives need the whole of each week.
  static constexpr bool takes_shortcuts = N::lanes > 1 && !ForPlanner && !is_dual<N>;
  static constexpr int numbers_per_week =
      ForPlanner ? slot::planners_count : (takes_shortcuts ? slot::count_with_incomes : slot::count);
  static constexpr int instructions_a_week = ForPlanner ? 600 : 500;  // forwards and back

  EPISWEEP_INLINE TaxedEquilibrium(const Economy<N>& economy, Cells scratch)
      : e_(economy), scratch_(scratch) {}

  EPISWEEP_INLINE Cells slots(int t) const { return scratch_.from(numbers_per_week * t); }

  EPISWEEP_INLINE void prefetch_slots(int t, int first, int end) const {
    scratch_.prefetch_row(t, e_.horizon, numbers_per_week, first, end);
  }

  // Sets a week's first tax, with the steady state under that tax as the guess.
  EPISWEEP_INLINE void begin_week(int t, const N& tax) const {
    const Cells week = slots(t);
    week[slot::tax] = tax;
    week[slot::power] = 1 / (1 + tax);
    if constexpr (ForPlanner) week[slot::steady_rebate] = steady_rebate(week[slot::power]);
    EPISWEEP_UNROLL
    for (int i = slot::price_rule; i < slot::count; ++i) week[i] = steady_rule(week, i);
  }

  // Sets another tax, given as 1 / (1 + mu). The rebate's rule moves with the steady state's, and so stays a
  // good guess.
  EPISWEEP_INLINE void change_power(int t, const N& power) const {
    const Cells week = slots(t);
    const N steady = steady_rebate(power);
    week[slot::rebate_rule] += steady - week[slot::steady_rebate];
    week[slot::steady_rebate] = steady;
    week[slot::power] = power;
  }

  // Gives these lanes the steady state as their guess again.
  EPISWEEP_PASS void restart(const Mask& lanes) const {
    for (int t = 0; any(lanes) && t < e_.horizon; ++t) {
      const Cells week = slots(t);
      for (int i = slot::price_rule; i < slot::count; ++i)
        week[i] = select(lanes, steady_rule(week, i), week[i]);
    }
  }

  // Runs Newton's method for the `active` lanes, from their present rules. If it fails, the `patient` ones
  // go on with damped iteration from the steady state. Returns true if the allowance ran out first, and
  // then the same result takes it up again.
  EPISWEEP_PASS bool pursue(Convergence<N>& result, const Mask& active, const Mask& patient,
                            int& allowance) const {
    for (;; ++result.sweeps, allowance -= instructions_a_week * e_.horizon) {
      if (result.sweeps < max_newton_passes && !any(active && (result.residual > e_.tolerance)))
        result.sweeps = max_newton_passes;
      if (result.sweeps == max_newton_passes) {
        const Mask failed = patient && !result.converged(e_);
        restart(failed);
        result.residual = select(failed, infinity, result.residual);
      }
      const bool damped = result.sweeps >= max_newton_passes;
      const Mask moving = (damped ? patient : active) && (result.residual > e_.tolerance);
      if (!any(moving) || result.sweeps == max_newton_passes + max_damped_passes) return false;
      if (allowance <= 0) return true;
      take_step(result, moving, damped);
    }
  }

  EPISWEEP_INLINE void take_step(Convergence<N>& result, const Mask& moving, bool damped) const {
    simulate(moving);
    result.passes += indicator(moving);
    Mask unsettled = moving;
    if constexpr (!ForPlanner) {
      // The error after a step is usually under a 100th of the last one squared, and a check is cheap.
      const Mask hopeful = moving && (result.residual * result.residual < 100 * e_.tolerance);
      if (!damped && any(hopeful)) {
        check(result, hopeful);
        unsettled = moving && !result.converged(e_);
      }
    }
    if (any(unsettled)) improve(result, unsettled, damped);
  }

  // Runs the model forwards under the rules. Lanes that are not moving keep their prices and rebates.
  EPISWEEP_INLINE void simulate(const Mask& moving) const {
    simulate([this](int t, const ByHealth<N>& /*people*/) { return rules_in_order(t); }, moving);
  }

  // A week's slots, for a forward pass that reads its rules.
  EPISWEEP_INLINE Cells rules_in_order(int t) const {
    prefetch_slots(t + long_periods_ahead, slot::price_rule, slot::count);
    return slots(t);
  }

  // The same with the rules in the slots that rules_for(t, people) gives, which may first change the tax.
  template <class RulesFor>
  EPISWEEP_PASS void simulate(RulesFor rules_for, const Mask& moving) const {
    const auto untaxed = TaxedWeek<N>::untaxed(e_);
    ByHealth<N> people{1 - e_.epsilon, e_.epsilon, 0};
    for_each_week<1>([&]<bool Levied>(int t, std::bool_constant<Levied> /*levied*/) EPISWEEP_INLINE_LAMBDA {
      prefetch_slots(t + long_periods_ahead, slot::power, slot::price);
      if (is_on_gpu && any(!moving)) prefetch_slots(t + long_periods_ahead, slot::price, slot::people);
      const auto rules = rules_for(t, people);
      const Cells week = slots(t);
      const auto follow = [&](int rule, int value) {
        const N ruled = convert<N>(rules[rule]) + people.recovered * convert<N>(rules[rule + 3]) +
                        people.susceptible * convert<N>(rules[rule + 1]) +
                        people.infected * convert<N>(rules[rule + 2]);
        return select(moving, ruled, week[value]);
      };
      TaxedPoint<N> at{people, follow(slot::price_rule, slot::price), 0, 1};
      if constexpr (Levied) {
        at.rebate = follow(slot::rebate_rule, slot::rebate);
        if constexpr (takes_shortcuts) at.rebate = select(is_untaxed(t), 0, at.rebate);
        at.buying_power = week[slot::power];
      }
      week[slot::price] = at.price;
      week[slot::rebate] = at.rebate;
      put_three(week.from(slot::people), people);
      const N meetings = people.susceptible * people.infected;
      TaxedWeek<N> w = Levied ? TaxedWeek<N>(e_, at) : untaxed;
      if constexpr (!Levied) w.choose_for_susceptibles(e_, at);
      if constexpr (takes_shortcuts) put_three(week.from(slot::incomes), w.income);
      people = {people.susceptible - meetings * w.contacts,
                people.infected * (1 - e_.recovery_rate - e_.dying(people.infected)) + meetings * w.contacts,
                people.recovered + e_.recovery_rate * people.infected};
    });
  }

  // Sweeps backwards to turn the path into better rules, and finds its residual and welfare. It takes one
  // SIMD register at a time, since two would spill.
  template <int Terms = exact_terms>
  EPISWEEP_INLINE void improve(Convergence<N>& result, const Mask& moving, bool damped) const {
    constexpr int parts = N::lanes / Part<N>::lanes;
    if constexpr (parts == 1) {
      sweep_back<Terms>(result, moving, damped);
    } else {
      for (int k = 0; k < parts; ++k) {
        const int first = k * Part<N>::lanes;
        Convergence<Part<N>> part{0, convert<Part<N>>(result.residual, first),
                                  convert<Part<N>>(result.welfare, first)};
        TaxedEquilibrium<Part<N>, ForPlanner, parts>(convert_economy<Part<N>>(e_, first),
                                                     scratch_.template as<Part<N>, parts>(k))
            .template sweep_back<Terms>(part, {{{moving.parts[k]}}}, damped);
        result.residual.parts[k] = part.residual.parts[0];
        result.welfare.parts[k] = part.welfare.parts[0];
      }
    }
  }

  template <int Terms>
  EPISWEEP_PASS void sweep_back(Convergence<N>& result, const Mask& moving, bool damped) const {
    using Sweep = TaxedSweep<N, Terms>;
    if (!any(moving)) return;
    const auto untaxed = TaxedWeek<N>::untaxed(e_);
    Sweep sweep(e_);
    for_each_week<-1>([&]<bool Levied>(int t, std::bool_constant<Levied> /*levied*/) EPISWEEP_INLINE_LAMBDA {
      prefetch_slots(t - long_periods_ahead, slot::power, slot::price_rule);
      const TaxedPoint<N> at = point<Levied>(t);
      typename Sweep::Step step =
          sweep.template step_back<Levied>(at, Levied ? recall(t, at) : recall(t, at, untaxed));
      const Cells week = slots(t);
      if constexpr (Sweep::follows_tax) keep_for_gradient(week, step);
      if (damped && !Sweep::is_quick) [[unlikely]] {
        step.price = step.rebate = Sweep::Form::none();
        step.price.by[term::constant] = damping * step.price_gap;
        step.rebate.by[term::constant] = step.rebate_alone;
      }
      put_rule(week.from(slot::price_rule), moving, at.people, at.price, step.price);
      if constexpr (Levied) put_rule(week.from(slot::rebate_rule), moving, at.people, at.rebate, step.rebate);
    });
    result.welfare = select(moving, sweep.welfare(), result.welfare);
    result.residual = select(moving, sweep.residual(), result.residual);
  }

  // Calls visit(t, dU0/dp, weight, next week's weight) for each week of the path last found. A weight is dU0
  // by that week's three values.
  template <class Visit>
  EPISWEEP_INLINE void for_each_weighted_week(Visit visit) const {
    for_each_weighted_week(
        1, [](int /*t*/) { return -0.0; }, visit);
  }
  // The same for a multiple of U0, plus whatever gains by_shock(t) from a rise in that week's price.
  template <class ByShock, class Visit>
  EPISWEEP_INLINE void for_each_weighted_week(const N& multiple, ByShock by_shock, Visit visit) const {
    ByHealth<N> weight{multiple * (1 - e_.epsilon), multiple * e_.epsilon, 0};
    for (int t = 0; t < e_.horizon; ++t) {
      prefetch_slots(t + long_periods_ahead, slot::power, slot::price_rule);
      prefetch_slots(t + long_periods_ahead, slot::values_by_power, slot::next_values_by_cases);
      const Cells week = slots(t);
      const N shock = weigh(weight, week.from(slot::values_by_shock)) + by_shock(t);
      const ByHealth<N> next{
          e_.unvaccinated_discount * (weight.susceptible - shock),
          e_.staying(e_.dying(week[slot::people + 1])) * weight.infected + e_.caught_discount * shock,
          e_.vaccinated() * weight.susceptible + e_.cured() * weight.infected +
              e_.discount * weight.recovered + e_.price_by_recovered() * shock};
      visit(t, weigh(weight, week.from(slot::values_by_power)), weight, next);
      weight = next;
    }
  }

  template <bool Levied = true>
  EPISWEEP_INLINE TaxedPoint<N> point(int t) const {
    const Cells week = slots(t);
    return {{week[slot::people], week[slot::people + 1], week[slot::people + 2]},
            week[slot::price],
            Levied ? week[slot::rebate] : N(0),
            Levied ? week[slot::power] : N(1)};
  }

  EPISWEEP_INLINE Week<N> week(int t) const {
    prefetch_slots(t + long_periods_ahead, slot::tax, slot::price_rule);
    const TaxedPoint<N> at = point(t);
    const TaxedWeek<N> w = recall(t, at);
    const N& power = at.buying_power;
    return {at.people.susceptible,
            at.people.infected,
            at.people.susceptible * at.people.infected * w.contacts,
            slots(t)[slot::tax],
            {power * w.income.susceptible, power * w.income.infected, power * w.income.recovered},
            w.hours};
  }

  // This is a template, since nvcc 12.0 checks the call even where `if constexpr` discards it.
  template <class Step>
  static EPISWEEP_INLINE void keep_for_gradient(Cells week, const Step& step) {
    const auto& [healthy, sick, immune] = step.values;
    put_three(week.from(slot::values_by_power),
              {healthy.by[term::power], sick.by[term::power], immune.by[term::power]});
    put_three(week.from(slot::values_by_shock),
              {healthy.by[term::price_shock], sick.by[term::price_shock], immune.by[term::price_shock]});
    put_three(week.from(slot::next_values_by_cases), step.next_values_by_cases);
    week[slot::price_by_power] = step.price.by[term::power];
    week[slot::rebate_by_power] = step.rebate.by[term::power];
  }

 private:
  static EPISWEEP_INLINE void put_three(Cells cells, const ByHealth<N>& values) {
    cells[0] = values.susceptible;
    cells[1] = values.infected;
    cells[2] = values.recovered;
  }

  EPISWEEP_INLINE Mask is_untaxed(int t) const { return equal(slots(t)[slot::tax], 0); }

  // Calls visit(t, levied), forwards or backwards. A week is levied unless its shortcut serves every lane.
  template <int Step, class Visit>
  EPISWEEP_INLINE void for_each_week(Visit visit) const {
    const int end = Step > 0 ? e_.horizon : -1;
    for (int t = Step > 0 ? 0 : e_.horizon - 1; t != end;) {
      if constexpr (takes_shortcuts) {
        for (; t != end && !any(!is_untaxed(t)); t += Step) visit(t, std::false_type());
      }
      for (; t != end && (!takes_shortcuts || any(!is_untaxed(t))); t += Step) visit(t, std::true_type());
    }
  }

  EPISWEEP_INLINE TaxedWeek<N> recall(int t, const TaxedPoint<N>& at) const {
    if constexpr (takes_shortcuts) {
      const Cells kept = slots(t).from(slot::incomes);
      return {e_, at, {kept[0], kept[1], kept[2]}};
    } else {
      return {e_, at};
    }
  }

  EPISWEEP_INLINE TaxedWeek<N> recall(int t, const TaxedPoint<N>& at, TaxedWeek<N> untaxed) const {
    untaxed.recall_susceptibles(e_, at, slots(t)[slot::incomes]);
    return untaxed;
  }

  static EPISWEEP_INLINE N steady_rebate(const N& power) { return (1 - power) * root(power).inverse; }

  EPISWEEP_INLINE N steady_rule(Cells week, int entry) const {
    if (entry == slot::price_rule) return e_.steady_price();
    return entry == slot::rebate_rule ? steady_rebate(week[slot::power]) : N(0);
  }

  // Finds the path's residual and welfare, and leaves the rules as they are.
  EPISWEEP_PASS void check(Convergence<N>& result, const Mask& lanes) const {
    const auto untaxed = TaxedWeek<N>::untaxed(e_);
    TaxedValues<N> values(e_);
    for_each_week<-1>([&]<bool Levied>(int t, std::bool_constant<Levied> /*levied*/) EPISWEEP_INLINE_LAMBDA {
      prefetch_slots(t - long_periods_ahead, slot::power, slot::price_rule);
      const TaxedPoint<N> at = point<Levied>(t);
      const TaxedWeek<N> w = Levied ? recall(t, at) : recall(t, at, untaxed);
      values.template step_back<Levied>(at, w, TaxedSlopes<N>(e_, at, w));
    });
    result.welfare = select(lanes, values.welfare(), result.welfare);
    result.residual = select(lanes, values.residual(), result.residual);
  }

  template <int Terms>
  static EPISWEEP_INLINE void put_rule(Cells rule, const Mask& moving, const ByHealth<N>& people,
                                       const N& level, const Change<N, Terms>& step) {
    N intercept = level + step.by[term::constant] - step.by[term::susceptible] * people.susceptible -
                  step.by[term::infected] * people.infected;
    if constexpr (Terms > term::recovered)
      intercept = intercept - step.by[term::recovered] * people.recovered;
    // In float64 and for a given policy, nothing comes back to the rules of a lane that has stopped.
    const auto put = [&](int entry, const N& value) {
      rule[entry] = N::lanes > 1 && (ForPlanner || N::is_single) ? select(moving, value, rule[entry]) : value;
    };
    put(0, intercept);
    EPISWEEP_UNROLL
    for (int state = term::susceptible; state <= term::recovered; ++state)
      put(state, state < Terms ? step.by[state % Terms] : N(0));
  }

  Economy<N> e_;
  Cells scratch_;
};

}  // namespace episweep::kernels::sir_macro
