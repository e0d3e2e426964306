// The search for the optimal policy by differential dynamic programming, as a climber for
// search/multi_start.hpp.
//
// A Riccati sweep over planners_week.hpp's model gives each week a step in its tax, and a feedback on S and
// I. A trial runs the model under that feedback, so the epidemic stays near the plan however early a tax
// changes. The variable is buying power, p = 1 / (1 + mu), in which a tax's cost is concave and contacts all
// but linear.
//
// A trial's equilibrium is only approached. The steps shrink, and the equilibrium converges along with them.
#pragma once

#include "models/sir_macro/planners_week.hpp"
#include "models/sir_macro/tax_bounds.hpp"

namespace episweep::kernels::sir_macro {

template <class N>
class NewtonSearch {
  using Mask = MaskOf<N>;
  using Equilibrium = TaxedEquilibrium<N, true>;

  // These numbers come first in scratch. The taxes, the plan and the equilibrium follow.
  struct State {
    Scratch<N> cells;
    N& value = cells[0];
    N& value_error = cells[1];
    N& residual = cells[2];
    N& steps = cells[3];
    N& running = cells[4];
    N& length = cells[5];        // of the next step
    N& stiffening = cells[6];    // added to each week's curvature after a failed trial (Levenberg's method)
    N& bend = cells[7];          // the least concavity of a week in the present model; a plain tax has 1/2
    N& earlier_bend = cells[8];  // the same where the earlier climbs ended
    N& unmodelled = cells[9];    // how far the plan has moved since its model was made
    Scratch<N> trial = cells.from(10);  // how far an unfinished trial has got
    static constexpr int size = 10 + Convergence<N>::scratch_size;
  };
  // Each week of the best plan so far has these entries.
  enum Entry : int {
    power_at,
    susceptible_at,
    infected_at,
    price_at,
    rebate_at,
    gradient_at,
    susceptible_slopes_at,  // of next week's S and ln I, by this week's S, ln I and p
    infected_slopes_at = susceptible_slopes_at + 3,
    curvature_at = infected_slopes_at + 3,
    step_at = curvature_at + 6,
    feedback_at,
    entries = feedback_at + 2
  };

 public:
  // float32 finds the basins, and float64 refines the better one.
  static constexpr int starts = N::is_single ? TaxBounds<N>::guesses : 1;
  static constexpr double tolerance = N::is_single ? rough_policy_tolerance : policy_tolerance;
  static constexpr double value_noise = N::is_single ? 3e-6 : 1e-12;
  static constexpr double tie = value_noise;
  static constexpr double joining_distance = 0.03;
  static constexpr int review_steps = 0;
  static constexpr int patience = N::is_single ? 12 : 6;
  static constexpr int max_steps = 60;

  static EPISWEEP_INLINE int scratch_size(int horizon) {
    return State::size + (1 + entries + Equilibrium::numbers_per_week) * horizon;
  }

  EPISWEEP_INLINE NewtonSearch(const Lanes<N>& lanes, const Economy<N>& economy, Scratch<N> scratch)
      : lanes_(lanes),
        e_(economy),
        bounds_(lanes),
        least_power_(1 / (1 + bounds_.highest())),
        most_power_(1 / (1 + bounds_.lowest())),
        scratch_(scratch),
        equilibrium_(economy, scratch.from(State::size + (1 + entries) * economy.horizon)) {}

  EPISWEEP_INLINE int size() const { return e_.horizon; }
  EPISWEEP_INLINE Scratch<N> point() const { return scratch_.from(State::size); }  // in taxes
  EPISWEEP_INLINE N value() const { return state().value; }
  EPISWEEP_INLINE N residual() const { return state().residual; }
  EPISWEEP_INLINE N steps() const { return state().steps; }
  EPISWEEP_INLINE Mask running() const { return state().running > 0; }
  EPISWEEP_INLINE void stop(const Mask& lanes) const { state().running = indicator(running() && !lanes); }
  // Where people react strongly, a small tax can do harm and a large one good. Then the week in which a
  // policy ends is a choice among many optima.
  EPISWEEP_INLINE Mask was_concave() const { return min(state().earlier_bend, state().bend) > 0.1; }

  EPISWEEP_PASS void begin(int start) const {
    const N guess = TaxBounds<N>::guess(start, e_);
    for (int t = 0; t < e_.horizon; ++t) {
      const N wanted = N::is_single ? guess : lanes_.read_path(path::chosen_rates, t);
      equilibrium_.begin_week(t, point()[t] = clamp(wanted, bounds_.lower(t), bounds_.upper(t)));
      for (int i = 0; i < entries; ++i) plan(t)[i] = 0;
      plan(t)[power_at] = equilibrium_.slots(t)[slot::power];
    }
    state().earlier_bend = start == 0 ? N(1) : min(state().earlier_bend, state().bend);
    state().bend = 1;
    state().value = -infinity;
    state().residual = state().unmodelled = infinity;
    state().steps = state().value_error = 0;
    state().stiffening = N::is_single ? 1 : 0;
    state().running = state().length = 1;
    Convergence<N>().save(state().trial);
  }

  // Works on one trial. The cost is taken to be the same each time, or a warp's threads would not all take as
  // many steps in a round, and the others would wait for them.
  EPISWEEP_PASS bool take_step(bool is_first, int& allowance) const {
    constexpr int instructions_a_week = N::is_single ? 1900 : 1600;
    allowance -= instructions_a_week * e_.horizon;
    const Mask active = running();
    Convergence<N> trial = Convergence<N>::load(state().trial);
    const bool is_done = try_step(trial, active, is_first);
    (is_done ? Convergence<N>() : trial).save(state().trial);
    if (!is_done) return false;
    state().steps += indicator(active);
    const N error = (value_noise + trial.residual * trial.residual) * (1 + abs(trial.welfare));
    const Mask found = trial.residual <= loosest_equilibrium;
    const Mask accepted = active && found && (trial.welfare >= value() - state().value_error - error);
    restore_plan(active && !accepted);
    state().value = select(accepted, trial.welfare, value());
    state().value_error = select(accepted, error, state().value_error);
    N length = state().length;
    if (any(accepted)) {
      length = select(accepted, adopt_trial(accepted, trial.residual), length);
      update_model(accepted && (state().unmodelled > 0.02));
    }
    const N stiffening = state().stiffening;
    state().stiffening =
        select(accepted, select(stiffening > 0.1, 0.3 * stiffening, 0), max(4 * stiffening, 2));
    plan_step();
    state().length = length;
    state().running = indicator(active && (residual() > tolerance) && (length > 1e-3) && (stiffening < 1e6) &&
                                is_finite(value()));
    return true;
  }

 private:
  EPISWEEP_INLINE State state() const { return {scratch_}; }
  static constexpr double loosest_equilibrium = 0.02;  // its residual, for a trial to be judged

  EPISWEEP_INLINE Scratch<N> plan(int t) const {
    return scratch_.from(State::size + e_.horizon + entries * t);
  }
  EPISWEEP_INLINE void prefetch_plan(int t, int first, int end) const {
    plan(0).prefetch_row(t, e_.horizon, entries, first, end);
  }
  EPISWEEP_INLINE N least_power(int t) const { return select(bounds_.allows(t), least_power_, 1); }
  EPISWEEP_INLINE N most_power(int t) const { return select(bounds_.allows(t), most_power_, 1); }

  // Where the buying power is at a bound, this returns that bound on the tax exactly.
  EPISWEEP_INLINE N tax_of(int t, const N& power) const {
    return select(power <= least_power(t), bounds_.upper(t),
                  select(power >= most_power(t), bounds_.lower(t), (1 - power) / power));
  }

  // Returns true if the trial is ready to be judged. Few need more than two passes, and on a GPU those go
  // on at the next call, while their neighbours begin another trial.
  EPISWEEP_INLINE bool try_step(Convergence<N>& trial, const Mask& active, bool is_first) const {
    constexpr int most_passes = 7;
    constexpr int passes_at_once = 2;
    const N length = state().length;
    const N wanted = clamp(0.03 * residual(), tolerance, loosest_equilibrium);
    for (int pass = 0;; ++pass, ++trial.sweeps) {
      const Mask moving = active && (trial.residual > wanted);
      if (trial.sweeps == most_passes || !any(moving)) return true;
      if (pass == passes_at_once) return false;
      const bool steers = trial.sweeps == 0 && !is_first;
      equilibrium_.simulate(
          [&](int t, const ByHealth<N>& people) {
            if (steers) steer(t, people, length);
            return equilibrium_.rules_in_order(t);
          },
          moving);
      if (trial.sweeps == 0) {
        // The first path is seldom near enough, so it is not worth a gradient.
        equilibrium_.template improve<term::for_quick_step>(trial, moving, false);
        trial.residual = infinity;
      } else {
        equilibrium_.improve(trial, moving, false);
      }
    }
  }

  EPISWEEP_INLINE void steer(int t, const ByHealth<N>& people, const N& length) const {
    prefetch_plan(t + long_periods_ahead, power_at, price_at);
    prefetch_plan(t + long_periods_ahead, step_at, entries);
    equilibrium_.prefetch_slots(t + long_periods_ahead, slot::steady_rebate, slot::price_by_power);
    const Scratch<N> planned = plan(t);
    // This is the change in ln I to second order, and it is never beyond 2.
    const N growth =
        2 * (people.infected - planned[infected_at]) / (people.infected + planned[infected_at] + tiny);
    const N wanted = planned[power_at] + length * planned[step_at] +
                     planned[feedback_at] * (people.susceptible - planned[susceptible_at]) +
                     planned[feedback_at + 1] * growth;
    equilibrium_.change_power(t, clamp(wanted, least_power(t), most_power(t)));
  }

  // A failed trial's rules are a poor guess for the next, so these lanes get the plan's own prices back.
  EPISWEEP_PASS void restore_plan(const Mask& lanes) const {
    for (int t = 0; any(lanes) && t < e_.horizon; ++t) {
      prefetch_plan(t + short_periods_ahead, power_at, gradient_at);
      equilibrium_.prefetch_slots(t + short_periods_ahead, slot::rebate_rule, slot::price_by_power);
      const Scratch<N> week = equilibrium_.slots(t);
      equilibrium_.change_power(t, select(lanes, plan(t)[power_at], week[slot::power]));
      for (int i = slot::price_rule; i < slot::count; ++i) keep(lanes, week[i], 0);
      keep(lanes, week[slot::price_rule], plan(t)[price_at]);
      keep(lanes, week[slot::rebate_rule], plan(t)[rebate_at]);
    }
  }

  // Returns the next step's length. Where the model's curvature is off, the slopes before and after this step
  // show by how much.
  EPISWEEP_PASS N adopt_trial(const Mask& accepted, const N& equilibrium_residual) const {
    N before = 0;
    N after = 0;
    N largest_move = 0;
    N sickness = tiny;
    N more_sickness = 0;
    N residual = equilibrium_residual;
    N inverse_weight = TaxBounds<N>::first_inverse_weight;
    equilibrium_.for_each_weighted_week([&](int t, const N& gradient, const ByHealth<N>& /*weight*/,
                                            const ByHealth<N>& /*next*/) {
      prefetch_plan(t + long_periods_ahead, power_at, price_at);
      prefetch_plan(t + long_periods_ahead, gradient_at, gradient_at + 1);
      const Scratch<N> planned = plan(t);
      const TaxedPoint<N> at = equilibrium_.point(t);
      const N move = at.buying_power - planned[power_at];
      before += move * planned[gradient_at];
      after += move * gradient;
      largest_move = max(largest_move, abs(move));
      sickness += at.people.infected;
      more_sickness += at.people.infected - planned[infected_at];
      const N tax = tax_of(t, at.buying_power);
      residual = max(residual,
                     abs(clamp(tax - inverse_weight * gradient, bounds_.lower(t), bounds_.upper(t)) - tax));
      inverse_weight = TaxBounds<N>::next_inverse_weight(inverse_weight, e_);
      keep(accepted, point()[t], tax);
      keep(accepted, planned[power_at], at.buying_power);
      keep(accepted, planned[susceptible_at], at.people.susceptible);
      keep(accepted, planned[infected_at], at.people.infected);
      keep(accepted, planned[price_at], at.price);
      keep(accepted, planned[rebate_at], at.rebate);
      keep(accepted, planned[gradient_at], gradient);
    });
    // Under suppression, deaths are far more sensitive to the taxes than welfare is.
    if constexpr (N::is_single) residual = max(residual, 0.2 * abs(more_sickness) / sickness);
    keep(accepted, state().residual, select(is_finite(after), residual, infinity));
    state().unmodelled += select(accepted, largest_move, 0);
    const N ratio = select((before > 0) && (before > after), before / (before - after), 2);
    return min(state().length * clamp(ratio, 0.5, 2), 1);
  }

  // The model is made one SIMD register at a time, since two would spill.
  EPISWEEP_PASS void update_model(const Mask& lanes) const {
    constexpr int parts = N::lanes / Part<N>::lanes;
    keep(lanes, state().unmodelled, 0);
    for (int k = 0; k < parts; ++k) {
      const MaskOf<Part<N>> due{{{lanes.parts[k]}}};
      if (!any(due)) continue;
      const Economy<Part<N>> economy = convert_economy<Part<N>>(e_, k * Part<N>::lanes);
      const auto part = [k](Scratch<N> cells) { return cells.template as<Part<N>, parts>(k); };
      Part<N> bend = convert<Part<N>>(state().bend, k * Part<N>::lanes);
      bend = select(due, model_weeks(economy, part(equilibrium_.slots(0)), part(plan(0)), due), bend);
      state().bend.parts[k] = bend.parts[0];
    }
  }

  // Returns the least bend.
  template <class P, int Parts>
  static EPISWEEP_INLINE P model_weeks(const Economy<P>& exact, Scratch<P, Parts> slots,
                                       Scratch<P, Parts> plans, const MaskOf<P>& lanes) {
    // The model only steers, so one lane makes it in float32, which keeps it within a GPU's registers.
    using Rough = std::conditional_t<P::lanes == 1, Pack<float>, P>;
    const auto rough = [](const P& value) { return convert<Rough>(value); };
    const auto rough_three = [&](const ByHealth<P>& three) {
      return ByHealth<Rough>{rough(three.susceptible), rough(three.infected), rough(three.recovered)};
    };
    const Economy<Rough> economy = convert_economy<Rough>(exact);
    const TaxedEquilibrium<P, true, Parts> equilibrium(exact, slots);
    Rough bend = 1;
    equilibrium.for_each_weighted_week([&](int t, const P& /*gradient*/, const ByHealth<P>& weight,
                                           const ByHealth<P>& next) EPISWEEP_INLINE_LAMBDA {
      equilibrium.prefetch_slots(t + long_periods_ahead, slot::price_by_power, slot::values_by_power);
      equilibrium.prefetch_slots(t + long_periods_ahead, slot::next_values_by_cases, slot::planners_count);
      const auto week = equilibrium.slots(t);
      const TaxedPoint<P> at = equilibrium.point(t);
      const PlannersWeek<Rough> model(
          economy, {rough_three(at.people), rough(at.price), rough(at.rebate), rough(at.buying_power)}, week,
          rough_three(weight), rough(weigh(next, week.from(slot::next_values_by_cases))));
      const auto put = [&](int entry, const Rough& value) {
        keep(lanes, plans[entries * t + entry], convert<P>(value));
      };
      EPISWEEP_UNROLL
      for (int i = 0; i < 3; ++i) {
        put(susceptible_slopes_at + i, model.next_susceptible[i]);
        put(infected_slopes_at + i, model.next_infected[i]);
      }
      EPISWEEP_UNROLL
      for (int i = 0; i < 6; ++i) put(curvature_at + i, model.curvature[i]);
      bend = min(bend, model.bend);
    });
    return convert<P>(bend);
  }

  // Runs the Riccati sweep, with the bounds as an active set. With z = (dS, d ln I), the later weeks gain
  // v z + z P z / 2. With F the slopes of next week's z in (z, dp), and H the week's curvature, this week's
  // model has the curvature Q = H + F' P F and the slope q = gradient + F' v. Its best step is
  // dp = -(q_p + Q_pz z) / Q_pp, and putting that in gives the v and P of the week before.
  EPISWEEP_PASS void plan_step() const {
    Array<N, 2> v{{0, 0}};
    Array<N, 3> p{{0, 0, 0}};
    const N stiffening = state().stiffening;
    for (int t = e_.horizon - 1; t >= 0; --t) {
      prefetch_plan(t - long_periods_ahead, power_at, power_at + 1);
      prefetch_plan(t - long_periods_ahead, gradient_at, step_at);
      const Scratch<N> planned = plan(t);
      const Scratch<N> hessian = planned.from(curvature_at);
      const Scratch<N> s = planned.from(susceptible_slopes_at);
      const Scratch<N> i = planned.from(infected_slopes_at);
      const auto later = [&](int a, int b) {
        return (p[0] * s[a] + p[1] * i[a]) * s[b] + (p[1] * s[a] + p[2] * i[a]) * i[b];
      };
      // Far from an optimum the model need not be concave. Then the later weeks' curvature is dropped.
      const N plain = min(hessian[5], -1e-4) * (1 + stiffening);
      const Mask concave = plain + later(2, 2) < 0.2 * plain;
      const auto curvature = [&](int pair, int a, int b) {
        return select(concave, hessian[pair] + later(a, b), 0);
      };
      const N by_power = select(concave, plain + later(2, 2), plain);
      const Array<N, 2> crossed{{curvature(2, 0, 2), curvature(4, 1, 2)}};
      const N slope = planned[gradient_at] + v[0] * s[2] + v[1] * i[2];
      const N inverse = -1 / by_power;
      const N power = planned[power_at];
      const N wanted = clamp(slope * inverse, -0.3 * power, 0.7 * power);
      const N step = clamp(wanted, least_power(t) - power, most_power(t) - power);
      const N freedom = select(equal(step, wanted) && bounds_.allows(t), inverse, 0);
      const Array<N, 2> feedback{{freedom * crossed[0], freedom * crossed[1]}};
      const N left = slope + by_power * step;
      v = {{v[0] * s[0] + v[1] * i[0] + crossed[0] * step + feedback[0] * left,
            v[0] * s[1] + v[1] * i[1] + crossed[1] * step + feedback[1] * left}};
      p = {{curvature(0, 0, 0) + crossed[0] * feedback[0], curvature(1, 0, 1) + crossed[0] * feedback[1],
            curvature(3, 1, 1) + crossed[1] * feedback[1]}};
      planned[step_at] = step;
      planned[feedback_at] = feedback[0];
      planned[feedback_at + 1] = feedback[1];
    }
  }

  // A pack of one lane need not read the cell.
  template <class P>
  static EPISWEEP_INLINE void keep(const MaskOf<P>& lanes, P& cell, const std::type_identity_t<P>& value) {
    if constexpr (P::lanes > 1) {
      cell = select(lanes, value, cell);
    } else if (any(lanes)) {
      cell = value;
    }
  }

  const Lanes<N>& lanes_;
  Economy<N> e_;
  TaxBounds<N> bounds_;
  N least_power_;
  N most_power_;
  Scratch<N> scratch_;
  Equilibrium equilibrium_;
};

}  // namespace episweep::kernels::sir_macro
