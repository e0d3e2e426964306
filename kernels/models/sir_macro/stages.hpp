// sir-macro's stages, in the order of `stage` in fields.hpp.
#pragma once

#include "models/sir_macro/calibrate_kappa.hpp"
#include "models/sir_macro/derivative_stages.hpp"
#include "models/sir_macro/policy_stages.hpp"

namespace episweep::kernels::sir_macro {

// This uses Newton's method. The few scenarios that it misses go on to the next stage, and hold up no others.
struct NoPolicy {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 4;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return UntaxedEquilibrium<N>::scratch_size(longest_horizon);
  }

  template <class N>
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round /*round*/) {
    const Economy<N> economy = read_economy(lanes);
    const auto rough_rules = UntaxedEquilibrium<N>::start(economy, scratch, lanes.longest_periods());
    // Two registers at a time are fastest in either precision, and in float64 they hold half the scenarios.
    using H = Half<N>;
    for (int first = 0; first < lanes.count(); first += H::lanes) {
      const Economy<H> part = convert_economy<H>(economy, first);
      const UntaxedEquilibrium<H> equilibrium(part, scratch.template as<H>());
      const Convergence<H> result =
          equilibrium.finish(rough_rules.template as<Narrow<H>, N::lanes / H::lanes>(first / H::lanes));
      const Lanes<H> half = lanes.template from<H>(first);
      record(half, part, equilibrium, result, result.converged(part));
      half.request_stage(!result.converged(part), stage::damped_no_policy);
    }
    return false;
  }
};

struct DampedNoPolicy {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 2;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return Convergence<N>::scratch_size + UntaxedEquilibrium<N>::scratch_size(longest_horizon);
  }

  template <class N>
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    const Economy<N> economy = read_economy(lanes);
    const UntaxedEquilibrium<N> equilibrium(economy, scratch.from(Convergence<N>::scratch_size));
    Convergence<N> result =
        round.index == 0 ? Convergence<N>{max_newton_passes} : Convergence<N>::load(scratch);
    if (equilibrium.damp(result, round.allowance)) {
      result.save(scratch);
      return true;
    }
    record(lanes, economy, equilibrium, result, MaskOf<N>::all(true));
    return false;
  }
};

struct Solver : Preparation {
  using Stages = StageList<CalibrateKappa, KappaDerivatives, NoPolicy, DampedNoPolicy, RoughSearch,
                           FineSearch, CarefulSearch, GivenPolicy, UntaxedDerivatives, TaxedDerivatives>;
  static_assert(Stages::size == stage::count);
};

}  // namespace episweep::kernels::sir_macro
