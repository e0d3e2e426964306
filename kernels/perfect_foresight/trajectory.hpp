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

// One way to look for the solution. They are tried in this order, but for the last.
struct Attempt {
  enum : int { warm, quick, thorough_guess, other_guess, damped, dynares };

  int guess_steps;  // Newton steps for each period of the first guess; 0 leaves it at the terminal values
  double first_damping;
  int most_steps;

  static EPISWEEP_INLINE Attempt number(int which, bool marches) {
    if (which <= quick) return {marches ? 1 : 0, 1, 12};
    if (which == dynares) return {0, 1, 25};
    if (which == damped) return {marches ? 4 : 0, 0.15, 50};
    return {which == thorough_guess ? 4 : 0, 1, 20};
  }
};

template <class N, class Equations>
class Trajectory {
  using Mask = MaskOf<N>;
  enum State : int {
    attempt_at,
    step_at,
    steps_at,
    residual_at,
    pending_at,
    damping_at,
    settled_at,
    has_kept_at,
    kept_residual_at,
    told_at,
    has_failed_at,
    has_other_at
  };

 public:
  static constexpr int search_cells = has_other_at + 1;
  static constexpr double tolerance = N::is_single ? single_tolerance : double_tolerance;

  EPISWEEP_INLINE Trajectory(Equations& equations, Scratch<N> scratch, int periods, Anchor anchor = {})
      : equations_(equations), scratch_(scratch), periods_(periods), anchor_(anchor) {}

  EPISWEEP_INLINE decltype(auto) shape() const { return equations_.shape(); }
  EPISWEEP_INLINE int periods() const { return periods_; }
  EPISWEEP_INLINE Anchor anchor() const { return anchor_; }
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
    reset();
    follow_inputs();
  }
  EPISWEEP_INLINE void reset() const {
    state(steps_at) = state(settled_at) = state(has_kept_at) = 0;
    if (shape().has_kinks != 0) state(has_other_at) = 0;
    if (shape().news == 0) return;
    state(told_at) = state(has_failed_at) = 0;
    header(cell::now)[0] = 1;
  }

  // Every lane goes through the same number of surprises. One that has fewer is solved again as it is.
  EPISWEEP_INLINE int news_so_far() const { return shape().news == 0 ? 0 : whole(told_at); }
  EPISWEEP_INLINE bool has_news_to_come() const { return news_so_far() < shape().news; }
  // What has happened until the next surprise stays, and the rest is to be solved again.
  EPISWEEP_PASS void learn_news() const {
    state(has_failed_at) = indicator(!is_solved());
    state(told_at) += 1;
    run(Routine::find_news, 0);
    follow_inputs();
    begin(Attempt::warm);
  }
  // Before the last surprise.
  EPISWEEP_INLINE Mask has_not_failed() const {
    return shape().news == 0 ? Mask::all(true) : equal(state(has_failed_at), 0);
  }
  EPISWEEP_INLINE Mask is_solved() const { return converged() && has_not_failed(); }

  // Sets the two ends and the exogenous values, and leaves the rest.
  EPISWEEP_PASS void follow_inputs() const {
    run(Routine::find_constants, 0);
    for (int i = 0; i < shape().variables; ++i) {
      row(0)[i] = header(cell::input)[i];
      row(periods_ + 1)[i] = header(cell::input)[shape().variables + i];
    }
    if (news_so_far() > 0) run(Routine::set_terminal, periods_ + 1);
    for (int i = 0; i < shape().variables; ++i) {
      header(cell::terms)[i] = 0;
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
  // Those of the steps that only showed that what is left is rounding.
  EPISWEEP_INLINE N idle_steps() const { return max(state(settled_at) - 1, 0); }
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
        state(settled_at) = select(lanes, 0, state(settled_at));
        if (which == Attempt::quick && shape().anchored != 0) {
          start_at_anchor(lanes);
        } else if (which != Attempt::warm && any(lanes)) {
          guess(lanes, attempt.guess_steps);
        }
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
      const Mask own = unless_past(lanes, to);
      for (int i = 0; i < shape().variables; ++i) row(to)[i] = select(own, row(from)[i], row(to)[i]);
    };
    header(cell::damping)[0] = 1;
    header(cell::unfinished)[0] = nothing;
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

  EPISWEEP_PASS void start_at_anchor(const Mask& lanes) const {
    for (int t = 1; t <= periods_; ++t) {
      const Mask own = unless_past(lanes, t);
      const double* values = anchor_.row(shape(), t);
      for (int i = 0; i < shape().variables; ++i) row(t)[i] = select(own, N(values[i]), row(t)[i]);
    }
  }

  // Keeps the path in the lanes that have `advanced`, and goes back to the kept one in the others.
  EPISWEEP_PASS void keep_or_go_back(const Mask& advanced) const {
    for (int t = 1; t <= periods_; ++t) {
      for (int i = 0; i < shape().variables; ++i)
        row(t)[i] = row(t, cell::kept)[i] = select(advanced, row(t)[i], row(t, cell::kept)[i]);
    }
    state(residual_at) = state(kept_residual_at) = select(advanced, residual(), state(kept_residual_at));
  }

  EPISWEEP_INLINE void forget_unless(const Mask& lanes) const {
    state(residual_at) = select(lanes, residual(), infinity);
  }

  // For a model with kinks.
  EPISWEEP_INLINE bool has_kept_solution() const { return whole(has_kept_at) != 0; }
  EPISWEEP_PASS void keep_solution() const {
    for (int t = 1; t <= periods_; ++t) {
      for (int i = 0; i < shape().variables; ++i) row(t, cell::kept)[i] = row(t)[i];
    }
    state(has_kept_at) = 1;
    state(kept_residual_at) = residual();
  }
  EPISWEEP_INLINE Mask has_other_solution() const {
    return shape().has_kinks == 0 ? Mask::all(false) : state(has_other_at) > 0;
  }
  // Goes back to it in those lanes where it is one, and notes where the present path is another.
  EPISWEEP_PASS void prefer_kept_solution(const Mask& among) const {
    const Mask lanes = among && (state(kept_residual_at) <= tolerance);
    run(Routine::watch, periods_);
    Mask differs = Mask::all(false);
    for (int i = 0; i < shape().variables; ++i) {
      N gap = 0;
      N size = 0;
      for (int t = 1; t <= periods_; ++t) {
        gap = max(abs(row(t)[i] - row(t, cell::kept)[i]), gap);
        size = max(abs(row(t)[i]), size);
        row(t)[i] = select(lanes, row(t, cell::kept)[i], row(t)[i]);
      }
      differs = differs || (gap > (N::is_single ? 1e-2 : 1e-6) * size + header(cell::noise)[i]);
    }
    state(has_other_at) = indicator(differs && lanes && converged());
    state(residual_at) = select(lanes, state(kept_residual_at), residual());
  }

  // Whether some watched variable ends more than 1% of its greatest distance away from its terminal value,
  // and at its last pace would move by as much in another horizon. The second leaves out a stock that has
  // come to rest elsewhere, as the susceptible do.
  EPISWEEP_PASS Mask ends_far_from_terminal() const {
    constexpr double share = 0.01;
    run(Routine::watch, periods_);
    Mask is_far = Mask::all(false);
    for (int i = 0; i < shape().variables; ++i) {
      if (header(cell::watched).whole(i) == 0) continue;
      const N terminal = row(periods_ + 1)[i];
      const N last = row(periods_)[i];
      const N gap = min(abs(last - terminal), periods_ * abs(last - row(periods_ - 1)[i]));
      // A few periods give a distance that settles most cases.
      N distance = 0;
      for (int t = 0; t <= periods_; t += 16) distance = max(abs(row(t)[i] - terminal), distance);
      const Mask may_be = gap > share * distance + header(cell::noise)[i];
      if (any(may_be)) is_far = is_far || (may_be && (gap > share * largest(i, terminal)));
    }
    return is_far;
  }

  // A variable's greatest distance from a value, with the two ends.
  EPISWEEP_PASS N largest(int variable, const N& from) const {
    N size = 0;
    for (int t = 0; t <= periods_ + 1; ++t) size = max(abs(row(t)[variable] - from), size);
    return size;
  }

 private:
  // Finds the residual of the `lanes`, which have just taken a step.
  //
  // Terms that are 0 in theory hold only rounding, and an equation never passes against them. So it may
  // instead be within the rounding of its terms in the period where they are largest. There it has no such
  // excuse, which rules out a path that has blown up. That alone would still pass a wrong trough, from which
  // a second wave grows, so the step must have left no stock unfinished. Rounding that is not minute must
  // last for three steps, which shows that Newton's method can do no better.
  EPISWEEP_PASS void measure(const Mask& lanes) const {
    constexpr double minute_rounding = 1e-5;  // these are shares of the tolerance
    constexpr double lasting_rounding = 0.1;
    constexpr int settling_steps = 3;
    // Earlier steps are seldom near enough to be worth the look, unless a rough start came before them.
    const bool is_late = whole(step_at) >= 2;
    const bool is_near = is_late || (shape().rough_steps > 0 && whole(attempt_at) == Attempt::warm);
    const N unfinished = header(cell::unfinished)[0];
    if (is_near) find_sizes(lanes, whole(step_at) >= 8 ? 1 : 16);
    header(cell::rounding)[0] = select(equal(unfinished, nothing), minute_rounding, 0);
    state(residual_at) = select(lanes, first_large_error(lanes, is_near), residual());

    const Mask doubtful = lanes && !converged();
    if (!is_late || !any(doubtful)) return;
    // Terms that are 0 throughout shrink at each step, so the last step's count too.
    for (int i = 0; i < shape().variables; ++i) {
      const N present = header(cell::terms)[i];
      if (whole(step_at) > 2) header(cell::terms)[i] = max(header(cell::last_terms)[i], present);
      header(cell::last_terms)[i] = present;
    }
    header(cell::rounding)[0] = lasting_rounding;
    const N loose = first_large_error(doubtful && (unfinished < only_halved), true);
    state(settled_at) =
        select(doubtful, select(loose <= tolerance, state(settled_at) + 1, 0), state(settled_at));
    state(residual_at) = select(doubtful && (state(settled_at) >= settling_steps), loose, residual());
  }

  // Of the variables and of the equations' terms, from one period in so many.
  EPISWEEP_PASS void find_sizes(const Mask& lanes, int stride) const {
    const Scratch<N> sizes = header(cell::size);
    for (int i = 0; i < shape().variables; ++i) {
      sizes[i] = select(lanes, max(abs(row(0)[i]), abs(row(periods_ + 1)[i])), sizes[i]);
      header(cell::terms)[i] = 0;
    }
    for (int t = 1; t <= periods_; t += stride) {
      run(Routine::find_terms, t);
      for (int i = 0; i < shape().variables; ++i)
        sizes[i] = select(lanes, max(abs(row(t)[i]), sizes[i]), sizes[i]);
    }
  }

  // Or else the largest. So the rest of the periods can be skipped.
  EPISWEEP_PASS N first_large_error(const Mask& lanes, bool allows_rounding) const {
    N worst = select(lanes, 0, infinity);
    for (int t = 1; t <= periods_ && any(worst <= tolerance); ++t) {
      run(Routine::measure, t);
      N error = header(cell::error)[0];
      if (allows_rounding && any((worst <= tolerance) && (error > tolerance))) {
        run(Routine::measure_loosely, t);
        error = select(error > tolerance, header(cell::error)[0], error);
      }
      worst = select((worst <= tolerance) && !(error <= worst), error, worst);
    }
    return worst;
  }

  EPISWEEP_INLINE Mask unless_past(const Mask& lanes, int t) const {
    return shape().news == 0 ? lanes : lanes && (header(cell::now)[0] <= t);
  }

  EPISWEEP_INLINE N& state(int which) const { return header(cell::search)[which]; }
  EPISWEEP_INLINE int whole(int which) const { return header(cell::search).whole(which); }
  EPISWEEP_INLINE Mask pending() const { return state(pending_at) > 0; }

  EPISWEEP_INLINE void take_plain_step(const Mask& lanes) const {
    for (int i = 0; i < shape().variables; ++i) row(0, cell::tangent)[i] = 0;
    forwards(Routine::plain_step);
    for (int t = 1; t <= periods_; ++t) {
      for (int i = 0; i < shape().variables; ++i)
        row(t)[i] = select(lanes, row(t)[i] + row(t, cell::tangent)[i], row(t)[i]);
    }
  }

  EPISWEEP_INLINE void take_step() const {
    constexpr double easing = 1.08;
    const Mask lanes = pending();
    header(cell::damping)[0] = state(damping_at);
    header(cell::moving)[0] = state(pending_at);
    header(cell::unfinished)[0] = nothing;
    backwards(Routine::eliminate);
    if (shape().has_kinks != 0 && whole(attempt_at) == Attempt::dynares) {
      take_plain_step(lanes);
    } else {
      forwards(Routine::step);
    }
    measure(lanes);
    state(steps_at) += state(pending_at);
    state(damping_at) = min(easing * state(damping_at), 1);
    state(pending_at) = indicator(lanes && (residual() > tolerance) && is_finite(residual()));
  }

  Equations& equations_;
  Scratch<N> scratch_;
  int periods_;
  Anchor anchor_;
};

}  // namespace episweep::kernels::perfect_foresight
