// Whether a solved scenario is indeterminate, because its terminal steady state has too few unstable roots.
//
// Hold every period at one point, and eliminate backwards until the slopes have settled. One more period then
// maps a change in next period's led variables to a change in this period's, by a matrix B. The eigenvalues
// of B are the reciprocals of the roots that the led variables must offset. So there are too few unstable
// roots just if the spectral radius of B is above 1, and then the start depends ever more on the end. A unit
// root of a stock is no eigenvalue of B, and one of a led variable gives a radius of exactly 1, so neither
// counts.
//
// Each block is tested at the path's last period, where an epidemic's stocks have their true final values.
// What fails there is tested again at the terminal values, since the last period may be far from rest.
#pragma once

#include "perfect_foresight/passes.hpp"
#include "stages/scratch_state.hpp"

namespace episweep::kernels::perfect_foresight {

enum class RootPhase : int { beginning, eliminating, probing, squaring };

template <class N>
struct RootTestState {
  SharedCell<N> test;  // twice the block's index, and one more at the terminal values
  SharedCell<N, RootPhase> phase;
  SharedCell<N> count;       // of the phase's probes or squarings so far
  SharedCell<N> eliminated;  // the periods so far
  SharedCell<N> wanted;      // the periods before B is next looked at
  FlagCell<N> is_open;       // this test has yet to decide
  NumberCell<N> trace;       // of B, whose change shows how far the slopes are from settled
  NumberCell<N> trace_change;
  NumberCell<N> log_radius;  // an upper bound, which falls with each squaring
  FlagCell<N> grows;         // the radius is above 1 at every point so far
  FlagCell<N> is_indeterminate;
};
static_assert(cells_of<RootTestState> == Shape::root_test_cells);

template <class N, class Equations>
class RootTest {
  using Mask = MaskOf<N>;

 public:
  EPISWEEP_INLINE explicit RootTest(const Passes<N, Equations>& path) : path_(path) {}

  // Tests the lanes `among`. True if the allowance ran out first, and then the next call takes it up again.
  EPISWEEP_LARGE_PASS bool advance(const Mask& among, int& allowance) const {
    while (path_.shape().tests_roots != 0 && state().test < 2 * path_.shape().blocks) {
      if (is_on_gpu && allowance <= 0) return true;
      const Block block = path_.block(state().test / 2);
      const RootPhase phase = state().phase;
      if (phase == RootPhase::beginning) begin(block, among);
      if (phase == RootPhase::eliminating) eliminate(block);
      if (phase == RootPhase::probing) probe(block);
      if (phase == RootPhase::squaring) square(block);
      if (is_on_gpu)
        allowance -= phase == RootPhase::squaring ? 4 * block.led * block.led * block.led : block.operations;
    }
    return false;
  }

  EPISWEEP_INLINE Mask is_indeterminate() const { return state().is_indeterminate(); }

 private:
  // A radius nearer to 1 than this is a unit root, but for rounding.
  static constexpr double margin = N::is_single ? 1e-3 : 2e-5;
  static constexpr double settled_trace = 1e-3;
  static constexpr int first_periods = 4;
  // B may start above 1 and fall slowly, so a scenario is not condemned on fewer periods than this.
  static constexpr int fewest_periods_to_fail = 256;
  static constexpr int most_periods = 4096;
  static constexpr int most_squarings = 24;

  EPISWEEP_INLINE RootTestState<N>& state() const {
    return state_in<RootTestState>(path_.header(cell::roots));
  }
  EPISWEEP_INLINE Mask open() const { return state().is_open(); }
  EPISWEEP_INLINE bool is_at_terminal() const { return state().test % 2 == 1; }
  EPISWEEP_INLINE int frozen_period() const { return path_.periods() + 3; }
  // Each squaring reads one of two matrices and writes the other.
  EPISWEEP_INLINE Scratch<N> matrix(const Block& block, int which) const {
    return path_.rule(2).from(which % 2 * block.led * block.led);
  }
  EPISWEEP_INLINE void enter(RootPhase phase) const {
    state().phase = phase;
    state().count = 0;
  }

  EPISWEEP_INLINE void begin(const Block& block, const Mask& among) const {
    const bool is_explicit = block.method == Method::backwards;
    const bool is_tested = block.led > 0 && (is_explicit || block.led <= Shape::most_led_for_root_test);
    if (!is_at_terminal()) state().grows.clear();
    state().is_open = is_at_terminal() ? state().grows() : among && Mask::all(is_tested);
    if (!any(open())) return end();
    freeze();
    if (is_explicit) {
      path_.run(Routine::find_growth, frozen_period(), 1, block.index);
      const N growth = path_.header(cell::growth)[0];
      decide(open() && is_finite(growth), growth > 1 + margin);
      return end();
    }
    for (int i = 0; i < path_.shape().rule_size(); ++i) path_.rule(1)[i] = 0;
    state().eliminated = 0;
    state().wanted = block.slopes > 0 ? first_periods : 0;
    state().trace = infinity;
    enter(block.slopes > 0 ? RootPhase::eliminating : RootPhase::probing);
  }

  // A point at which the equations have no derivatives decides nothing.
  EPISWEEP_INLINE void decide(const Mask& lanes, const Mask& grows) const {
    state().grows = (lanes && grows) || (!lanes && state().grows());
    state().is_open = open() && !lanes;
  }

  EPISWEEP_INLINE void end() const {
    if (is_at_terminal()) state().is_indeterminate = is_indeterminate() || state().grows();
    state().test += 1;
    enter(RootPhase::beginning);
  }

  // The exogenous values and the time are the last period's at either point.
  EPISWEEP_INLINE void freeze() const {
    const int variables = is_at_terminal() ? path_.shape().variables : 0;
    for (int i = 0; i < path_.shape().start(cell::call); ++i) {
      const N value = path_.row(path_.periods() + (i < variables ? 1 : 0))[i];
      for (int shift = -1; shift <= 1; ++shift) path_.row(frozen_period() + shift)[i] = value;
    }
  }

  EPISWEEP_INLINE void eliminate(const Block& block) const {
    path_.run(Routine::eliminate, frozen_period(), 1, block.index, -1);
    const int first = path_.shape().start(cell::slope);
    for (int i = first; i < first + block.slopes; ++i) path_.rule(1)[i] = path_.rule(0)[i];
    state().eliminated += 1;
    if (state().eliminated == state().wanted) enter(RootPhase::probing);
  }

  // Finds a column of B. The change is so large that the equations' own errors are lost beside it.
  EPISWEEP_INLINE void probe(const Block& block) const {
    constexpr double change = 0x1p60;
    const int column = state().count;
    const Scratch<N> entries = matrix(block, 0);
    path_.rule(1)[column] = change;
    path_.run(Routine::eliminate, frozen_period(), 1, block.index, -1);
    path_.rule(1)[column] = 0;
    for (int i = 0; i < block.led; ++i) entries[column * block.led + i] = path_.rule(0)[i] * (1 / change);
    state().count += 1;
    if (column + 1 < block.led) return;

    N trace = 0;
    for (int i = 0; i < block.led; ++i) trace += entries[i * block.led + i];
    state().trace_change = block.slopes > 0 ? abs(trace - state().trace) : N(0);
    state().trace = trace;
    state().is_open = open() && is_finite(trace);
    state().log_radius = 0;
    any(open() && is_settled()) ? enter(RootPhase::squaring) : go_further();
  }

  EPISWEEP_INLINE Mask is_settled() const {
    return (state().trace_change <= settled_trace) || Mask::all(state().wanted == most_periods);
  }

  EPISWEEP_INLINE void go_further() const {
    if (!any(open()) || state().wanted == 0 || state().wanted == most_periods) return end();
    state().wanted = 2 * state().wanted;
    enter(RootPhase::eliminating);
  }

  // The radius is the limit of |B^n|^(1/n). The matrix is scaled to a norm of 1 before each squaring, and the
  // logarithms of those norms add up, with weights 1, 1/2, 1/4 and so on, to that of the bound.
  EPISWEEP_INLINE void square(const Block& block) const {
    const int done = state().count;
    const int side = block.led;
    const Scratch<N> power = matrix(block, done);
    N norm = 0;
    for (int column = 0; column < side; ++column) {
      N sum = 0;
      for (int i = 0; i < side; ++i) sum += abs(power[column * side + i]);
      norm = select(sum <= norm, norm, sum);
    }
    const Mask is_usable = (norm > 0) && is_finite(norm);
    state().log_radius += log(select(is_usable, norm, 1)) * (1.0 / (1 << done));
    decide(open() && is_settled() && (!is_usable || (state().log_radius <= margin)), Mask::all(false));
    if (done == most_squarings || !any(open() && is_settled())) {
      const bool may_fail = block.slopes == 0 || state().wanted >= fewest_periods_to_fail;
      const Mask is_sure = Mask::all(may_fail) && (state().log_radius > margin + 2 * state().trace_change);
      decide(open() && is_settled() && is_sure, Mask::all(true));
      return go_further();
    }
    const N scale = 1 / select(is_usable, norm, 1);
    for (int i = 0; i < side * side; ++i) power[i] = power[i] * scale;
    const Scratch<N> next = matrix(block, done + 1);
    for (int column = 0; column < side; ++column) {
      for (int i = 0; i < side; ++i) {
        N sum = 0;
        for (int k = 0; k < side; ++k) sum += power[k * side + i] * power[column * side + k];
        next[column * side + i] = sum;
      }
    }
    state().count += 1;
  }

  Passes<N, Equations> path_;
};

}  // namespace episweep::kernels::perfect_foresight
