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

namespace episweep::kernels::perfect_foresight {

template <class N, class Equations>
class RootTest {
  using Mask = MaskOf<N>;
  enum State : int {
    test_at,  // twice the block's index, and one more at the terminal values
    phase_at,
    count_at,       // of the phase's probes or squarings so far
    eliminated_at,  // periods so far,
    wanted_at,      // and before B is next looked at
    open_at,        // 1 in the lanes that this test has yet to decide
    trace_at,       // of B, whose change shows how far the slopes are from settled
    trace_change_at,
    log_radius_at,  // an upper bound, which falls with each squaring
    grows_at,       // 1 if the radius is above 1 at every point so far
    verdict_at
  };
  enum Phase : int { beginning, eliminating, probing, squaring };
  static_assert(verdict_at + 1 == Shape::root_test_cells);

 public:
  EPISWEEP_INLINE explicit RootTest(const Passes<N, Equations>& path) : path_(path) {}

  // Tests the lanes `among`. True if the allowance ran out first, and then the next call takes it up again.
  EPISWEEP_LARGE_PASS bool advance(const Mask& among, int& allowance) const {
    while (path_.shape().tests_roots != 0 && whole(test_at) < 2 * path_.shape().blocks) {
      if (is_on_gpu && allowance <= 0) return true;
      const Block block = path_.block(whole(test_at) / 2);
      const int phase = whole(phase_at);
      if (phase == beginning) begin(block, among);
      if (phase == eliminating) eliminate(block);
      if (phase == probing) probe(block);
      if (phase == squaring) square(block);
      if (is_on_gpu)
        allowance -= phase == squaring ? 4 * block.led * block.led * block.led : block.operations;
    }
    return false;
  }

  EPISWEEP_INLINE Mask is_indeterminate() const { return state(verdict_at) > 0; }

 private:
  // A radius nearer to 1 than this is a unit root, but for rounding.
  static constexpr double margin = N::is_single ? 1e-3 : 2e-5;
  static constexpr double settled_trace = 1e-3;
  static constexpr int first_periods = 4;
  // B may start above 1 and fall slowly, so a scenario is not condemned on fewer periods than this.
  static constexpr int fewest_periods_to_fail = 256;
  static constexpr int most_periods = 4096;
  static constexpr int most_squarings = 24;

  EPISWEEP_INLINE N& state(int which) const { return path_.header(cell::roots)[which]; }
  EPISWEEP_INLINE int whole(int which) const { return path_.header(cell::roots).whole(which); }
  EPISWEEP_INLINE Mask open() const { return state(open_at) > 0; }
  EPISWEEP_INLINE bool is_at_terminal() const { return whole(test_at) % 2 == 1; }
  EPISWEEP_INLINE int frozen_period() const { return path_.periods() + 3; }
  // Squaring goes to and fro between two.
  EPISWEEP_INLINE Scratch<N> matrix(const Block& block, int which) const {
    return path_.rule(2).from(which % 2 * block.led * block.led);
  }
  EPISWEEP_INLINE void enter(Phase phase) const {
    state(phase_at) = static_cast<int>(phase);
    state(count_at) = 0;
  }

  EPISWEEP_INLINE void begin(const Block& block, const Mask& among) const {
    const bool is_explicit = block.method == Method::backwards;
    const bool is_tested = block.led > 0 && (is_explicit || block.led <= Shape::most_led_for_root_test);
    if (!is_at_terminal()) state(grows_at) = 0;
    state(open_at) = indicator(is_at_terminal() ? state(grows_at) > 0 : among && Mask::all(is_tested));
    if (!any(open())) return end();
    freeze();
    if (is_explicit) {
      path_.run(Routine::find_growth, frozen_period(), 1, block.index);
      const N growth = path_.header(cell::growth)[0];
      decide(open() && is_finite(growth), growth > 1 + margin);
      return end();
    }
    for (int i = 0; i < path_.shape().rule_size(); ++i) path_.rule(1)[i] = 0;
    state(eliminated_at) = 0;
    state(wanted_at) = block.slopes > 0 ? first_periods : 0;
    state(trace_at) = infinity;
    enter(block.slopes > 0 ? eliminating : probing);
  }

  // A point at which the equations have no derivatives decides nothing.
  EPISWEEP_INLINE void decide(const Mask& lanes, const Mask& grows) const {
    state(grows_at) = select(lanes, indicator(grows), state(grows_at));
    state(open_at) = indicator(open() && !lanes);
  }

  EPISWEEP_INLINE void end() const {
    if (is_at_terminal()) state(verdict_at) = max(state(verdict_at), state(grows_at));
    state(test_at) += 1;
    enter(beginning);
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
    state(eliminated_at) += 1;
    if (whole(eliminated_at) == whole(wanted_at)) enter(probing);
  }

  // Finds a column of B. The change is so large that the equations' own errors are lost beside it.
  EPISWEEP_INLINE void probe(const Block& block) const {
    constexpr double change = 0x1p60;
    const int column = whole(count_at);
    const Scratch<N> entries = matrix(block, 0);
    path_.rule(1)[column] = change;
    path_.run(Routine::eliminate, frozen_period(), 1, block.index, -1);
    path_.rule(1)[column] = 0;
    for (int i = 0; i < block.led; ++i) entries[column * block.led + i] = path_.rule(0)[i] * (1 / change);
    state(count_at) += 1;
    if (column + 1 < block.led) return;

    N trace = 0;
    for (int i = 0; i < block.led; ++i) trace += entries[i * block.led + i];
    state(trace_change_at) = block.slopes > 0 ? abs(trace - state(trace_at)) : N(0);
    state(trace_at) = trace;
    state(open_at) = indicator(open() && is_finite(trace));
    state(log_radius_at) = 0;
    any(open() && is_settled()) ? enter(squaring) : go_further();
  }

  EPISWEEP_INLINE Mask is_settled() const {
    return (state(trace_change_at) <= settled_trace) || Mask::all(whole(wanted_at) == most_periods);
  }

  EPISWEEP_INLINE void go_further() const {
    if (!any(open()) || whole(wanted_at) == 0 || whole(wanted_at) == most_periods) return end();
    state(wanted_at) = 2 * whole(wanted_at);
    enter(eliminating);
  }

  // The radius is the limit of |B^n|^(1/n). The matrix is scaled to a norm of 1 before each squaring, and the
  // logarithms of those norms add up, with weights 1, 1/2, 1/4 and so on, to that of the bound.
  EPISWEEP_INLINE void square(const Block& block) const {
    const int done = whole(count_at);
    const int side = block.led;
    const Scratch<N> power = matrix(block, done);
    N norm = 0;
    for (int column = 0; column < side; ++column) {
      N sum = 0;
      for (int i = 0; i < side; ++i) sum += abs(power[column * side + i]);
      norm = select(sum <= norm, norm, sum);
    }
    const Mask is_usable = (norm > 0) && is_finite(norm);
    state(log_radius_at) += log(select(is_usable, norm, 1)) * (1.0 / (1 << done));
    decide(open() && is_settled() && (!is_usable || (state(log_radius_at) <= margin)), Mask::all(false));
    if (done == most_squarings || !any(open() && is_settled())) {
      const bool may_fail = block.slopes == 0 || whole(wanted_at) >= fewest_periods_to_fail;
      const Mask is_sure =
          Mask::all(may_fail) && (state(log_radius_at) > margin + 2 * state(trace_change_at));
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
    state(count_at) += 1;
  }

  Passes<N, Equations> path_;
};

}  // namespace episweep::kernels::perfect_foresight
