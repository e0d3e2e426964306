// Newton's method on all periods of one block at once.
//
// A backward pass eliminates period by period, and leaves each a rule: how Newton's step in the variables
// that have leads depends on the step in those that have lags. A forward pass then takes each period's step
// at the last period's new values, so that what is known of the past is never linearised.
#pragma once

#include "perfect_foresight/passes.hpp"
#include "stages/scratch_state.hpp"

namespace episweep::kernels::perfect_foresight {

// The state of the search in the block that was last begun.
template <class N>
struct NewtonState {
  SharedCell<N> step_index;
  NumberCell<N> error;
  NumberCell<N> steps;          // that each lane has taken
  NumberCell<N> settled_steps;  // in a row, whose error was within lasting rounding
  NumberCell<N> measured;       // the error that find_large_error has found so far
  FlagCell<N> is_doubtful;      // the error is to be measured again, with more allowance for rounding
};

template <class N, class Equations>
class Newton : public Passes<N, Equations> {
  using Base = Passes<N, Equations>;
  using Mask = MaskOf<N>;

 public:
  using Base::Base;
  using Base::header;
  using Base::periods;
  using Base::row;
  using Base::run;
  using Base::shape;

  static constexpr int search_cells = cells_of<NewtonState>;
  static constexpr double usual_tolerance = N::is_single ? single_tolerance : double_tolerance;

  EPISWEEP_INLINE N& tolerance() const { return header(cell::tolerance)[0]; }

  // These describe the block that was last begun.
  EPISWEEP_INLINE int step_index() const { return state().step_index; }
  EPISWEEP_INLINE N block_error() const { return state().error; }
  EPISWEEP_INLINE N block_steps() const { return state().steps; }
  // Returns how many steps only showed that what is left is rounding.
  EPISWEEP_INLINE N idle_steps() const { return max(state().settled_steps - 1, 0); }
  EPISWEEP_INLINE Mask pending() const { return header(cell::moving)[0] > 0; }

  EPISWEEP_INLINE void begin_block(const Mask& lanes, double damping = 1) const {
    state().step_index = 0;
    state().steps = state().settled_steps = 0;
    state().error = infinity;
    header(cell::moving)[0] = indicator(lanes);
    header(cell::damping)[0] = damping;
  }

  // Makes a guess in the pending lanes by marching through time, with `steps` Newton steps in each period and
  // the future at its terminal values. So an epidemic takes off, as it never would from a steady state. With
  // no steps, every period is at the terminal values.
  EPISWEEP_PASS void guess(const Block& block, int steps, Resumable& work) const {
    constexpr int first_steps = 4;
    assert(steps >= 0);
    if (block.is_explicit()) return;
    work.once([&] { start_at_terminal(block, steps == 0 ? periods(block) : 1); });
    for (int t = 1, count = 1; steps > 0 && t <= periods(block); t += count) {
      if (t > 1 && steps == 1) count = periods(block) - 1;
      for (int taken = 0; taken < (t == 1 ? first_steps * steps : steps); ++taken) {
        work.once([&] { header(cell::repeating)[0] = t == 1 || taken > 0 ? 1 : 0; });
        this->run_pass(Routine::march, block, t, count, 1, work);
      }
    }
  }

  EPISWEEP_PASS void start_at_anchor(const Mask& lanes, int first, int end) const {
    assert(this->anchor().numbers != nullptr && end <= shape().variables);
    for (int t = 1; t <= periods(); ++t) {
      const Mask movable = unless_past(lanes, t);
      const double* values = this->anchor().row(shape(), t);
      for (int i = first; i < end; ++i) row(t)[i] = select(movable, N(values[i]), row(t)[i]);
    }
  }

  // Takes one unjudged Newton step. An explicit block needs only one, and leaves its error in the header.
  EPISWEEP_INLINE void move(const Block& block, Resumable& work, bool is_plain = false) const {
    work.once([&] { header(cell::unfinished)[0] = header(cell::error)[0] = nothing; });
    if (block.is_explicit()) {
      const bool goes_back = block.method == Method::backwards;
      return this->run_pass(Routine::assign, block, goes_back ? periods() : 1, periods(), goes_back ? -1 : 1,
                            work);
    }
    this->eliminate(block, work);
    if (shape().has_kinks != 0 && is_plain) return take_plain_step(block, work);
    this->forth_with_rules(block, work, this->running(Routine::step, block, work));
  }

  // Measures the error after a move. A lane stays pending until it has converged or its error is not finite.
  EPISWEEP_INLINE void judge_step(const Block& block, Resumable& work, bool started_near = false) const {
    constexpr double easing = 1.08;
    const Mask lanes = pending();
    if (!block.is_explicit()) measure(block, lanes, started_near, work);
    work.once([&] {
      if (block.is_explicit()) state().error = select(lanes, header(cell::error)[0], block_error());
      state().step_index += 1;
      state().steps += indicator(lanes);
      header(cell::damping)[0] = min(easing * header(cell::damping)[0], 1);
      header(cell::moving)[0] = indicator(lanes && (block_error() > tolerance()) && is_finite(block_error()));
    });
  }

  // Returns the error of the present values, with no allowance for rounding. Only the host calls this.
  EPISWEEP_INLINE N strict_error(const Block& block) const {
    Resumable whole;
    find_large_error(block, pending(), false, whole);
    return state().measured;
  }

  // The caller must call this before it begins the next block.
  EPISWEEP_INLINE void end_block(const Block& block) const {
    if (block.method == Method::newton_once) fill_periods(block);
  }

 private:
  EPISWEEP_INLINE NewtonState<N>& state() const { return state_in<NewtonState>(header(cell::search)); }

  EPISWEEP_INLINE Mask unless_past(const Mask& lanes, int t) const {
    return shape().news == 0 ? lanes : lanes && (header(cell::now)[0] <= t);
  }

  EPISWEEP_PASS void fill_periods(const Block& block) const {
    for (int i = block.first; i < block.end(); ++i) {
      const N value = row(1)[i];
      for (int t = 2; t <= periods(); ++t) row(t)[i] = value;
    }
    run(Routine::find_constants, 1);
  }

  // Sets the first `count` periods of the pending lanes to the terminal values.
  EPISWEEP_INLINE void start_at_terminal(const Block& block, int count) const {
    const Scratch<N> terminal = header(cell::terminal);
    for (int i = block.first; i < block.end(); ++i) terminal[i] = row(periods() + 1)[i];
    for (int t = 1; t <= count; ++t) {
      const Mask lanes = unless_past(pending(), t);
      for (int i = block.first; i < block.end(); ++i) row(t)[i] = select(lanes, terminal[i], row(t)[i]);
    }
  }

  EPISWEEP_INLINE void take_plain_step(const Block& block, Resumable& work) const {
    work.once([&] {
      for (int i = block.first; i < block.end(); ++i) row(0, cell::tangent)[i] = 0;
    });
    this->forth_with_rules(block, work, this->running(Routine::plain_step, block, work));
    work.once([&] {
      for (int t = 1; t <= periods(block); ++t) {
        for (int i = block.first; i < block.end(); ++i)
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
  EPISWEEP_PASS void measure(const Block& block, const Mask& lanes, bool started_near,
                             Resumable& work) const {
    // The rounding that is allowed for is these shares of the usual tolerance, however loose the sweep's is.
    const N usual_share = usual_tolerance / tolerance();
    const N minute_rounding = 1e-5 * usual_share;
    const N lasting_rounding = 0.1 * usual_share;
    constexpr int settling_steps = 3;
    // Earlier steps are seldom near enough to be worth the look.
    const bool is_late = step_index() >= 2;
    const bool is_near = is_late || started_near;
    const N unfinished = header(cell::unfinished)[0];
    if (is_near) find_sizes(block, lanes, step_index() >= 8 ? 1 : 16, work);
    work.once([&] { header(cell::rounding)[0] = select(equal(unfinished, nothing), minute_rounding, 0); });
    find_large_error(block, lanes, is_near, work);
    work.once([&] {
      state().error = select(lanes, state().measured, block_error());
      state().is_doubtful = lanes && !(block_error() <= tolerance());
    });

    const Mask doubtful = state().is_doubtful();
    if (!is_late || !any(doubtful)) return;
    work.once([&] {
      // Terms that are 0 throughout shrink at each step, so the last step's count too.
      for (int i = 0; i < block.size; ++i) {
        const N present = header(cell::terms)[i];
        if (step_index() > 2) header(cell::terms)[i] = max(header(cell::last_terms)[i], present);
        header(cell::last_terms)[i] = present;
      }
      header(cell::rounding)[0] = lasting_rounding;
    });
    find_large_error(block, doubtful && (unfinished < only_halved), true, work);
    work.once([&] {
      const N loose = state().measured;
      state().settled_steps =
          select(doubtful, select(loose <= tolerance(), state().settled_steps + 1, 0), state().settled_steps);
      state().error = select(doubtful && (state().settled_steps >= settling_steps), loose, block_error());
    });
  }

  // Working out a period's equations costs about this share of its part in a step.
  static EPISWEEP_INLINE int cost_of_measuring(const Block& block) { return block.operations / 8; }

  // Estimates the sizes of the variables and of the equations' terms, from one period in every `stride`.
  EPISWEEP_PASS void find_sizes(const Block& block, const Mask& lanes, int stride, Resumable& work) const {
    const Scratch<N> sizes = header(cell::size);
    work.once([&] {
      for (int i = block.first; i < block.end(); ++i) {
        sizes[i] = select(lanes, max(abs(row(0)[i]), abs(row(periods() + 1)[i])), sizes[i]);
        header(cell::terms)[i - block.first] = 0;
      }
    });
    work.in_stretches((periods(block) - 1) / stride + 1, cost_of_measuring(block), [&](int first, int count) {
      for (int t = 1 + first * stride; count > 0; --count, t += stride) {
        run(Routine::find_terms, t, 1, block.index);
        for (int i = block.first; i < block.end(); ++i)
          sizes[i] = select(lanes, max(abs(row(t)[i]), sizes[i]), sizes[i]);
      }
    });
  }

  // Finds the largest error, or stops at the first stretch of periods in which every lane has failed. The
  // first stretch is short, since most steps fail there.
  EPISWEEP_PASS void find_large_error(const Block& block, const Mask& lanes, bool allows_rounding,
                                      Resumable& work) const {
    constexpr int first_length = 2;
    constexpr int length = 16;
    work.once([&] { state().measured = select(lanes, 0, infinity); });
    const int stretches = 1 + (periods(block) - first_length + length - 1) / length;
    work.in_stretches(stretches, length * cost_of_measuring(block), [&](int first, int count) {
      N worst = state().measured;
      for (int index = first; index < first + count && any(worst <= tolerance()); ++index) {
        const int end = 1 + first_length + index * length;
        const int t = index == 0 ? 1 : end - length;
        const N error = error_in(block, t, (end > periods(block) ? periods(block) + 1 : end) - t,
                                 (worst <= tolerance()) && Mask::all(allows_rounding));
        worst = select((worst <= tolerance()) && !(error <= worst), error, worst);
      }
      state().measured = worst;
    });
  }

  // Returns the largest error in `count` periods from t. If a `forgiven` lane fails, it allows for rounding.
  EPISWEEP_INLINE N error_in(const Block& block, int t, int count, const Mask& forgiven) const {
    header(cell::error)[0] = 0;
    run(Routine::measure, t, count, block.index);
    const N error = header(cell::error)[0];
    if (!any(forgiven && (error > tolerance()))) return error;
    header(cell::error)[0] = 0;
    run(Routine::measure_loosely, t, count, block.index);
    return select(error > tolerance(), header(cell::error)[0], error);
  }
};

}  // namespace episweep::kernels::perfect_foresight
