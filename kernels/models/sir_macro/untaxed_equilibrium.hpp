// The equilibrium with no policy: a fixed point in the weekly price of infection, lambda.
//
// Newton's method costs O(horizon) here, as in differential dynamic programming. A backward pass carries the
// values of being susceptible and infected as affine functions of (S, I) around the last path, which gives
// each week a rule for lambda; a forward pass runs the exact model under those rules.
//
// Each pass overwrites a week's three numbers: the forward pass turns a rule (intercept, slope
// in S, slope in I) into a point (lambda, S, I), and the backward pass turns it back.
//
// The first two steps are far from needing float64, so they always run in single precision, at twice the
// lanes.
#pragma once

#include "models/sir_macro/recorder.hpp"
#include "numbers/asinh.hpp"

namespace episweep::kernels::sir_macro {

template <class N>
class UntaxedEquilibrium {
  using Mask = MaskOf<N>;

 public:
  static constexpr bool taxed = false;
  // A GPU is short of bandwidth and recomputes the hours; a CPU is short of instructions and keeps them.
  static constexpr bool keeps_hours = N::lanes > 1;
  static constexpr int numbers_per_week = keeps_hours ? 4 : 3;
  static constexpr int rough_steps = 2;

  // The second half is for the single-precision steps, whose packs are half the size.
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return numbers_per_week * (longest_horizon + (longest_horizon + 1) / 2);
  }

  EPISWEEP_INLINE UntaxedEquilibrium(const Economy<N>& economy, Scratch<N> scratch)
      : e_(economy),
        scratch_(scratch),
        exposure_(economy.shopping * economy.productivity + economy.working),
        half_exposure_(0.5 * exposure_),
        staying_(1 - economy.exit_rate),
        sick_flow_(log(economy.productivity) -
                   economy.uncured_discount * economy.death_rate * economy.life_value) {}

  // The first Newton steps, in single precision. Returns their rules, which start at the same place in every
  // scenario's scratch (see Scratch::as).
  static EPISWEEP_INLINE Scratch<Narrow<N>> start(const Economy<N>& economy, Scratch<N> scratch,
                                                  int longest_horizon) {
    const Scratch<Narrow<N>> rules =
        scratch.from(N::is_single ? 0 : numbers_per_week * longest_horizon).template as<Narrow<N>>();
    UntaxedEquilibrium<Narrow<N>>(convert_economy<Narrow<N>>(economy), rules).take_rough_steps();
    return rules;
  }

  template <int Parts>
  EPISWEEP_PASS Convergence<N> finish(Scratch<Narrow<N>, Parts> rules) const {
    simulate(rules, e_.horizon, e_.horizon);
    Convergence<N> result{1 + rough_steps};
    newton(result);
    return result;
  }

  // Runs damped iteration from the steady state, for the lanes that have not converged. Returns true if the
  // allowance ran out first, and then the same result takes it up again.
  EPISWEEP_PASS bool damp(Convergence<N>& result, int allowance) const {
    constexpr int instructions_a_week = 150;
    const auto unsettled = [&] { return (result.residual > e_.tolerance) && is_finite(result.residual); };
    Mask moving = result.sweeps == 0 ? !result.converged(e_) : unsettled();
    if (!any(moving)) return false;
    for (int t = 0; result.sweeps == 0 && t < e_.horizon; ++t)
      put(t, select(moving, e_.steady_price(), point(t).price), 0, 0);
    for (; allowance > 0; allowance -= instructions_a_week * e_.horizon) {
      simulate(scratch_, e_.horizon, e_.horizon);
      result.passes += indicator(moving);
      evaluate<false>(result, moving);
      moving = unsettled();
      if (++result.sweeps == max_damped_passes || !any(moving)) return false;
      evaluate<true>(result, moving);
    }
    return true;
  }

  // These start from the steady state's price. After an epidemic the problem is all but linear, so the first
  // step leaves the later weeks to the second.
  EPISWEEP_INLINE void take_rough_steps() const {
    for (int taken = 0, ruled_weeks = 0; taken < rough_steps; ++taken) {
      const int weeks = taken == 0 && epidemic_weeks < e_.horizon ? epidemic_weeks : e_.horizon;
      simulate(scratch_, weeks, ruled_weeks);
      improve(Mask::all(true), weeks);
      ruled_weeks = weeks;
    }
  }

  struct Point {
    N price;
    N susceptible;
    N infected;
  };

  EPISWEEP_INLINE Point point(int t) const {
    const Scratch<N> week = scratch_.from(numbers_per_week * t);
    return {week[0], week[1], week[2]};
  }

  EPISWEEP_INLINE Week<N> week(int t) const {
    prefetch_week(scratch_, t + short_periods_ahead, e_.horizon);
    const Point at = point(t);
    const N hours = recall(t, at).hours;
    return {at.susceptible,
            at.infected,
            at.susceptible * at.infected * contacts(hours),
            0,
            {hours, e_.productivity, 1},
            {hours, 1, 1}};
  }

  EPISWEEP_PASS N peak_infected() const {
    N peak = 0;
    for (int t = 0; t < e_.horizon; ++t) peak = max(peak, point(t).infected);
    return peak;
  }

 private:
  struct Response {
    N hours;
    N half_q;
    N slope;  // of hours in q / 2
  };
  // A value and its slopes in S and I.
  struct Affine {
    N level;
    N by_susceptible;
    N by_infected;
  };

  template <class Weeks>
  static EPISWEEP_INLINE void prefetch_week(Weeks weeks, int t, int count) {
    weeks.prefetch_row(t, count, numbers_per_week, 0, numbers_per_week);
  }

  EPISWEEP_INLINE void put(int t, const N& first, const N& second, const N& third) const {
    const Scratch<N> week = scratch_.from(numbers_per_week * t);
    week[0] = first;
    week[1] = second;
    week[2] = third;
  }

  // The susceptibles' hours solve n - 1/n = q = lambda I (a1 phi + a2)
  EPISWEEP_INLINE Response respond(const Point& at) const {
    const N half_q = at.price * (at.infected * half_exposure_);
    const Root<N> radical = root(half_q * half_q + 1);
    const N hours = half_q + radical.value;
    return {hours, half_q, hours * radical.inverse};
  }

  EPISWEEP_INLINE Response recall(int t, const Point& at) const {
    if constexpr (!keeps_hours) return respond(at);
    const N half_q = at.price * (at.infected * half_exposure_);
    const N& hours = scratch_[numbers_per_week * t + 3];
    return {hours, half_q, hours * rough_inverse(hours - half_q)};
  }

  // Returns tau / I.
  EPISWEEP_INLINE N contacts(const N& hours) const { return exposure_ * hours + e_.elsewhere; }

  // ln n + (1 - n^2) / 2, which is asinh(q / 2) - n q / 2. The series reaches to hours cut by 38%.
  static EPISWEEP_INLINE N utility(const Response& r) {
    const N square = r.half_q * r.half_q;
    const N near = r.half_q * ((1 - r.hours) + square * asinh_series(square));
    const Mask is_far = square > asinh_series_limit;
    if (any(is_far)) [[unlikely]]
      return select(is_far, log(r.hours) - r.half_q * r.hours, near);
    return near;
  }

  // Each lane steps until its own next error looks small enough, then waits for the others, so that one check
  // serves them all and no lane's result depends on its neighbours.
  EPISWEEP_INLINE void newton(Convergence<N>& result) const {
    // In float64 every lane takes a step, so that its last path comes from the code that freezing repeats.
    N step = N::is_single ? 0 : 1;
    // The error after a step is usually under a 400th of the step squared. If not, the check says so.
    const N small_step_squared = 400 * e_.tolerance;
    for (Mask moving = Mask::all(true);;) {
      moving = moving && (step * step > small_step_squared) && (result.passes < max_newton_passes);
      if (!any(moving)) {
        evaluate<false>(result, moving);
        moving = !result.converged(e_) && (result.passes < max_newton_passes);
        if (!any(moving)) return;
      }
      step = improve(moving, e_.horizon);
      simulate(scratch_, e_.horizon, e_.horizon);
      result.passes += indicator(moving);
    }
  }

  // Runs the model forwards, which turns rules into points. A rule with no slopes gives the same point again,
  // bit for bit, which freezes a lane. Weeks that have no rule yet take the steady state's price.
  template <class Rules>
  EPISWEEP_PASS void simulate(Rules rules, int weeks, int ruled_weeks) const {
    const N steady_price = e_.steady_price();
    N susceptible = 1 - e_.epsilon;
    N infected = e_.epsilon;
    for (int t = 0; t < weeks; ++t) {
      prefetch_week(rules, t + short_periods_ahead, ruled_weeks);
      const Rules rule = rules.from(numbers_per_week * t);
      Point at{steady_price, susceptible, infected};
      if (t < ruled_weeks)
        at.price = convert<N>(rule[0]) + convert<N>(rule[1]) * susceptible + convert<N>(rule[2]) * infected;
      put(t, at.price, susceptible, infected);
      const N hours = respond(at).hours;
      if constexpr (keeps_hours) scratch_[numbers_per_week * t + 3] = hours;
      // Each week waits for the last one's hours, so they enter in the final operation.
      const N meetings = susceptible * infected;
      const N cases_by_hours = meetings * exposure_;
      const N other_cases = meetings * e_.elsewhere;
      susceptible = (susceptible - other_cases) - cases_by_hours * hours;
      infected =
          (infected * (staying_ - e_.kappa * infected * infected) + other_cases) + cases_by_hours * hours;
    }
  }

  // The exact backward pass: how far the prices used are from those the values imply. With Relax it also
  // turns the points into rules a little closer to the implied prices.
  template <bool Relax>
  EPISWEEP_PASS void evaluate(Convergence<N>& result, const Mask& moving) const {
    N susceptible_value = 0;
    N infected_value = e_.final_infected_value;
    N error = 0;
    N scale = smallest_price_scale;
    for (int t = e_.horizon - 1; t >= 0; --t) {
      prefetch_week(scratch_, t - short_periods_ahead, e_.horizon);
      const Point at = point(t);
      const Response response = recall(t, at);
      const N spared = e_.unvaccinated_discount * susceptible_value;
      const N implied = e_.caught_discount * infected_value - spared;
      error = max(error, abs(implied - at.price));
      scale = max(scale, abs(implied));
      if constexpr (Relax) put(t, select(moving, at.price + damping * (implied - at.price), at.price), 0, 0);
      const N overload = e_.kappa * at.infected * at.infected;
      susceptible_value = utility(response) + spared + implied * (at.infected * contacts(response.hours));
      infected_value = sick_flow_ + e_.uncured_discount * (staying_ * infected_value -
                                                           overload * (infected_value + e_.life_value));
    }
    result.welfare = (1 - e_.epsilon) * susceptible_value + e_.epsilon * infected_value;
    // A NaN anywhere reaches the welfare, though `max` drops it.
    result.residual = select(is_finite(result.welfare), error / scale, not_a_number);
  }

  // Turns points into Newton's rules, and returns the size of the step relative to the steady state's price.
  EPISWEEP_PASS N improve(const Mask& moving, int weeks) const {
    const N& spared_weight = e_.unvaccinated_discount;
    Affine healthy{0, 0, 0};
    Affine sick{weeks == e_.horizon ? e_.final_infected_value : e_.steady_infected_value, 0, 0};
    N largest_step = 0;
    for (int t = weeks - 1; t >= 0; --t) {
      prefetch_week(scratch_, t - short_periods_ahead, e_.horizon);
      const Point at = point(t);
      const Response response = recall(t, at);
      const N contact = contacts(response.hours);
      const N risk = at.infected * contact;
      const N crowding = e_.kappa * at.infected;
      const N overload = crowding * at.infected;
      const N staying = staying_ - overload;
      const N carried = staying - 2 * overload;  // dI'/dI

      // New cases T respond to S (by `risk`), to I and to lambda.
      const N caution = at.susceptible * exposure_ * (at.infected * half_exposure_) * response.slope;
      const N cases_by_price = caution * at.infected;
      const N cases_by_infected = at.susceptible * contact + caution * at.price;

      // lambda = w_i Ui' - w_s Us', where next week's state depends on lambda through T.
      const N price_by_next_s =
          e_.caught_discount * sick.by_susceptible - spared_weight * healthy.by_susceptible;
      const N price_by_next_i = e_.caught_discount * sick.by_infected - spared_weight * healthy.by_infected;
      const N price_by_cases = price_by_next_i - price_by_next_s;
      const N loop_gain = price_by_cases * cases_by_price;
      // Slopes only steer the next step, so four digits of this small term and of `slope` are enough.
      const N feedback = 1 + loop_gain * rough_inverse(1 - loop_gain);
      const Affine step{
          (e_.caught_discount * sick.level - spared_weight * healthy.level - at.price) * feedback,
          (price_by_next_s + price_by_cases * risk) * feedback,
          (price_by_next_i * carried + price_by_cases * cases_by_infected) * feedback};
      const N price = at.price + step.level;
      put(t,
          select(moving, price - step.by_susceptible * at.susceptible - step.by_infected * at.infected,
                 at.price),
          select(moving, step.by_susceptible, 0), select(moving, step.by_infected, 0));
      largest_step = max(largest_step, abs(step.level));

      // Next week's values as functions of this week's state, under that rule.
      const Affine cases{cases_by_price * step.level, risk + cases_by_price * step.by_susceptible,
                         cases_by_infected + cases_by_price * step.by_infected};
      const Affine next_healthy = pull_back(healthy, cases, carried);
      const Affine next_sick = pull_back(sick, cases, carried);

      // Hours are optimal, so their own change drops out of the susceptibles' value.
      healthy = {utility(response) + spared_weight * next_healthy.level + risk * price,
                 spared_weight * next_healthy.by_susceptible + risk * step.by_susceptible,
                 spared_weight * next_healthy.by_infected + risk * step.by_infected + at.price * contact};
      const N loss_by_infected = crowding * (next_sick.level + e_.life_value);
      sick = {
          sick_flow_ + e_.uncured_discount * (staying_ * next_sick.level - loss_by_infected * at.infected),
          e_.uncured_discount * staying * next_sick.by_susceptible,
          e_.uncured_discount * (staying * next_sick.by_infected - 2 * loss_by_infected)};
    }
    return largest_step / max(abs(e_.steady_price()), smallest_price_scale);
  }

  // dS' = dS - dT and dI' = carried dI + dT
  static EPISWEEP_INLINE Affine pull_back(const Affine& next, const Affine& cases, const N& carried) {
    const N by_cases = next.by_infected - next.by_susceptible;
    return {next.level + by_cases * cases.level, next.by_susceptible + by_cases * cases.by_susceptible,
            next.by_infected * carried + by_cases * cases.by_infected};
  }

  Economy<N> e_;
  Scratch<N> scratch_;
  N exposure_;  // a1 phi + a2
  N half_exposure_;
  N staying_;    // 1 - g
  N sick_flow_;  // ln phi - beta (1 - delta_c) pi_d U*
};

}  // namespace episweep::kernels::sir_macro
