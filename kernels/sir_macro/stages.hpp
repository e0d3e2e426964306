// sir-macro's stages, in the order of `stage` in columns.hpp.
#pragma once

#include "core/multi_start.hpp"
#include "core/stage.hpp"
#include "sir_macro/ramsey.hpp"
#include "sir_macro/untaxed_equilibrium.hpp"

namespace episweep::kernels::sir_macro {

struct NoPolicy {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 4;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int horizon) {
    return UntaxedEquilibrium<N>::scratch_size(horizon);
  }

  template <class N>
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, int /*round*/) {
    const Economy<N> economy = read_economy(lanes);
    const auto rough_rules = UntaxedEquilibrium<N>::start(economy, scratch);
    lanes.write(column::policy_residual, 0);
    // Two registers at a time are fastest in either precision, and in float64 they hold half the scenarios.
    using H = Half<N>;
    for (int first = 0; first < lanes.count(); first += H::lanes) {
      const Economy<H> own = convert_economy<H>(economy, first);
      const UntaxedEquilibrium<H> equilibrium(own, scratch.template as<H>());
      const auto rules = rough_rules.template as<Narrow<H>>(first / H::lanes, N::lanes / H::lanes);
      record(lanes.template from<H>(first), own, equilibrium, equilibrium.finish(rules));
    }
    return false;
  }
};

// Finds the kappa whose no-policy peak mortality is the target: kappa peak(kappa)^2 = g (target - mortality).
// In logarithms that is nearly linear, so the secant method needs a handful of equilibria.
struct CalibrateKappa : NoPolicy {
  static constexpr int interleave = 2;

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, int /*round*/) {
    constexpr int max_steps = 60;
    constexpr double typical_peak = 0.05;
    Economy<N> economy = read_economy(lanes);
    const N excess =
        economy.exit_rate * (lanes.read(column::target_peak_mortality) - lanes.read(column::mortality));
    auto pending = excess > 0;
    N guess = select(pending, log(excess * (1 / (typical_peak * typical_peak))), 0);
    N last_guess = guess;
    N last_gap = 0;
    N kappa = select(pending, not_a_number, 0);
    for (int step = 0; step < max_steps && any(pending); ++step) {
      economy.kappa = select(pending, exp(guess), 0);
      const UntaxedEquilibrium<N> equilibrium(economy, scratch);
      pending = pending && equilibrium.solve().converged();
      const N gap = guess + 2 * log(equilibrium.peak_infected()) - log(excess);
      const auto found = pending && (abs(gap) <= 4 * tolerance<N>);
      kappa = select(found, economy.kappa, kappa);
      pending = pending && !found;
      const N slope = step == 0 ? N(0.7) : clamp((gap - last_gap) / (guess - last_guess), 0.05, 2);
      last_guess = guess;
      last_gap = gap;
      guess -= clamp(gap / slope, -3, 3);
    }
    lanes.write(column::kappa, kappa);
    lanes.conclude(!is_finite(kappa), Status::infeasible, reason::target_unreachable);
    return false;
  }
};

// A window or a path of containment rates.
struct GivenPolicy {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 1;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int horizon) {
    return TaxedEquilibrium<N>::numbers_per_week * horizon;
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, int /*round*/) {
    const Economy<N> economy = read_economy(lanes);
    const TaxedEquilibrium<N> equilibrium(economy, scratch);
    const auto windowed = equal(lanes.read(column::policy), static_cast<int>(Policy::window));
    const N rate = lanes.read(column::containment);
    const N first = lanes.read(column::containment_start);
    const N end = first + lanes.read(column::containment_weeks);
    for (int t = 0; t < economy.horizon; ++t) {
      const N given = lanes.read_series(column::rates_offset, column::rates_length, t);
      equilibrium.set_tax(t, select(windowed && (first <= t) && (end > t), rate, given));
    }
    lanes.write(column::policy_residual, 0);
    record(lanes, economy, equilibrium, equilibrium.solve(MaskOf<N>::all(true)));
    return false;
  }
};

struct OptimalPolicy {
  // The line search compares welfares that differ in the tenth digit.
  static constexpr bool needs_double = true;
  static constexpr int interleave = GivenPolicy::interleave;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int horizon) {
    using Problem = RamseyProblem<N>;
    return Problem::scratch_size(horizon) + MultiStart<N, Problem>::scratch_size(horizon);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, int round) {
    constexpr int steps_per_round = 4;
    const Economy<N> economy = read_economy(lanes);
    RamseyProblem<N> problem(lanes, economy, scratch);
    const MultiStart<N, RamseyProblem<N>> search(problem,
                                                 scratch.from(problem.scratch_size(economy.horizon)));
    for (int step = 0; search.advance(round + step); ++step) {
      if (step + 1 == steps_per_round) return true;
    }
    const TaxedEquilibrium<N>& equilibrium = problem.equilibrium();
    for (int t = 0; t < economy.horizon; ++t) equilibrium.set_tax(t, search.best()[t]);
    Convergence<N> result = equilibrium.solve(MaskOf<N>::all(true));
    result.passes = search.steps();
    lanes.write(column::policy_residual, search.residual());
    lanes.conclude(!search.converged(), Status::not_converged, common_reason::no_convergence);
    record(lanes, economy, equilibrium, result);
    return false;
  }
};

using Stages = StageList<CalibrateKappa, NoPolicy, GivenPolicy, OptimalPolicy>;

}  // namespace episweep::kernels::sir_macro
