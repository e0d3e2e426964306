// A user's model over time, and Newton's method on all of its periods at once.
//
// A backward pass eliminates period by period, and leaves each a rule: how Newton's step in the variables
// that have leads depends on the step in those that have lags. A forward pass then takes each period's step
// at the last period's new values, so that what is known of the past is never linearised.
//
// `Equations` gives shape() and run(routine, row, header): see perfect_foresight/shape.hpp.
#pragma once

#include "core/stage.hpp"
#include "perfect_foresight/shape.hpp"

namespace episweep::kernels::perfect_foresight {

// One way to look for the solution. They are tried in this order.
struct Attempt {
  enum : int { warm, quick, thorough_guess, other_guess, damped, count };

  int guess_steps;  // Newton steps for each period of the first guess; 0 leaves it at the terminal values
  double first_damping;
  int most_steps;

  static EPISWEEP_INLINE Attempt number(int which, bool marches) {
    if (which <= quick) return {marches ? 1 : 0, 1, 12};
    if (which == damped) return {marches ? 4 : 0, 0.15, 50};
    return {which == thorough_guess ? 4 : 0, 1, 20};
  }
};

template <class N, class Equations>
class Trajectory {
  using Mask = MaskOf<N>;
  enum State : int { attempt_at, step_at, steps_at, residual_at, pending_at, damping_at };

 public:
  static constexpr double tolerance = N::is_single ? single_tolerance : double_tolerance;

  EPISWEEP_INLINE Trajectory(Equations& equations, Scratch<N> scratch, int periods)
      : equations_(equations), scratch_(scratch), periods_(periods) {}

  EPISWEEP_INLINE decltype(auto) shape() const { return equations_.shape(); }
  EPISWEEP_INLINE int periods() const { return periods_; }
  EPISWEEP_INLINE Scratch<N> header(int part) const { return scratch_.from(shape().start(part)); }
  EPISWEEP_INLINE Scratch<N> row(int t, int part = cell::value) const {
    return scratch_.from(shape().start(cell::header_end) + t * shape().row_size() + shape().start(part));
  }

  EPISWEEP_INLINE void run(Routine routine, int t) const { equations_.run(routine, row(t), scratch_); }
  EPISWEEP_INLINE void forwards(Routine routine) const {
    for (int t = 1; t <= periods_; ++t) run(routine, t);
  }
  EPISWEEP_INLINE void backwards(Routine routine) const {
    for (int t = periods_; t >= 1; --t) run(routine, t);
  }
  // From one part of every row up to another.
  EPISWEEP_INLINE void clear(int part, int end) const {
    for (int t = 0; t <= periods_ + 1; ++t) {
      for (int i = 0; i < shape().start(end) - shape().start(part); ++i) row(t, part)[i] = 0;
    }
  }

  EPISWEEP_PASS void load(const Lanes<N>& lanes) const {
    for (int i = 0; i < shape().inputs; ++i)
      header(cell::input)[i] = lanes.read(lanes.plain_columns() - shape().inputs + i);
    for (int i = 0; i < shape().differentiates * shape().inputs; ++i) header(cell::input_tangent)[i] = 0;
    state(steps_at) = 0;
    follow_inputs();
  }

  // Sets the two ends and the exogenous values, and leaves the rest.
  EPISWEEP_PASS void follow_inputs() const {
    run(Routine::find_constants, 0);
    for (int i = 0; i < shape().variables; ++i) {
      row(0)[i] = header(cell::input)[i];
      row(periods_ + 1)[i] = header(cell::input)[shape().variables + i];
      header(cell::size)[i] = max(abs(row(0)[i]), abs(row(periods_ + 1)[i]));
    }
    for (int i = 0; i < shape().led + shape().slopes; ++i) row(periods_ + 1, cell::intercept)[i] = 0;
    N time = 0;
    for (int t = 1; t <= periods_; ++t) {
      row(t, cell::time)[0] = time += 1;
      run(Routine::set_exogenous, t);
    }
  }

  EPISWEEP_INLINE N residual() const { return state(residual_at); }
  EPISWEEP_INLINE N steps() const { return state(steps_at); }
  EPISWEEP_INLINE Mask converged() const { return residual() <= tolerance; }

  EPISWEEP_INLINE void begin(int attempt) const {
    state(attempt_at) = attempt;
    state(step_at) = 0;
    state(residual_at) = infinity;
  }

  // Goes through the attempts up to the last. The `warm` lanes start from their present values, and have only
  // that attempt. True if the allowance ran out first, and then the next call takes it up again.
  EPISWEEP_PASS bool pursue(int last_attempt, const Mask& warm, const Mask& cold, int& allowance) const {
    while (whole(attempt_at) <= last_attempt) {
      if (allowance <= 0) return true;
      const int which = whole(attempt_at);
      const Attempt attempt = Attempt::number(which, shape().marches != 0);
      if (whole(step_at) == 0) {
        const Mask lanes = (which == Attempt::warm ? warm : cold) && !converged();
        state(pending_at) = indicator(lanes);
        state(damping_at) = attempt.first_damping;
        if (which != Attempt::warm && any(lanes)) guess(lanes, attempt.guess_steps);
      }
      if (any(pending())) {
        take_step();
        allowance -= shape().operations * periods_;
      }
      state(step_at) += 1;
      if (any(pending()) && whole(step_at) < attempt.most_steps) continue;
      state(attempt_at) += 1;
      state(step_at) = 0;
    }
    return false;
  }

  // The same, however long it takes.
  EPISWEEP_INLINE void solve(int first_attempt, int last_attempt, const Mask& warm, const Mask& cold) const {
    begin(first_attempt);
    for (int allowance = 1; pursue(last_attempt, warm, cold, allowance);) allowance = 1;
  }

  // The quick attempt's guess and first steps, with no check. The guess leaves every lane moving, undamped.
  EPISWEEP_PASS void take_rough_steps(int& allowance) const {
    guess(Mask::all(true), Attempt::number(Attempt::quick, shape().marches != 0).guess_steps);
    for (int taken = 0; taken < shape().rough_steps; ++taken) {
      backwards(Routine::eliminate);
      forwards(Routine::step);
      allowance -= shape().operations * periods_;
    }
  }

  // Begins the warm attempt where those steps have brought the lanes from `first_lane` on.
  template <class Rough>
  EPISWEEP_PASS void adopt(const Trajectory<Rough, Equations>& rough, int first_lane) const {
    for (int t = 1; t <= periods_; ++t) {
      for (int i = 0; i < shape().variables; ++i) row(t)[i] = convert<N>(rough.row(t)[i], first_lane);
    }
    state(steps_at) = shape().rough_steps;
    begin(Attempt::warm);
  }

  // Marches through time, with the future at its terminal values. So an epidemic takes off, as it never would
  // from a steady state.
  EPISWEEP_PASS void guess(const Mask& lanes, int steps) const {
    constexpr int first_steps = 4;
    const auto copy = [&](int from, int to) {
      for (int i = 0; i < shape().variables; ++i) row(to)[i] = select(lanes, row(from)[i], row(to)[i]);
    };
    header(cell::damping)[0] = 1;
    header(cell::moving)[0] = indicator(lanes);
    copy(periods_ + 1, 1);
    for (int t = 1; t <= periods_; ++t) {
      if (t < periods_) copy(periods_ + 1, t + 1);
      for (int i = 0; i < shape().led + shape().slopes; ++i) row(t + 1, cell::intercept)[i] = 0;
      if (steps == 0) continue;
      if (t > 1) copy(t - 1, t);
      for (int taken = 0; taken < (t == 1 ? first_steps * steps : steps); ++taken) {
        run(Routine::keep_calls, t);
        run(Routine::step, t);
      }
    }
  }

  // A lane's residual is its first period's error that is too large, if it has one. So the rest can be
  // skipped.
  EPISWEEP_PASS void measure(const Mask& lanes) const {
    N worst = select(lanes, 0, infinity);
    for (int t = 1; t <= periods_ && any(worst <= tolerance); ++t) {
      run(Routine::measure, t);
      worst =
          select((worst <= tolerance) && !(header(cell::error)[0] <= worst), header(cell::error)[0], worst);
    }
    state(residual_at) = select(lanes, worst, residual());
  }

 private:
  EPISWEEP_INLINE N& state(int which) const { return header(cell::search)[which]; }
  EPISWEEP_INLINE int whole(int which) const { return header(cell::search).whole(which); }
  EPISWEEP_INLINE Mask pending() const { return state(pending_at) > 0; }

  EPISWEEP_INLINE void take_step() const {
    constexpr double easing = 1.08;
    const Mask lanes = pending();
    header(cell::damping)[0] = state(damping_at);
    header(cell::moving)[0] = state(pending_at);
    backwards(Routine::eliminate);
    forwards(Routine::step);
    measure(lanes);
    state(steps_at) += state(pending_at);
    state(damping_at) = min(easing * state(damping_at), 1);
    state(pending_at) = indicator(lanes && (residual() > tolerance) && is_finite(residual()));
  }

  Equations& equations_;
  Scratch<N> scratch_;
  int periods_;
};

}  // namespace episweep::kernels::perfect_foresight
