// Finds the kappa whose no-policy peak mortality is the target: kappa peak(kappa)^2 = g (target - mortality).
// In logarithms that is nearly linear, so the secant method needs a handful of equilibria, one to a round.
#pragma once

#include "models/sir_macro/untaxed_equilibrium.hpp"
#include "search/searches.hpp"
#include "stages/stage.hpp"

namespace episweep::kernels::sir_macro {

struct CalibrateKappa {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 2;

  enum Number : int {
    step_at,
    damping_at,
    pending_at,
    kappa_at,
    guess_at,
    last_guess_at,
    last_gap_at,
    low_at,
    high_at,
    search_at
  };
  static constexpr int header = search_at + Convergence<Pack<double>>::scratch_size;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return header + UntaxedEquilibrium<N>::scratch_size(longest_horizon);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> state, Round round) {
    constexpr int max_steps = 60;
    Economy<N> economy = read_economy(lanes);
    economy.tolerance = usual_tolerance<N>;  // as in any search
    const N excess =
        economy.exit_rate * (lanes.read(column::target_peak_mortality) - lanes.read(column::mortality));
    if (round.index == 0) begin(state, excess);
    economy.kappa = select(state[pending_at] > 0, exp(state[guess_at]), 0);

    const Scratch<N> weeks = state.from(header);
    const UntaxedEquilibrium<N> equilibrium(economy, weeks);
    Convergence<N> result =
        state.whole(damping_at) != 0
            ? Convergence<N>::load(state.from(search_at))
            : equilibrium.finish(UntaxedEquilibrium<N>::start(economy, weeks, lanes.longest_periods()));
    const bool damping = equilibrium.damp(result, round.allowance);
    state[damping_at] = damping ? 1 : 0;
    result.save(state.from(search_at));
    if (damping) return true;

    if (lanes.directions() > 0) {
      // A lane's last equilibrium of its own is the one at its kappa.
      const auto own = (state[pending_at] > 0) || equal(state[step_at], 0);
      lanes.write(column::contact_rate, economy.contact_rate);
      for (int t = 0; t < economy.horizon; ++t)
        lanes.scatter_path(path::prices, select(own, t, -1), equilibrium.point(t).price);
      lanes.request_stage(own, stage::kappa_derivatives);
    }
    const N gap = state[guess_at] + 2 * log(equilibrium.peak_infected()) - log(excess);
    if (take_secant_step(state, economy.kappa, gap, result.converged(economy)) &&
        state.whole(step_at) < max_steps)
      return true;
    lanes.complete(column::kappa, state[kappa_at]);
    lanes.conclude(!is_finite(state[kappa_at]), Status::infeasible,
                   reason::target_peak_mortality_unreachable);
    return false;
  }

 private:
  template <class N>
  static EPISWEEP_INLINE void begin(Scratch<N> state, const N& excess) {
    constexpr double typical_peak = 0.05;
    const auto pending = excess > 0;
    state[step_at] = state[damping_at] = state[last_gap_at] = 0;
    state[low_at] = -infinity;
    state[high_at] = infinity;
    state[pending_at] = indicator(pending);
    state[kappa_at] = select(pending, not_a_number, 0);
    state[guess_at] = state[last_guess_at] =
        select(pending, log(excess * (1 / (typical_peak * typical_peak))), 0);
  }

  // True if some lane is still looking.
  template <class N>
  static EPISWEEP_INLINE bool take_secant_step(Scratch<N> state, const N& tried, const N& gap,
                                               const MaskOf<N>& converged) {
    const auto usable = (state[pending_at] > 0) && converged;
    const auto found = usable && (abs(gap) <= 4 * usual_tolerance<N>);
    const N guess = state[guess_at];
    const N slope = state.whole(step_at) == 0
                        ? N(0.7)
                        : clamp((gap - state[last_gap_at]) / (guess - state[last_guess_at]), 0.05, 2);
    state[kappa_at] = select(found, tried, state[kappa_at]);
    state[pending_at] = indicator(usable && !found);
    state[last_guess_at] = guess;
    state[last_gap_at] = gap;
    Bracket<N> bracket{state[low_at], state[high_at]};
    bracket.narrow(guess, gap < 0);
    state[low_at] = bracket.low;
    state[high_at] = bracket.high;
    state[guess_at] = bracket.choose(guess - clamp(gap / slope, -3, 3));
    state[step_at] += 1;
    return any(usable && !found);
  }
};

}  // namespace episweep::kernels::sir_macro
