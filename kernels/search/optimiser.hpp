// Maximises a smooth function of many bounded variables, in every lane at once: projected L-BFGS with a
// backtracking line search. One `step` is one evaluation, and all state is in scratch, so it can be resumed.
//
// The objective gives:
//   size(), lower(i), upper(i)
//   inverse_curvature(i, x)               a positive guess at -1 / (second derivative in variable i)
//   evaluate(point, gradient, active)     the value, or NaN where it has none
//   begin(start, point)                   writes a first guess
//   approach(point, active, allowance)    works towards the next evaluation, and takes its cost off the
//                                         allowance; true if it must be called again first
//   longest_move, value_noise             constants, beside those that multi_start.hpp asks of a climber
#pragma once

#include "search/counter.hpp"

namespace episweep::kernels {

// `Memory` is how many past steps tell it the curvature.
template <class N, class Objective, int Memory = 8>
class Optimiser {
  using Mask = MaskOf<N>;
  static constexpr int memory = Memory;

  // These numbers come first in scratch, and the vectors follow.
  struct State {
    Scratch<N> cells;
    N& value = cells[0];
    N& residual = cells[1];
    N& steps = cells[2];
    N& running = cells[3];
    N& step_length = cells[4];
    N& scaling = cells[5];               // of the first guess at the inverse Hessian
    N& next_slot = cells[6];             // in the ring of past steps
    Scratch<N> weights = cells.from(7);  // 1 / (move . change in the gradient) of each past step, or 0
    // The two-loop recursion's coefficients are here, since a GPU would put such an array in local memory.
    Scratch<N> shares = weights.from(memory);
    static constexpr int size = 7 + 2 * memory;
  };
  enum Vector : int {
    point_at,
    gradient_at,
    trial_at,
    trial_gradient_at,
    direction_at,
    metric_at,
    moves_at,
    changes_at = moves_at + memory,
    vector_count = changes_at + memory
  };

 public:
  static constexpr int starts = Objective::starts;
  static constexpr int review_steps = Objective::review_steps;
  static constexpr int patience = 0;
  static constexpr int max_steps = Objective::max_steps;
  static constexpr double tolerance = Objective::tolerance;
  static constexpr double tie = Objective::tie;
  static constexpr double joining_distance = Objective::joining_distance;

  static EPISWEEP_INLINE int scratch_size(int variables) { return State::size + vector_count * variables; }

  EPISWEEP_INLINE Optimiser(Objective& objective, Scratch<N> scratch)
      : objective_(objective), scratch_(scratch), size_(objective.size()) {}

  EPISWEEP_INLINE int size() const { return size_; }
  // Returns the best point so far.
  EPISWEEP_INLINE Scratch<N> point() const { return vector(point_at); }
  EPISWEEP_INLINE N value() const { return state().value; }
  EPISWEEP_INLINE N steps() const { return state().steps; }
  // The first-order residual: the largest move of a projected, curvature-scaled gradient step.
  EPISWEEP_INLINE N residual() const { return state().residual; }
  EPISWEEP_INLINE Mask running() const { return state().running > 0; }
  EPISWEEP_INLINE void stop(const Mask& lanes) const { state().running = indicator(running() && !lanes); }

  EPISWEEP_PASS void begin(int start) const {
    objective_.begin(start, point());
    for (int i = 0; i < size_; ++i) {
      vector(trial_at)[i] = point()[i] = clamp(point()[i], objective_.lower(i), objective_.upper(i));
      vector(gradient_at)[i] = vector(direction_at)[i] = 0;
    }
    for (int i = 0; i < State::size; ++i) scratch_[i] = 0;
    // A neighbour may have a longer history.
    for (int i = 0; N::lanes > 1 && i < 2 * memory * size_; ++i) vector(moves_at)[i] = 0;
    state().value = -infinity;
    state().residual = infinity;
    state().running = 1;
    state().scaling = 1;
  }

  EPISWEEP_PASS bool take_step(bool is_first, int& allowance) const {
    const Mask active = running();
    if (objective_.approach(vector(trial_at), active, allowance)) return false;
    const N trial_value = objective_.evaluate(vector(trial_at), vector(trial_gradient_at), active);
    state().steps += indicator(active);
    const Mask accepted = active && judge(trial_value, is_first);
    const int newest = take_slot();
    remember(accepted, newest);
    state().value = select(accepted, trial_value, value());

    // A direction that fails however short the step is dropped for the gradient; if that fails too, stop.
    const N shorter = 0.3 * state().step_length;
    const Mask lost = !accepted && (shorter < 1e-3);
    Mask has_history = Mask::all(false);
    for (int slot = 0; slot < memory; ++slot) has_history = has_history || (weight(slot) > 0);
    const Mask stalled = !accepted && (shorter < 1e-7);
    const Mask renew = accepted || (lost && has_history);
    for (int slot = 0; slot < memory; ++slot) weight(slot) = select(lost, 0, weight(slot));

    measure();
    state().running = indicator(active && !stalled && (residual() > Objective::tolerance));
    choose_direction(renew, newest);
    state().step_length = select(renew, 1, shorter);
    for (int i = 0; i < size_; ++i) {
      const N moved = point()[i] + state().step_length * vector(direction_at)[i];
      vector(trial_at)[i] = clamp(moved, objective_.lower(i), objective_.upper(i));
    }
    return true;
  }

 private:
  EPISWEEP_INLINE State state() const { return {scratch_}; }
  EPISWEEP_INLINE Scratch<N> vector(int which) const { return scratch_.from(State::size + which * size_); }
  EPISWEEP_INLINE N& weight(int slot) const { return state().weights[slot]; }

  // Applies Armijo's test or, where the gain is lost in rounding, its equivalent in slopes (Hager and Zhang,
  // 2005).
  EPISWEEP_INLINE Mask judge(const N& trial_value, bool is_first) const {
    N slope_before = 0;
    N slope_after = 0;
    for (int i = 0; i < size_; ++i) {
      const N move = vector(trial_at)[i] - point()[i];
      slope_before += move * vector(gradient_at)[i];
      slope_after += move * vector(trial_gradient_at)[i];
    }
    const Mask defined = is_finite(trial_value) && is_finite(slope_after);
    if (is_first) return defined;
    const N gain = trial_value - value();
    const N noise = Objective::value_noise * (1 + abs(value()));
    const Mask level = (gain >= -noise) && (slope_after >= -0.8 * slope_before);
    return defined && (slope_before > 0) && ((gain >= noise + 1e-4 * slope_before) || level);
  }

  // The history is a ring. Lanes that have come from another pack are turned until they agree with the first.
  EPISWEEP_INLINE int take_slot() const {
    const int slot = counter(state().next_slot);
    const auto after = [](const N& place) { return select(place < memory - 1, place + 1, 0); };
    for (N lanes_slot = state().next_slot; N::lanes > 1 && any(!equal(lanes_slot, slot));) {
      const Mask lanes = !equal(lanes_slot, slot);
      turn(lanes, state().weights, 1);
      turn(lanes, vector(moves_at), size_);
      turn(lanes, vector(changes_at), size_);
      lanes_slot = select(lanes, after(lanes_slot), lanes_slot);
    }
    state().next_slot = after(slot);
    return slot;
  }

  static EPISWEEP_INLINE void turn(const Mask& lanes, Scratch<N> ring, int size) {
    for (int i = 0; i < size; ++i) {
      N moved = ring[(memory - 1) * size + i];
      for (int slot = 0; slot < memory; ++slot) {
        const N displaced = ring[slot * size + i];
        ring[slot * size + i] = select(lanes, moved, displaced);
        moved = displaced;
      }
    }
  }

  // Moves to the trial point and stores the curvature seen. All lanes use the same slot, with weight 0 where
  // there is nothing to store.
  EPISWEEP_INLINE void remember(const Mask& accepted, int slot) const {
    N curvature = 0;
    N change_norm = 0;
    for (int i = 0; i < size_; ++i) {
      const N move = select(accepted, vector(trial_at)[i] - point()[i], 0);
      const N gradient = select(accepted, vector(trial_gradient_at)[i], vector(gradient_at)[i]);
      const N change = select(equal(move, 0), 0, vector(gradient_at)[i] - gradient);
      point()[i] = select(accepted, vector(trial_at)[i], point()[i]);
      vector(gradient_at)[i] = gradient;
      vector(moves_at + slot)[i] = move;
      vector(changes_at + slot)[i] = change;
      vector(metric_at)[i] = objective_.inverse_curvature(i, point()[i]);
      curvature += move * change;
      change_norm += change * change * vector(metric_at)[i];
    }
    const Mask concave = curvature > 1e-200;
    weight(slot) = select(concave, 1 / curvature, 0);
    // Where the function curves upwards, longer steps are in order.
    const N grown = select(accepted && (curvature < 0), 2, 1) * state().scaling;
    state().scaling = clamp(select(concave, curvature / change_norm, grown), 1e-6, 1e3);
  }

  // Finds the residual, and takes the variables that press against a bound out of the metric.
  EPISWEEP_INLINE void measure() const {
    N largest = 0;
    for (int i = 0; i < size_; ++i) {
      const N here = point()[i];
      const N pushed = here + vector(metric_at)[i] * vector(gradient_at)[i];
      const N allowed = clamp(pushed, objective_.lower(i), objective_.upper(i));
      largest = max(largest, abs(allowed - here));
      vector(metric_at)[i] = select(equal(allowed, here) && !equal(pushed, here), 0, vector(metric_at)[i]);
    }
    state().residual = select(is_finite(value()), largest, infinity);
  }

  EPISWEEP_INLINE N dot(Scratch<N> a, Scratch<N> b) const {
    N sum = 0;
    for (int i = 0; i < size_; ++i) sum += a[i] * b[i];
    return sum;
  }

  EPISWEEP_INLINE void add_multiple(Scratch<N> target, const N& factor, Scratch<N> source) const {
    for (int i = 0; i < size_; ++i) target[i] += factor * source[i];
  }

  // Runs the two-loop recursion (Nocedal, 1980) on the free variables.
  EPISWEEP_INLINE void choose_direction(const Mask& renew, int newest) const {
    const Scratch<N> work = vector(trial_gradient_at);
    const Scratch<N> metric = vector(metric_at);
    int stored = memory;
    while (stored > 1 && !any(steps() >= stored)) --stored;
    const Scratch<N> shares = state().shares;
    for (int i = 0; i < size_; ++i) work[i] = select(metric[i] > 0, vector(gradient_at)[i], 0);
    for (int age = 0; age < stored; ++age) {
      const int slot = (newest + memory - age) % memory;
      shares[age] = weight(slot) * dot(vector(moves_at + slot), work);
      add_multiple(work, -shares[age], vector(changes_at + slot));
    }
    for (int i = 0; i < size_; ++i) work[i] = work[i] * metric[i] * state().scaling;
    for (int age = stored - 1; age >= 0; --age) {
      const int slot = (newest + memory - age) % memory;
      add_multiple(work, shares[age] - weight(slot) * dot(vector(changes_at + slot), work),
                   vector(moves_at + slot));
    }
    N longest = Objective::longest_move;
    for (int i = 0; i < size_; ++i) {
      work[i] = select(metric[i] > 0, work[i], 0);
      longest = max(longest, abs(work[i]));
    }
    const N shrink = Objective::longest_move / longest;
    for (int i = 0; i < size_; ++i)
      vector(direction_at)[i] = select(renew, shrink * work[i], vector(direction_at)[i]);
  }

  Objective& objective_;
  Scratch<N> scratch_;
  int size_;
};

}  // namespace episweep::kernels
