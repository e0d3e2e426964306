// The planner's problem, as an objective for the optimiser. The variables are each week's consumption, then
// each week's health spending.
#pragma once

#include "models/sair_spending/adjoint.hpp"

namespace episweep::kernels::sair_spending {

template <class N>
class Planner {
  using Mask = MaskOf<N>;
  static constexpr int week_length = 7;
  static constexpr int stored = Backward<N>::stored;
  // Scratch has the last evaluation: these, then a pair for each week, then each day's state. The forward
  // pass leaves a week's outlay and contact rate in its pair, and the adjoint replaces them with their gains.
  enum Found : int { is_ready_at, welfare_at, pairs_at };

 public:
  static constexpr double tolerance = 1e-6;
  static constexpr double value_noise = 3e-7;
  static constexpr double tie = 1e-6;
  static constexpr double longest_move = 0.05;
  static constexpr double joining_distance = 5e-3;
  static constexpr int starts = 2;
  static constexpr int review_steps = 20;
  static constexpr int max_steps = 4000;  // a plan that rides the bed limit takes over a thousand

  static EPISWEEP_INLINE int week_count(int days) { return (days + week_length - 1) / week_length; }
  static EPISWEEP_INLINE int variables(int days) { return 2 * week_count(days); }
  static EPISWEEP_INLINE int scratch_size(int days) { return pairs_at + variables(days) + stored * days; }

  // A search integrates loosely. Welfare loses only the square of the gradient's error, and is recorded at
  // the sweep's tolerance.
  EPISWEEP_INLINE Planner(const Lanes<N>& lanes, Scratch<N> scratch, double search_tolerance = 1e-6)
      : lanes_(lanes),
        e_(lanes),
        scratch_(scratch),
        days_(lanes.periods()),
        weeks_(week_count(days_)),
        step_budget_(read_step_budget(lanes, sair::column::step_budget)),
        search_tolerance_(search_tolerance) {}

  EPISWEEP_INLINE int size() const { return 2 * weeks_; }
  EPISWEEP_INLINE N lower(int i) const { return i < weeks_ ? 1e-3 : 0; }
  EPISWEEP_INLINE N upper(int i) const { return i < weeks_ ? 10 : 1; }

  // Consumption's is that of ln C. Spending's is that of its effect on transmission, where that just pays.
  EPISWEEP_INLINE N inverse_curvature(int i, const N& x) const {
    constexpr double weeks_a_year = days_a_year / week_length;
    const N effect = max(e_.effect, 1);
    return weeks_a_year * (i < weeks_ ? x * x : e_.steady_consumption * (1 + effect * x) / (2 * effect));
  }

  EPISWEEP_INLINE void hold(Scratch<N> plan, const N& consumption, const N& spending) const {
    for (int week = 0; week < weeks_; ++week) {
      plan[week] = consumption;
      plan[weeks_ + week] = spending;
    }
  }

  // Start 0 spends enough to stop the epidemic growing, out of consumption. Start 1 lets it run, and is the
  // slower climb.
  EPISWEEP_INLINE void begin(int start, Scratch<N> plan) const {
    const N suppressing = (e_.disease.transmission / e_.disease.exit_rate() - 1) / max(e_.effect, 1e-9);
    const N spending = start == 1 ? N(0) : clamp(suppressing, 0, 0.5 * e_.steady_consumption);
    hold(plan, e_.steady_consumption - spending, spending);
    scratch_[is_ready_at] = 0;
  }

  // Does the whole evaluation, and asks to be called again. So on a card none of the optimiser's numbers wait
  // in the registers that the adjoint needs.
  EPISWEEP_INLINE bool approach(Scratch<N> plan, const Mask& active, int& allowance) {
    constexpr int instructions_a_day = 2000;
    if (scratch_.whole(is_ready_at) != 0) return false;
    allowance -= instructions_a_day * days_;
    scratch_[is_ready_at] = 1;
    scratch_[welfare_at] = simulate(plan, active, false);
    const Mask has_gradient = find_gains(is_finite(scratch_[welfare_at]));
    scratch_[welfare_at] = select(has_gradient, scratch_[welfare_at], not_a_number);
    return true;
  }

  EPISWEEP_INLINE N evaluate(Scratch<N> plan, Scratch<N> gradient, const Mask& /*active*/) {
    for (int week = 0; week < weeks_; ++week) {
      e_.set_policy(plan[week], plan[weeks_ + week]);
      const N at_end = discount(week * week_length + length_of(week));
      const N cost = at_end * pair_of(week)[0];
      const N contact_slope = -e_.contact * e_.effect / (1 + e_.effect * e_.spending);
      gradient[week] = week_weight(week) / e_.consumption - cost;
      gradient[weeks_ + week] = at_end * contact_slope * pair_of(week)[1] - cost;
    }
    scratch_[is_ready_at] = 0;
    return scratch_[welfare_at];
  }

  // The plan's welfare, or NaN if capital or the step budget runs out. Keeps each day's state for the
  // adjoint.
  EPISWEEP_PASS N simulate(Scratch<N> plan, const Mask& active, bool record) {
    const N& epsilon = e_.disease.epsilon;
    Forward<N> system{e_, {epsilon, 0}};
    Integrator<N, Forward<N>> integrator(
        system, {{1 - epsilon, epsilon, 0, 0, 0, e_.steady_capital, 1, 0, 0}},
        select(active, step_budget_, 0),
        record ? lanes_.tolerance_or(usual_ode_tolerance<N>) : search_tolerance_);
    const auto& y = integrator.state;
    const bool records_days = record && (lanes_.wants_paths() || lanes_.wants(column::output_trough));
    const Mask daily = Mask::all(record) || is_fast();
    N utility = 0;
    N lowest_output = infinity;
    for (int day = 0; day <= days_; ++day) {
      const int week = day / week_length;
      if (day % week_length == 0 && day < days_) {
        e_.set_policy(plan[week], plan[weeks_ + week]);
        pair_of(week)[0] = e_.outlay;
        pair_of(week)[1] = e_.contact;
        utility += week_weight(week) * log(e_.consumption);
      }
      if (records_days) lowest_output = min(lowest_output, record_day(day, y, system.scale.unit()));
      if (day == days_) break;
      integrator.advance_to(select(daily, day + 1, week * week_length + length_of(week)));
      for (int i = 0; i < stored; ++i) state_after(day)[i] = y[Backward<N>::component_at(i)];
      for (int i = component::asymptomatic; i <= component::symptomatic; ++i)
        state_after(day)[i] = system.scale.unit() * y[i];
    }
    const N bequest = (y[component::capital] - e_.steady_capital) / e_.steady_consumption;
    const N welfare = select(integrator.reached(days_),
                             utility + discount(days_) * (bequest - y[component::loss]), not_a_number);
    if (record) {
      system.peak.record(lanes_, e_.disease, y, system.slope(days_, y), system.scale.unit());
      record_outcomes(plan, y, welfare, lowest_output);
      lanes_.write(common_column::iterations, integrator.steps);
      lanes_.write(common_column::residual, integrator.largest_error);
      lanes_.conclude(!is_finite(welfare) && (y[component::capital] < 1e-3 * e_.steady_capital),
                      Status::infeasible, reason::capital_exhausted);
      lanes_.conclude(!is_finite(welfare), Status::not_converged, common_reason::no_convergence);
    }
    return welfare;
  }

 private:
  EPISWEEP_INLINE Scratch<N> pair_of(int week) const { return scratch_.from(pairs_at + 2 * week); }
  EPISWEEP_INLINE Scratch<N> state_after(int day) const { return pair_of(weeks_).from(stored * day); }
  EPISWEEP_INLINE N discount(int day) const { return exp(-e_.discount_rate * day); }
  EPISWEEP_INLINE int length_of(int week) const {
    return week + 1 < weeks_ ? week_length : days_ - week * week_length;
  }

  // The week's discounted length in years: the integral of e^(-rho t), by its series about the middle.
  EPISWEEP_INLINE N week_weight(int week) const {
    const N length = length_of(week);
    const N x = e_.discount_rate * length;
    return exp(-e_.discount_rate * (week * week_length) - 0.5 * x) * (1 + x * x * (1.0 / 24)) * length *
           (1 / days_a_year);
  }

  // The state is unstable in reversed time, so each week starts again from the forward pass's; or each day,
  // if errors would grow too fast.
  EPISWEEP_INLINE Mask is_fast() const {
    const sair::Disease<N>& d = e_.disease;
    return week_length * (max(d.symptom_rate, d.transmission) + d.exit_rate() + e_.extra_mortality()) > 4;
  }

  EPISWEEP_PASS Mask find_gains(const Mask& active) {
    using System = Backward<N>;
    System system{e_};
    Integrator<N, System> integrator(system,
                                     {{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1 / e_.steady_consumption, 0, 0}},
                                     select(active, 2 * step_budget_, 0), search_tolerance_);
    const Mask daily = is_fast();
    auto& y = integrator.state;
    for (int week = weeks_ - 1; week >= 0; --week) {
      const int length = length_of(week);
      const int end = week * week_length + length;
      e_.outlay = pair_of(week)[0];
      e_.contact = pair_of(week)[1];
      integrator.time = 0;
      for (int back = 1; back <= length; ++back) {
        for (int i = 0; i < stored; ++i) y[i] = state_after(end - back)[i];
        integrator.advance_to(select(daily, back, length));
      }
      pair_of(week)[0] = y[System::capital_gain];
      pair_of(week)[1] = y[System::contact_gain];
      system.leave_week(y, length);
    }
    // A lane that runs out of steps takes none in any earlier week.
    return integrator.reached(length_of(0));
  }

  // Returns the day's output.
  EPISWEEP_PASS N record_day(int day, const typename Forward<N>::State& y, const N& unit) const {
    const N& output = y[component::output];
    e_.disease.record_day(lanes_, day, y, unit);
    lanes_.write_path(path::spending, day, e_.spending);
    lanes_.write_path(path::consumption, day, e_.consumption);
    lanes_.write_path(path::capital, day, y[component::capital]);
    lanes_.write_path(path::output, day, output);
    return output;
  }

  EPISWEEP_PASS void record_outcomes(Scratch<N> plan, const typename Forward<N>::State& last,
                                     const N& welfare, const N& lowest_output) const {
    N total = 0;
    N largest = 0;
    for (int week = 0; week < weeks_; ++week) {
      total += plan[weeks_ + week] * length_of(week);
      largest = max(largest, plan[weeks_ + week]);
    }
    e_.disease.record_outcomes(lanes_, last);
    lanes_.write(sair::column::overload_days, last[component::overload_days]);
    lanes_.write(column::welfare, welfare);
    lanes_.write(column::total_spending, total * (1 / days_a_year));
    lanes_.write(column::peak_spending, largest);
    lanes_.write(column::output_trough, lowest_output - 1);
  }

  const Lanes<N>& lanes_;
  Economy<N> e_;
  Scratch<N> scratch_;
  int days_;
  int weeks_;
  N step_budget_;
  double search_tolerance_;
};

}  // namespace episweep::kernels::sair_spending
