// Finds the kappa whose no-policy peak mortality is the target: kappa peak(kappa)^2 = g (target - mortality).
// In logarithms that is nearly linear, so the secant method needs a handful of equilibria, one to a round.
#pragma once

#include "models/sir_macro/untaxed_equilibrium.hpp"
#include "search/counter.hpp"
#include "search/searches.hpp"
#include "stages/stage.hpp"

namespace episweep::kernels::sir_macro {

struct CalibrateKappa {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 2;

  // These numbers come first in scratch, and the equilibrium follows.
  template <class N>
  struct State {
    Scratch<N> cells;
    N& step = cells[0];
    N& is_damping = cells[1];  // the equilibrium at the present guess is unfinished
    N& pending = cells[2];
    N& kappa = cells[3];  // NaN until it is found
    N& guess = cells[4];  // of ln kappa
    N& last_guess = cells[5];
    N& last_gap = cells[6];
    N& low = cells[7];
    N& high = cells[8];
    Scratch<N> search = cells.from(9);
    static constexpr int size = 9 + Convergence<N>::scratch_size;
  };

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return State<N>::size + UntaxedEquilibrium<N>::scratch_size(longest_horizon);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    const State<N> state{scratch};
    constexpr int max_steps = 60;
    Economy<N> economy = read_economy(lanes);
    economy.tolerance = usual_tolerance<N>;  // as in any search
    const N excess =
        economy.exit_rate * (lanes.read(column::target_peak_mortality) - lanes.read(column::mortality));
    if (round.index == 0) begin(state, excess);
    economy.kappa = select(state.pending > 0, exp(state.guess), 0);

    const Scratch<N> weeks = scratch.from(State<N>::size);
    const UntaxedEquilibrium<N> equilibrium(economy, weeks);
    Convergence<N> result =
        counter(state.is_damping) != 0
            ? Convergence<N>::load(state.search)
            : equilibrium.finish(UntaxedEquilibrium<N>::start(economy, weeks, lanes.longest_periods()));
    const bool damping = equilibrium.damp(result, round.allowance);
    state.is_damping = damping ? 1 : 0;
    result.save(state.search);
    if (damping) return true;

    if (lanes.directions() > 0) {
      // A lane that has found its kappa keeps that equilibrium, while its neighbours go on.
      const auto is_searching = (state.pending > 0) || equal(state.step, 0);
      lanes.write(column::contact_rate, economy.contact_rate);
      for (int t = 0; t < economy.horizon; ++t)
        lanes.scatter_path(path::prices, select(is_searching, t, -1), equilibrium.point(t).price);
      lanes.request_stage(is_searching, stage::kappa_derivatives);
    }
    const N gap = state.guess + 2 * log(equilibrium.peak_infected()) - log(excess);
    if (take_secant_step(state, economy.kappa, gap, result.converged(economy)) &&
        counter(state.step) < max_steps)
      return true;
    lanes.complete(column::kappa, state.kappa);
    lanes.conclude(!is_finite(state.kappa), Status::infeasible, reason::target_peak_mortality_unreachable);
    return false;
  }

 private:
  template <class N>
  static EPISWEEP_INLINE void begin(const State<N>& state, const N& excess) {
    constexpr double typical_peak = 0.05;
    const auto pending = excess > 0;
    state.step = state.is_damping = state.last_gap = 0;
    state.low = -infinity;
    state.high = infinity;
    state.pending = indicator(pending);
    state.kappa = select(pending, not_a_number, 0);
    state.guess = state.last_guess = select(pending, log(excess * (1 / (typical_peak * typical_peak))), 0);
  }

  // Returns true if some lane is still looking.
  template <class N>
  static EPISWEEP_INLINE bool take_secant_step(const State<N>& state, const N& tried, const N& gap,
                                               const MaskOf<N>& converged) {
    const auto usable = (state.pending > 0) && converged;
    const auto found = usable && (abs(gap) <= 4 * usual_tolerance<N>);
    const N guess = state.guess;
    const N slope = counter(state.step) == 0
                        ? N(0.7)
                        : clamp((gap - state.last_gap) / (guess - state.last_guess), 0.05, 2);
    state.kappa = select(found, tried, state.kappa);
    state.pending = indicator(usable && !found);
    state.last_guess = guess;
    state.last_gap = gap;
    Bracket<N> bracket{state.low, state.high};
    bracket.narrow(guess, gap < 0);
    state.low = bracket.low;
    state.high = bracket.high;
    state.guess = bracket.choose(guess - clamp(gap / slope, -3, 3));
    state.step += 1;
    return any(usable && !found);
  }
};

}  // namespace episweep::kernels::sir_macro
