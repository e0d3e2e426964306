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
  enum State : int {
    step_at,
    error_at,
    steps_at,
    settled_at,
    measured_at,  // the error that find_large_error has found so far
    doubtful_at,  // 1 if the error is to be measured again, with more allowance for rounding
    state_count
  };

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
  EPISWEEP_INLINE void judge_step(const Block& own, Resumable& work, bool started_near = false) const {
    constexpr double easing = 1.08;
    const Mask lanes = pending();
    if (!own.is_explicit()) measure(own, lanes, started_near, work);
    work.once([&] {
      if (own.is_explicit()) state(error_at) = select(lanes, header(cell::error)[0], block_error());
      state(step_at) += 1;
      state(steps_at) += indicator(lanes);
      header(cell::damping)[0] = min(easing * header(cell::damping)[0], 1);
      header(cell::moving)[0] = indicator(lanes && (block_error() > tolerance()) && is_finite(block_error()));
    });
  }

  // Of the present values, with no allowance for rounding. This is for the host.
  EPISWEEP_INLINE N strict_error(const Block& own) const {
    Resumable whole;
    find_large_error(own, pending(), false, whole);
    return state(measured_at);
  }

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
  EPISWEEP_PASS void measure(const Block& own, const Mask& lanes, bool started_near, Resumable& work) const {
    // The rounding that is allowed for is these shares of the usual tolerance, however loose the sweep's is.
    const N usual_share = usual_tolerance / tolerance();
    const N minute_rounding = 1e-5 * usual_share;
    const N lasting_rounding = 0.1 * usual_share;
    constexpr int settling_steps = 3;
    // Earlier steps are seldom near enough to be worth the look.
    const bool is_late = step_index() >= 2;
    const bool is_near = is_late || started_near;
    const N unfinished = header(cell::unfinished)[0];
    if (is_near) find_sizes(own, lanes, step_index() >= 8 ? 1 : 16, work);
    work.once([&] { header(cell::rounding)[0] = select(equal(unfinished, nothing), minute_rounding, 0); });
    find_large_error(own, lanes, is_near, work);
    work.once([&] {
      state(error_at) = select(lanes, state(measured_at), block_error());
      state(doubtful_at) = indicator(lanes && !(block_error() <= tolerance()));
    });

    const Mask doubtful = state(doubtful_at) > 0;
    if (!is_late || !any(doubtful)) return;
    work.once([&] {
      // Terms that are 0 throughout shrink at each step, so the last step's count too.
      for (int i = 0; i < own.size; ++i) {
        const N present = header(cell::terms)[i];
        if (step_index() > 2) header(cell::terms)[i] = max(header(cell::last_terms)[i], present);
        header(cell::last_terms)[i] = present;
      }
      header(cell::rounding)[0] = lasting_rounding;
    });
    find_large_error(own, doubtful && (unfinished < only_halved), true, work);
    work.once([&] {
      const N loose = state(measured_at);
      state(settled_at) =
          select(doubtful, select(loose <= tolerance(), state(settled_at) + 1, 0), state(settled_at));
      state(error_at) = select(doubtful && (state(settled_at) >= settling_steps), loose, block_error());
    });
  }

  // Working out a period's equations costs about this share of its part in a step.
  static EPISWEEP_INLINE int cost_of_measuring(const Block& own) { return own.operations / 8; }

  // Of the variables and of the equations' terms, from one period in so many.
  EPISWEEP_PASS void find_sizes(const Block& own, const Mask& lanes, int stride, Resumable& work) const {
    const Scratch<N> sizes = header(cell::size);
    work.once([&] {
      for (int i = own.first; i < own.end(); ++i) {
        sizes[i] = select(lanes, max(abs(row(0)[i]), abs(row(periods() + 1)[i])), sizes[i]);
        header(cell::terms)[i - own.first] = 0;
      }
    });
    work.in_stretches((periods(own) - 1) / stride + 1, cost_of_measuring(own), [&](int first, int count) {
      for (int t = 1 + first * stride; count > 0; --count, t += stride) {
        run(Routine::find_terms, t, 1, own.index);
        for (int i = own.first; i < own.end(); ++i)
          sizes[i] = select(lanes, max(abs(row(t)[i]), sizes[i]), sizes[i]);
      }
    });
  }

  // Finds the largest error, or stops at the first stretch of periods in which every lane has failed. The
  // first stretch is short, since most steps fail there.
  EPISWEEP_PASS void find_large_error(const Block& own, const Mask& lanes, bool allows_rounding,
                                      Resumable& work) const {
    constexpr int first_length = 2;
    constexpr int length = 16;
    work.once([&] { state(measured_at) = select(lanes, 0, infinity); });
    const int stretches = 1 + (periods(own) - first_length + length - 1) / length;
    work.in_stretches(stretches, length * cost_of_measuring(own), [&](int first, int count) {
      N worst = state(measured_at);
      for (int index = first; index < first + count && any(worst <= tolerance()); ++index) {
        const int end = 1 + first_length + index * length;
        const int t = index == 0 ? 1 : end - length;
        const N error = error_in(own, t, (end > periods(own) ? periods(own) + 1 : end) - t,
                                 (worst <= tolerance()) && Mask::all(allows_rounding));
        worst = select((worst <= tolerance()) && !(error <= worst), error, worst);
      }
      state(measured_at) = worst;
    });
  }

  // The largest in so many periods. If one of the `forgiven` lanes fails, rounding is allowed for.
  EPISWEEP_INLINE N error_in(const Block& own, int t, int count, const Mask& forgiven) const {
    header(cell::error)[0] = 0;
    run(Routine::measure, t, count, own.index);
    const N error = header(cell::error)[0];
    if (!any(forgiven && (error > tolerance()))) return error;
    header(cell::error)[0] = 0;
    run(Routine::measure_loosely, t, count, own.index);
    return select(error > tolerance(), header(cell::error)[0], error);
  }
};

}  // namespace episweep::kernels::perfect_foresight
