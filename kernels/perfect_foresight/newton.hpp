// Newton's method on all periods of one block at once.
//
// A backward pass eliminates period by period, and leaves each a rule: how Newton's step in the variables
// that have leads depends on the step in those that have lags. A forward pass then takes each period's step
// at the last period's new values, so that what is known of the past is never linearised.
#pragma once

#include "perfect_foresight/passes.hpp"

namespace episweep::kernels::perfect_foresight {

template <class N, class Equations>
class Newton : public Passes<N, Equations> {
  using Base = Passes<N, Equations>;
  using Mask = MaskOf<N>;
  enum State : int { step_at, error_at, steps_at, settled_at, state_count };

 public:
  using Base::Base;
  using Base::header;
  using Base::periods;
  using Base::row;
  using Base::run;
  using Base::shape;

  static constexpr int search_cells = state_count;
  static constexpr double usual_tolerance = N::is_single ? single_tolerance : double_tolerance;

  EPISWEEP_INLINE N& tolerance() const { return header(cell::tolerance)[0]; }

  // These are of the block that was last begun.
  EPISWEEP_INLINE int step_index() const { return header(cell::search).whole(step_at); }
  EPISWEEP_INLINE N block_error() const { return state(error_at); }
  EPISWEEP_INLINE N block_steps() const { return state(steps_at); }
  // Those of the steps that only showed that what is left is rounding.
  EPISWEEP_INLINE N idle_steps() const { return max(state(settled_at) - 1, 0); }
  EPISWEEP_INLINE Mask pending() const { return header(cell::moving)[0] > 0; }

  EPISWEEP_INLINE void begin_block(const Mask& lanes, double damping = 1) const {
    state(step_at) = state(steps_at) = state(settled_at) = 0;
    state(error_at) = infinity;
    header(cell::moving)[0] = indicator(lanes);
    header(cell::damping)[0] = damping;
  }

  // For the pending lanes. It marches through time, with so many steps in each period and the future at its
  // terminal values. So an epidemic takes off, as it never would from a steady state. With no steps, all is
  // at those values.
  EPISWEEP_PASS void guess(const Block& own, int steps, Resumable& work) const {
    constexpr int first_steps = 4;
    if (own.is_explicit()) return;
    work.once([&] { start_at_terminal(own, steps == 0 ? periods(own) : 1); });
    for (int t = 1, count = 1; steps > 0 && t <= periods(own); t += count) {
      if (t > 1 && steps == 1) count = periods(own) - 1;
      for (int taken = 0; taken < (t == 1 ? first_steps * steps : steps); ++taken) {
        work.once([&] { header(cell::repeating)[0] = t == 1 || taken > 0 ? 1 : 0; });
        this->run_pass(Routine::march, own, t, count, 1, work);
      }
    }
  }

  EPISWEEP_PASS void start_at_anchor(const Mask& lanes, int first, int end) const {
    for (int t = 1; t <= periods(); ++t) {
      const Mask own = unless_past(lanes, t);
      const double* values = this->anchor().row(shape(), t);
      for (int i = first; i < end; ++i) row(t)[i] = select(own, N(values[i]), row(t)[i]);
    }
  }

  // With no check. An explicit block needs one, and leaves its error in the header.
  EPISWEEP_INLINE void move(const Block& own, Resumable& work, bool is_plain = false) const {
    work.once([&] { header(cell::unfinished)[0] = header(cell::error)[0] = nothing; });
    if (own.is_explicit()) {
      const bool goes_back = own.method == Method::backwards;
      return this->run_pass(Routine::assign, own, goes_back ? periods() : 1, periods(), goes_back ? -1 : 1,
                            work);
    }
    this->eliminate(own, work);
    if (shape().has_kinks != 0 && is_plain) return take_plain_step(own, work);
    this->forth_with_rules(own, work, this->running(Routine::step, own, work));
  }

  // This follows a move. A lane stays pending until it has converged or has no numbers left.
  EPISWEEP_INLINE void judge_step(const Block& own, bool started_near = false) const {
    constexpr double easing = 1.08;
    const Mask lanes = pending();
    if (own.is_explicit()) {
      state(error_at) = select(lanes, header(cell::error)[0], block_error());
    } else {
      measure(own, lanes, started_near);
    }
    state(step_at) += 1;
    state(steps_at) += indicator(lanes);
    header(cell::damping)[0] = min(easing * header(cell::damping)[0], 1);
    header(cell::moving)[0] = indicator(lanes && (block_error() > tolerance()) && is_finite(block_error()));
  }

  // Of the present values, with no allowance for rounding.
  EPISWEEP_INLINE N strict_error(const Block& own) const { return first_large_error(own, pending(), false); }

  // Before the next block.
  EPISWEEP_INLINE void end_block(const Block& own) const {
    if (own.method == Method::newton_once) fill_periods(own);
  }

 private:
  EPISWEEP_INLINE N& state(int which) const { return header(cell::search)[which]; }

  EPISWEEP_INLINE Mask unless_past(const Mask& lanes, int t) const {
    return shape().news == 0 ? lanes : lanes && (header(cell::now)[0] <= t);
  }

  EPISWEEP_PASS void fill_periods(const Block& own) const {
    for (int i = own.first; i < own.end(); ++i) {
      const N value = row(1)[i];
      for (int t = 2; t <= periods(); ++t) row(t)[i] = value;
    }
    run(Routine::find_constants, 1);
  }

  // For the pending lanes, in the first so many periods.
  EPISWEEP_INLINE void start_at_terminal(const Block& own, int count) const {
    const Scratch<N> terminal = header(cell::terminal);
    for (int i = own.first; i < own.end(); ++i) terminal[i] = row(periods() + 1)[i];
    for (int t = 1; t <= count; ++t) {
      const Mask lanes = unless_past(pending(), t);
      for (int i = own.first; i < own.end(); ++i) row(t)[i] = select(lanes, terminal[i], row(t)[i]);
    }
  }

  EPISWEEP_INLINE void take_plain_step(const Block& own, Resumable& work) const {
    work.once([&] {
      for (int i = own.first; i < own.end(); ++i) row(0, cell::tangent)[i] = 0;
    });
    this->forth_with_rules(own, work, this->running(Routine::plain_step, own, work));
    work.once([&] {
      for (int t = 1; t <= periods(own); ++t) {
        for (int i = own.first; i < own.end(); ++i)
          row(t)[i] = select(pending(), row(t)[i] + row(t, cell::tangent)[i], row(t)[i]);
      }
    });
  }

  // Finds the error of the `lanes`, which have just taken a step.
  //
  // Terms that are 0 in theory hold only rounding, and an equation never passes against them. So it may
  // instead be within the rounding of its terms in the period where they are largest. There it has no such
  // excuse, which rules out a path that has blown up. That alone would still pass a wrong trough, from which
  // a second wave grows, so the step must have left no stock unfinished. Rounding that is not minute must
  // last for three steps, which shows that Newton's method can do no better.
  EPISWEEP_PASS void measure(const Block& own, const Mask& lanes, bool started_near) const {
    // The rounding that is allowed for is these shares of the usual tolerance, however loose the sweep's is.
    const N usual_share = usual_tolerance / tolerance();
    const N minute_rounding = 1e-5 * usual_share;
    const N lasting_rounding = 0.1 * usual_share;
    constexpr int settling_steps = 3;
    // Earlier steps are seldom near enough to be worth the look.
    const bool is_late = step_index() >= 2;
    const bool is_near = is_late || started_near;
    const N unfinished = header(cell::unfinished)[0];
    if (is_near) find_sizes(own, lanes, step_index() >= 8 ? 1 : 16);
    header(cell::rounding)[0] = select(equal(unfinished, nothing), minute_rounding, 0);
    state(error_at) = select(lanes, first_large_error(own, lanes, is_near), block_error());

    const Mask doubtful = lanes && !(block_error() <= tolerance());
    if (!is_late || !any(doubtful)) return;
    // Terms that are 0 throughout shrink at each step, so the last step's count too.
    for (int i = 0; i < own.size; ++i) {
      const N present = header(cell::terms)[i];
      if (step_index() > 2) header(cell::terms)[i] = max(header(cell::last_terms)[i], present);
      header(cell::last_terms)[i] = present;
    }
    header(cell::rounding)[0] = lasting_rounding;
    const N loose = first_large_error(own, doubtful && (unfinished < only_halved), true);
    state(settled_at) =
        select(doubtful, select(loose <= tolerance(), state(settled_at) + 1, 0), state(settled_at));
    state(error_at) = select(doubtful && (state(settled_at) >= settling_steps), loose, block_error());
  }

  // Of the variables and of the equations' terms, from one period in so many.
  EPISWEEP_PASS void find_sizes(const Block& own, const Mask& lanes, int stride) const {
    const Scratch<N> sizes = header(cell::size);
    for (int i = own.first; i < own.end(); ++i) {
      sizes[i] = select(lanes, max(abs(row(0)[i]), abs(row(periods() + 1)[i])), sizes[i]);
      header(cell::terms)[i - own.first] = 0;
    }
    for (int t = 1; t <= periods(own); t += stride) {
      run(Routine::find_terms, t, 1, own.index);
      for (int i = own.first; i < own.end(); ++i)
        sizes[i] = select(lanes, max(abs(row(t)[i]), sizes[i]), sizes[i]);
    }
  }

  // Of a few periods at a time; or else the largest. So the rest can be skipped.
  EPISWEEP_PASS N first_large_error(const Block& own, const Mask& lanes, bool allows_rounding) const {
    N worst = select(lanes, 0, infinity);
    for (int t = 1, count = 0; t <= periods(own) && any(worst <= tolerance()); t += count) {
      const int wanted = t == 1 ? 2 : 16;
      count = t + wanted > periods(own) ? periods(own) + 1 - t : wanted;
      header(cell::error)[0] = 0;
      run(Routine::measure, t, count, own.index);
      N error = header(cell::error)[0];
      if (allows_rounding && any((worst <= tolerance()) && (error > tolerance()))) {
        header(cell::error)[0] = 0;
        run(Routine::measure_loosely, t, count, own.index);
        error = select(error > tolerance(), header(cell::error)[0], error);
      }
      worst = select((worst <= tolerance()) && !(error <= worst), error, worst);
    }
    return worst;
  }
};

}  // namespace episweep::kernels::perfect_foresight
