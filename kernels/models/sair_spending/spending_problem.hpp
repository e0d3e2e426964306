// The planner's problem, as an objective for the optimiser. The variables are each week's consumption, then
// each week's health spending.
#pragma once

#include "models/sair_spending/adjoint.hpp"
#include "search/counter.hpp"

namespace episweep::kernels::sair_spending {

template <class N>
class SpendingProblem {
  using Mask = MaskOf<N>;
  using Real = Plain<N>;
  static constexpr int stored = Backward<N>::stored;
  // Scratch holds the last evaluation: these numbers, a Week for each week, and each day's state.
  struct Evaluation {
    Scratch<N> cells;
    N& is_ready = cells[0];
    N& welfare = cells[1];
    static constexpr int size = 2;
  };
  // The forward pass leaves the week's policy, and the adjoint replaces it with welfare's slopes in it.
  struct Week {
    Scratch<N> cells;
    N& outlay = cells[0];
    N& contact = cells[1];
  };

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
  // Dual numbers need no adjoint, and only their integrator has scratch.
  static EPISWEEP_INLINE int scratch_size(int days) {
    return is_dual<N> ? Integrator<N, Forward<N>>::scratch_size
                      : Evaluation::size + variables(days) + stored * days;
  }

  // A search integrates loosely. Welfare loses only the square of the gradient's error, and is recorded at
  // the sweep's tolerance.
  EPISWEEP_INLINE SpendingProblem(const Lanes<N>& lanes, Scratch<N> scratch, double search_tolerance = 1e-6)
      : lanes_(lanes),
        economy_(lanes),
        scratch_(scratch),
        days_(lanes.periods()),
        weeks_(week_count(days_)),
        step_budget_(read_step_budget(lanes, sair::column::step_budget)),
        search_tolerance_(search_tolerance) {}

  EPISWEEP_INLINE int size() const { return 2 * weeks_; }
  EPISWEEP_INLINE N lower(int i) const { return i < weeks_ ? 1e-3 : 0; }
  EPISWEEP_INLINE N upper(int i) const { return i < weeks_ ? 10 : 1; }

  // For consumption, the curvature is that of ln C. For spending, it is that of the effect on transmission,
  // at the level where spending just pays.
  EPISWEEP_INLINE N inverse_curvature(int i, const N& x) const {
    constexpr double weeks_a_year = days_a_year / week_length;
    const N effect = max(economy_.effect, 1);
    return weeks_a_year *
           (i < weeks_ ? x * x : economy_.steady_consumption * (1 + effect * x) / (2 * effect));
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
    const N suppressing =
        (economy_.disease.transmission / economy_.disease.exit_rate() - 1) / max(economy_.effect, 1e-9);
    const N spending = start == 1 ? N(0) : clamp(suppressing, 0, 0.5 * economy_.steady_consumption);
    hold(plan, economy_.steady_consumption - spending, spending);
    evaluation().is_ready = 0;
  }

  // Does the whole evaluation, and asks to be called again. So on a GPU none of the optimiser's numbers wait
  // in the registers that the adjoint needs.
  EPISWEEP_INLINE bool approach(Scratch<N> plan, const Mask& active, int& allowance) {
    constexpr int instructions_a_day = 2000;
    if (counter(evaluation().is_ready) != 0) return false;
    allowance -= instructions_a_day * days_;
    evaluation().is_ready = 1;
    evaluation().welfare = simulate(plan, active, false);
    const Mask has_gradient = find_gains(is_finite(evaluation().welfare));
    evaluation().welfare = select(has_gradient, evaluation().welfare, not_a_number);
    return true;
  }

  EPISWEEP_INLINE N evaluate(Scratch<N> plan, Scratch<N> gradient, const Mask& /*active*/) {
    for (int week = 0; week < weeks_; ++week) {
      economy_.set_policy(plan[week], plan[weeks_ + week]);
      const N at_end = discount(week * week_length + length_of(week));
      const N cost = at_end * week_at(week).outlay;
      const N contact_slope = -economy_.contact * economy_.effect / (1 + economy_.effect * economy_.spending);
      gradient[week] = week_weight(week) / economy_.consumption - cost;
      gradient[weeks_ + week] = at_end * contact_slope * week_at(week).contact - cost;
    }
    evaluation().is_ready = 0;
    return evaluation().welfare;
  }

  // Returns the plan's welfare, or NaN if capital or the step budget runs out. Keeps each day's state for the
  // adjoint.
  EPISWEEP_PASS N simulate(Scratch<N> plan, const Mask& active, bool record) {
    const N& epsilon = economy_.disease.epsilon;
    Forward<N> system{economy_, {epsilon, 0}};
    Integrator<N, Forward<N>> integrator(
        system, {{1 - epsilon, epsilon, 0, 0, 0, economy_.steady_capital, 1, 0, 0}},
        select(active, step_budget_, 0),
        record ? lanes_.tolerance_or(usual_ode_tolerance<N>) : search_tolerance_, scratch_);
    const auto& y = integrator.state;
    const bool records_days = record && (lanes_.wants_paths() || lanes_.wants(column::output_trough));
    const Mask daily = Mask::all(record) || is_fast();
    N lowest_output = infinity;
    for (int day = 0; day <= days_; ++day) {
      const int week = day / week_length;
      if (day % week_length == 0 && day < days_) {
        read_economy_again();
        economy_.set_policy(plan[week], plan[weeks_ + week]);
        if constexpr (!is_dual<N>) {
          week_at(week).outlay = economy_.outlay;
          week_at(week).contact = economy_.contact;
        }
      }
      if (records_days)
        lowest_output = min(lowest_output, record_day(plan, day, integrator.current(), system.scale.unit()));
      if (day == days_) break;
      integrator.advance_to(select(daily, day + 1, week * week_length + length_of(week)));
      if constexpr (!is_dual<N>) keep_for_adjoint(day, y, system.scale.unit());
    }
    read_economy_again();
    N utility = 0;
    for (int week = 0; week < weeks_; ++week) utility += week_weight(week) * log(plan[week]);
    const N bequest = (y[component::capital] - economy_.steady_capital) / economy_.steady_consumption;
    N welfare = select(integrator.reached(days_), utility + discount(days_) * (bequest - y[component::loss]),
                       not_a_number);
    if (record) {
      const typename Forward<N>::State last = integrator.current();
      system.peak.record(lanes_, economy_.disease, last, system.slope(days_, last), system.scale.unit());
      record_outcomes(plan, last, welfare, lowest_output);
      lanes_.write(common_column::iterations, integrator.steps);
      lanes_.write(common_column::residual, integrator.largest_error);
      lanes_.conclude(!is_finite(welfare) && (y[component::capital] < 1e-3 * economy_.steady_capital),
                      Status::infeasible, reason::capital_exhausted);
      lanes_.conclude(!is_finite(welfare), Status::not_converged, common_reason::no_convergence);
    }
    return welfare;
  }

 private:
  EPISWEEP_INLINE Evaluation evaluation() const { return {scratch_}; }
  EPISWEEP_INLINE Week week_at(int week) const { return {scratch_.from(Evaluation::size + 2 * week)}; }
  EPISWEEP_INLINE Scratch<N> state_after(int day) const { return week_at(weeks_).cells.from(stored * day); }
  EPISWEEP_INLINE N discount(int day) const { return exp(-economy_.discount_rate * day); }
  EPISWEEP_INLINE int length_of(int week) const {
    return week + 1 < weeks_ ? week_length : days_ - week * week_length;
  }

  // A GPU then need not hold in registers the dual numbers that no step reads.
  EPISWEEP_INLINE void read_economy_again() {
    if constexpr (is_on_gpu && is_dual<N>) economy_ = Economy<N>(lanes_);
  }

  EPISWEEP_INLINE void keep_for_adjoint(int day, const typename Forward<N>::State& y, const N& unit) const {
    for (int i = 0; i < stored; ++i) state_after(day)[i] = y[Backward<N>::component_at(i)];
    for (int i = component::asymptomatic; i <= component::symptomatic; ++i) state_after(day)[i] = unit * y[i];
  }

  // Returns the week's discounted length in years: the integral of e^(-rho t), by its series about the
  // middle.
  EPISWEEP_INLINE N week_weight(int week) const {
    const N length = length_of(week);
    const N x = economy_.discount_rate * length;
    return exp(-economy_.discount_rate * (week * week_length) - 0.5 * x) * (1 + x * x * (1.0 / 24)) * length *
           (1 / days_a_year);
  }

  // The state is unstable in reversed time, so each week starts again from the forward pass's; or each day,
  // if errors would grow too fast.
  EPISWEEP_INLINE Mask is_fast() const {
    const sair::Disease<N>& d = economy_.disease;
    return week_length * (max(d.symptom_rate, d.transmission) + d.exit_rate() + economy_.extra_mortality()) >
           4;
  }

  EPISWEEP_PASS Mask find_gains(const Mask& active) {
    using System = Backward<N>;
    System system{economy_};
    Integrator<N, System> integrator(system,
                                     {{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1 / economy_.steady_consumption, 0, 0}},
                                     select(active, 2 * step_budget_, 0), search_tolerance_);
    const Mask daily = is_fast();
    auto& y = integrator.state;
    for (int week = weeks_ - 1; week >= 0; --week) {
      const int length = length_of(week);
      const int end = week * week_length + length;
      economy_.outlay = week_at(week).outlay;
      economy_.contact = week_at(week).contact;
      integrator.time = 0;
      for (int back = 1; back <= length; ++back) {
        for (int i = 0; i < stored; ++i) y[i] = state_after(end - back)[i];
        integrator.advance_to(select(daily, back, length));
      }
      week_at(week).outlay = y[System::capital_gain];
      week_at(week).contact = y[System::contact_gain];
      system.leave_week(y, length);
    }
    // A lane that runs out of steps takes none in any earlier week.
    return integrator.reached(length_of(0));
  }

  // Returns the day's output.
  EPISWEEP_PASS N record_day(Scratch<N> plan, int day, const typename Forward<N>::State& y,
                             const Real& unit) const {
    const N& output = y[component::output];
    economy_.disease.record_day(lanes_, day, y, unit);
    const int week = day < days_ ? day / week_length : weeks_ - 1;
    lanes_.write_path(path::spending, day, plan[weeks_ + week]);
    lanes_.write_path(path::consumption, day, plan[week]);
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
    economy_.disease.record_outcomes(lanes_, last);
    lanes_.write(sair::column::overload_days, last[component::overload_days]);
    lanes_.write(column::welfare, welfare);
    lanes_.write(column::total_spending, total * (1 / days_a_year));
    lanes_.write(column::peak_spending, largest);
    lanes_.write(column::output_trough, lowest_output - 1);
  }

  const Lanes<N>& lanes_;
  Economy<N> economy_;
  Scratch<N> scratch_;
  int days_;
  int weeks_;
  Real step_budget_;
  double search_tolerance_;
};

}  // namespace episweep::kernels::sair_spending
