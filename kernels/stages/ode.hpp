// The ODE integrator of every model: Dormand and Prince's 5(4) pair with error control and dense output
// (Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I). Each lane has its own time and
// step.
//
// A system gives:
//   size                          the number of equations
//   slope(time, state)            the right-hand side
//   error_floor(i, time, state)   the size below which component i's error is absolute rather than relative
//   observe(step, accepted)       sees each step, and returns the fraction of it to keep: less than 1 where
//                                 the equations switch
//   rescale(state, slope, lanes)  optional: may change the units of both after a step
#pragma once

#include "numbers/quartic.hpp"
#include "stages/lanes.hpp"

namespace episweep::kernels {

inline constexpr double ode_double_tolerance = 1e-8;
inline constexpr double ode_single_tolerance = 1e-6;
template <class N>
inline constexpr double usual_ode_tolerance = N::is_single ? ode_single_tolerance : ode_double_tolerance;
inline constexpr double no_error_floor = 1e-30;

// An integration is not cut into rounds, so a GPU's thread takes no more steps than this, whatever the
// scenario's budget. The few stiff scenarios that need more go to the host, where one thread is far faster.
inline constexpr int most_steps_on_gpu = 20'000;

// A step's length goes by the fifth root of the tolerance, so the tightest needs ten times the usual steps.
EPISWEEP_INLINE int budget_factor(const ProblemShape& shape) {
  return shape.tolerance > 0 && shape.tolerance < ode_double_tolerance ? 10 : 1;
}

template <class N>
EPISWEEP_INLINE N read_step_budget(const Lanes<N>& lanes, int column) {
  const N budget = budget_factor(lanes.batch().problem) * lanes.read(column);
  return is_on_gpu ? min(budget, most_steps_on_gpu) : budget;
}

// A stage calls this last, once the scenarios have their verdicts.
template <class N>
EPISWEEP_INLINE void leave_unspent_budgets_to_host(const Lanes<N>& lanes, int column) {
  if constexpr (is_on_gpu)
    lanes.leave_to_host(budget_factor(lanes.batch().problem) * lanes.read(column) > most_steps_on_gpu);
}

template <class N, int Size>
struct OdeStep {
  using State = Array<N, Size>;
  N start;
  N length;
  N end;
  State from;
  State to;
  Array<State, 7> slopes;  // the first is at `from`, the last at `to`

  EPISWEEP_INLINE Quartic<N> curve(int i) const {
    const N rise = to[i] - from[i];
    const N first = length * slopes[0][i];
    const N bend = 2 * rise - first - length * slopes[6][i];
    const N top =
        length * (-12715105075.0 / 11282082432 * slopes[0][i] + 87487479700.0 / 32700410799 * slopes[2][i] -
                  10690763975.0 / 1880347072 * slopes[3][i] + 701980252875.0 / 199316789632 * slopes[4][i] -
                  1453857185.0 / 822651844 * slopes[5][i] + 69997945.0 / 29380423 * slopes[6][i]);
    return {{{from[i], first, rise - first + bend + top, -bend - 2 * top, top}}};
  }

  EPISWEEP_INLINE State at(const N& fraction) const {
    State state;
    EPISWEEP_UNROLL
    for (int i = 0; i < Size; ++i) state[i] = curve(i).at(fraction);
    return state;
  }

  // Calls visit(due, day, state) for each whole day from `next_day` that the kept part of the step reaches.
  template <class Visit>
  EPISWEEP_INLINE void visit_days(const MaskOf<N>& accepted, const N& kept, N& next_day, Visit visit) const {
    const N reached = select(kept < 1, start + kept * length, end);
    for (auto due = accepted && (next_day <= reached); any(due); due = accepted && (next_day <= reached)) {
      visit(due, next_day, at((next_day - start) / length));
      next_day += indicator(due);
    }
  }
};

template <class N, class System>
class Integrator {
  using Mask = MaskOf<N>;
  static constexpr int size = System::size;

 public:
  using State = Array<N, size>;

  // A lane that takes `step_budget` steps, rejected ones included, goes no further.
  EPISWEEP_INLINE Integrator(System& system, const State& initial, const N& step_budget, double tolerance)
      : state(initial),
        system_(system),
        step_budget_(step_budget),
        tolerance_(tolerance),
        per_tolerance_(1 / tolerance) {}

  EPISWEEP_INLINE Mask reached(const N& end) const { return time >= end; }

  // The equations may differ from one call to the next.
  EPISWEEP_PASS void advance_to(const N& end) {
    if (!any(wants_step(end))) return;
    OdeStep<N, size> step;
    step.slopes[0] = system_.slope(time, state);
    for (Mask active = wants_step(end); any(active); active = wants_step(end)) {
      // Stretching a little to reach the end avoids a last sliver of a step.
      const Mask last = time + 1.05 * length_ >= end;
      step.start = time;
      step.length = select(last, end - time, length_);
      step.end = select(last, end, time + length_);
      step.from = state;
      const N error = attempt(step);
      const Mask accepted = active && (error <= 1);
      steps += indicator(active);
      largest_error = select(accepted, max(largest_error, error * tolerance_), largest_error);
      adapt(step.length, error, active && !(accepted && last && (step.length < length_)));
      commit(step, accepted);
    }
  }

  State state;
  N time = 0;
  N steps = 0;
  N largest_error = 0;  // of the accepted steps, relative

 private:
  EPISWEEP_INLINE Mask wants_step(const N& end) const { return (time < end) && (steps < step_budget_); }

  // Component i of the first few slopes, weighted.
  template <class... Weights>
  static EPISWEEP_INLINE N weigh(const OdeStep<N, size>& step, int i, Weights... weights) {
    const Array<double, sizeof...(Weights)> weight{{weights...}};
    N sum = weight[0] * step.slopes[0][i];
    EPISWEEP_UNROLL
    for (int stage = 1; stage < static_cast<int>(sizeof...(Weights)); ++stage) {
      if (weight[stage] != 0) sum += weight[stage] * step.slopes[stage][i];
    }
    return sum;
  }

  // rise(i) gives component i's mean slope up to the node.
  template <class Rise>
  EPISWEEP_INLINE void take_stage(OdeStep<N, size>& step, int stage, double node, Rise rise) const {
    EPISWEEP_UNROLL
    for (int i = 0; i < size; ++i) step.to[i] = step.from[i] + step.length * rise(i);
    step.slopes[stage] = system_.slope(step.start + node * step.length, step.to);
  }

  // Returns the estimated error as a multiple of what is allowed; NaN if the step left the equations' domain.
  // The later stages' sums are begun early, so that a card need not hold all of the slopes in registers.
  EPISWEEP_INLINE N attempt(OdeStep<N, size>& step) const {
    const auto& k = step.slopes;
    State sixth;
    State last;
    State errors;
    take_stage(step, 1, 1.0 / 5, [&](int i) EPISWEEP_INLINE_LAMBDA { return weigh(step, i, 1.0 / 5); });
    take_stage(step, 2, 3.0 / 10,
               [&](int i) EPISWEEP_INLINE_LAMBDA { return weigh(step, i, 3.0 / 40, 9.0 / 40); });
    take_stage(step, 3, 4.0 / 5,
               [&](int i) EPISWEEP_INLINE_LAMBDA { return weigh(step, i, 44.0 / 45, -56.0 / 15, 32.0 / 9); });
    take_stage(step, 4, 8.0 / 9, [&](int i) EPISWEEP_INLINE_LAMBDA {
      sixth[i] = weigh(step, i, 9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176);
      last[i] = weigh(step, i, 35.0 / 384, 0.0, 500.0 / 1113, 125.0 / 192);
      errors[i] = weigh(step, i, 71.0 / 57600, 0.0, -71.0 / 16695, 71.0 / 1920);
      return weigh(step, i, 19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729);
    });
    take_stage(step, 5, 1, [&](int i) EPISWEEP_INLINE_LAMBDA {
      last[i] = last[i] - 2187.0 / 6784 * k[4][i];
      errors[i] = errors[i] - 17253.0 / 339200 * k[4][i];
      return N(sixth[i] - 5103.0 / 18656 * k[4][i]);
    });
    take_stage(step, 6, 1, [&](int i) EPISWEEP_INLINE_LAMBDA {
      errors[i] = errors[i] + 22.0 / 525 * k[5][i];
      return N(last[i] + 11.0 / 84 * k[5][i]);
    });
    N squares = 0;
    EPISWEEP_UNROLL
    for (int i = 0; i < size; ++i) {
      const N error = errors[i] - 1.0 / 40 * k[6][i];
      const N relative =
          error / (max(abs(step.from[i]), abs(step.to[i])) + system_.error_floor(i, step.start, step.from));
      squares += relative * relative;
    }
    return step.length * root(squares + 1e-36).value * per_tolerance_;
  }

  // The usual exponent is -1/5; -1/4 costs two square roots rather than a power, and is as stable.
  EPISWEEP_INLINE void adapt(const N& length, const N& error, const Mask& lanes) {
    const N factor = select(error < 1e8, clamp(0.88 * root(root(error + 1e-12).value).inverse, 0.1, 5), 0.1);
    length_ = select(lanes, factor * length, length_);
  }

  EPISWEEP_INLINE void commit(OdeStep<N, size>& step, const Mask& accepted) {
    const N kept = system_.observe(step, accepted);
    const Mask cut = accepted && (kept < 1);
    time = select(accepted, step.end, time);
    assign(state, accepted, step.to);
    if (any(cut)) {
      time = select(cut, step.start + kept * step.length, time);
      assign(state, cut, step.at(kept));
    }
    // After a rejected step one lane finds its slope again, for which a card has no registers to spare.
    constexpr bool forgets = N::lanes == 1;
    const Mask stale = forgets ? cut || !accepted : cut;
    if (any(stale)) assign(step.slopes[6], stale, system_.slope(time, state));
    assign(step.slopes[0], forgets ? Mask::all(true) : accepted, step.slopes[6]);
    if constexpr (requires { &System::rescale; }) system_.rescale(state, step.slopes[0], accepted);
  }

  static EPISWEEP_INLINE void assign(State& target, const Mask& lanes, const State& source) {
    EPISWEEP_UNROLL
    for (int i = 0; i < size; ++i) target[i] = select(lanes, source[i], target[i]);
  }

  System& system_;
  N step_budget_;
  N tolerance_;
  N per_tolerance_;
  N length_ = 0.1;
};

}  // namespace episweep::kernels
