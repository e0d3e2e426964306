// The ODE integrator of every model: Dormand and Prince's 5(4) pair with error control and dense output
// (Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I). Each lane has its own time and
// step.
//
// In dual numbers it integrates the sensitivity equations too, and controls their error. Time has no
// derivative, so the state's derivative is always the one at a fixed time.
//
// A system gives:
//   size                          the number of equations
//   slope(time, state)            the right-hand side
//   error_floor(i, time, state)   the size below which component i's error is absolute rather than relative
//   observe(step, accepted)       sees each step. If the equations can switch, it returns the fraction of the
//                                 step to keep, which is less than 1 at a switch
//   jump(state, lanes)            only if they can: adds what a switch's moving does to the derivatives
//   rescale(state, slope, lanes)  optional: may change the units of both after a step
#pragma once

#include "numbers/quartic.hpp"
#include "stages/ode.hpp"

namespace episweep::kernels {

template <class N>
inline constexpr double usual_ode_tolerance = N::is_single ? ode_single_tolerance : ode_double_tolerance;
inline constexpr double no_error_floor = 1e-30;

template <class N>
EPISWEEP_INLINE Plain<N> read_step_budget(const Lanes<N>& lanes, int column) {
  const Plain<N> budget = budget_factor(lanes.batch().problem) * value_of(lanes.read(column));
  return is_on_gpu ? min(budget, most_steps_on_gpu) : budget;
}

// A GPU has too few registers for a step's vectors in dual numbers, so those are in scratch.
template <class N, int Size>
using OdeVector = std::conditional_t<is_dual<N>, Scratch<N>, Array<N, Size>>;

template <class N, int Size>
struct OdeStep {
  using State = Array<N, Size>;
  using Real = Plain<N>;
  Real start;
  Real length;
  Real end;
  OdeVector<N, Size> from;
  OdeVector<N, Size> to;
  Array<OdeVector<N, Size>, 7> slopes;  // the first is at `from`, the last at `to`

  // Returns component i within the step.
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

  EPISWEEP_INLINE State at(const Real& fraction) const {
    State state;
    EPISWEEP_UNROLL
    for (int i = 0; i < Size; ++i) state[i] = curve(i).at(fraction);
    return state;
  }

  // Calls visit(due, day, state) for each whole day from `next_day` that the kept part of the step reaches.
  template <class Visit>
  EPISWEEP_INLINE void visit_days(const MaskOf<N>& accepted, const Real& kept, Real& next_day,
                                  Visit visit) const {
    const Real reached = select(kept < 1, start + kept * length, end);
    for (auto due = accepted && (next_day <= reached); any(due); due = accepted && (next_day <= reached)) {
      visit(due, next_day, at((next_day - start) / length));
      next_day += indicator(due);
    }
  }
};

template <class System, class Vector, class Mask>
concept Rescales = requires(System& system, Vector& vector, Mask lanes) {
  system.rescale(vector, vector, lanes);
};

template <class N, class System>
class Integrator {
  using Mask = MaskOf<N>;
  using Real = Plain<N>;
  static constexpr int size = System::size;
  using Vector = OdeVector<N, size>;
  using Step = OdeStep<N, size>;
  enum InScratch : int { state_at, from_at, to_at, sixth_at, last_at, errors_at, slopes_at };

 public:
  using State = Array<N, size>;
  static constexpr int scratch_size = is_dual<N> ? (slopes_at + 7) * size : 0;

  // A lane that takes `step_budget` steps, rejected ones included, goes no further.
  EPISWEEP_INLINE Integrator(System& system, const State& initial, const Real& step_budget, double tolerance,
                             Scratch<N> scratch = {})
      : system_(system),
        scratch_(scratch),
        step_budget_(step_budget),
        tolerance_(tolerance),
        per_tolerance_(1 / tolerance) {
    place(state, state_at);
    store(state, initial);
  }

  EPISWEEP_INLINE Mask reached(const Real& end) const { return time >= end; }
  EPISWEEP_INLINE State current() const { return load(state); }

  // The equations may differ from one call to the next. If a parameter moves `end`, the derivatives are right
  // only if the slope is continuous there.
  EPISWEEP_PASS void advance_to(const Real& end) {
    if (!any(wants_step(end))) return;
    Step step;
    place(step.from, from_at);
    place(step.to, to_at);
    EPISWEEP_UNROLL
    for (int stage = 0; stage < 7; ++stage) place(step.slopes[stage], slopes_at + stage);
    find_slope(time, state, step.slopes[0]);
    for (Mask active = wants_step(end); any(active); active = wants_step(end)) {
      // Stretching a little to reach the end avoids a last sliver of a step.
      const Mask last = time + 1.05 * length_ >= end;
      step.start = time;
      step.length = select(last, end - time, length_);
      step.end = select(last, end, time + length_);
      store(step.from, load(state));
      const Real error = attempt(step);
      const Mask accepted = active && (error <= 1);
      steps += indicator(active);
      largest_error = select(accepted, max(largest_error, error * tolerance_), largest_error);
      adapt(step.length, error, active && !(accepted && last && (step.length < length_)));
      commit(step, accepted);
    }
  }

  Vector state;
  Real time = 0;
  Real steps = 0;
  Real largest_error = 0;  // of the accepted steps, relative

 private:
  EPISWEEP_INLINE Mask wants_step(const Real& end) const { return (time < end) && (steps < step_budget_); }

  EPISWEEP_INLINE void place(Vector& vector, int index) const {
    if constexpr (is_dual<N>) vector = scratch_.from(index * size);
  }
  static EPISWEEP_INLINE const State& load(const State& vector) { return vector; }
  static EPISWEEP_INLINE State load(const Scratch<N>& vector) {
    keep_in_memory();
    State loaded;
    for (int i = 0; i < size; ++i) loaded[i] = vector[i];
    return loaded;
  }
  static EPISWEEP_INLINE void store(State& target, const State& source) { target = source; }
  static EPISWEEP_INLINE void store(const Scratch<N>& target, const State& source) {
    for (int i = 0; i < size; ++i) target[i] = source[i];
    keep_in_memory();
  }
  // Stops the compiler from holding in registers what has been stored in scratch.
  static EPISWEEP_INLINE void keep_in_memory() { asm volatile("" ::: "memory"); }

  EPISWEEP_INLINE void find_slope(const Real& at, const State& y, State& slope) const {
    slope = system_.slope(at, y);
  }
  EPISWEEP_PASS void find_slope(const Real& at, const Scratch<N>& y, const Scratch<N>& slope) const {
    store(slope, system_.slope(at, load(y)));
  }

  // Returns a weighted sum of component i of the first few slopes.
  template <class... Weights>
  static EPISWEEP_INLINE N weigh(const Step& step, int i, Weights... weights) {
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
  EPISWEEP_INLINE void take_stage(Step& step, int stage, double node, Rise rise) const {
    EPISWEEP_UNROLL
    for (int i = 0; i < size; ++i) step.to[i] = step.from[i] + step.length * rise(i);
    find_slope(step.start + node * step.length, step.to, step.slopes[stage]);
  }

  // Returns the estimated error as a multiple of what is allowed; NaN if the step left the equations' domain.
  // The later stages' sums are begun early, so that a GPU need not hold all of the slopes in registers.
  EPISWEEP_INLINE Real attempt(Step& step) const {
    const auto& k = step.slopes;
    Vector sixth;
    Vector last;
    Vector errors;
    place(sixth, sixth_at);
    place(last, last_at);
    place(errors, errors_at);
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
    return measure_error(step, errors);
  }

  // The derivatives' error is relative to the largest of them, with each divided by its component's size. A
  // derivative that is NaN does not count.
  EPISWEEP_INLINE Real measure_error(const Step& step, const Vector& errors) const {
    Real squares = 0;
    Real derivative_error = 0;
    Real derivative_size = 1;
    EPISWEEP_UNROLL
    for (int i = 0; i < size; ++i) {
      const N error = errors[i] - 1.0 / 40 * step.slopes[6][i];
      const Real scale = max(abs(value_of(step.from[i])), abs(value_of(step.to[i]))) +
                         value_of(N(system_.error_floor(i, step.start, step.from)));
      const Real relative = value_of(error) / scale;
      squares += relative * relative;
      if constexpr (is_dual<N>) {
        derivative_error = max(abs(error.slope) / scale, derivative_error);
        derivative_size = max(max(abs(step.from[i].slope), abs(step.to[i].slope)) / scale, derivative_size);
      }
    }
    if constexpr (is_dual<N>) {
      const Real relative = derivative_error / derivative_size;
      squares += relative * relative;
    }
    return step.length * root(squares + 1e-36).value * per_tolerance_;
  }

  // The usual exponent is -1/5; -1/4 costs two square roots rather than a power, and is as stable.
  EPISWEEP_INLINE void adapt(const Real& length, const Real& error, const Mask& lanes) {
    const Real factor =
        select(error < 1e8, clamp(0.88 * root(root(error + 1e-12).value).inverse, 0.1, 5), 0.1);
    length_ = select(lanes, factor * length, length_);
  }

  // Moves the accepted lanes on, and returns those whose step ended early at a switch.
  EPISWEEP_INLINE Mask move_on(const Step& step, const Mask& accepted) {
    constexpr bool can_switch = !std::is_void_v<decltype(system_.observe(step, accepted))>;
    Real kept = 1;
    if constexpr (can_switch) {
      kept = system_.observe(step, accepted);
    } else {
      system_.observe(step, accepted);
    }
    const Mask cut = accepted && (kept < 1);
    time = select(accepted, step.end, time);
    assign(state, accepted, step.to);
    if (can_switch && any(cut)) {
      time = select(cut, step.start + kept * step.length, time);
      assign(state, cut, step.at(kept));
      // NOLINTNEXTLINE(bugprone-redundant-branch-condition): only a system that can switch has `jump`
      if constexpr (can_switch && is_dual<N>) system_.jump(state, cut);
    }
    return cut;
  }

  EPISWEEP_INLINE void commit(Step& step, const Mask& accepted) {
    const Mask cut = move_on(step, accepted);
    // After a rejected step a single lane finds its slope again, since a GPU has no registers to keep it in.
    constexpr bool forgets = N::lanes == 1 && !is_dual<N>;
    const Mask stale = forgets ? cut || !accepted : cut;
    if (any(stale)) {
      find_slope(time, state, step.slopes[1]);
      assign(step.slopes[6], stale, step.slopes[1]);
    }
    assign(step.slopes[0], forgets ? Mask::all(true) : accepted, step.slopes[6]);
    if constexpr (Rescales<System, Vector, Mask>) system_.rescale(state, step.slopes[0], accepted);
  }

  template <class Source>
  static EPISWEEP_INLINE void assign(Vector& target, const Mask& lanes, const Source& source) {
    EPISWEEP_UNROLL
    for (int i = 0; i < size; ++i) target[i] = select(lanes, source[i], target[i]);
  }

  System& system_;
  Scratch<N> scratch_;
  Real step_budget_;
  Real tolerance_;
  Real per_tolerance_;
  Real length_ = 0.1;
};

}  // namespace episweep::kernels
