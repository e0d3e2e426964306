// sir-macro's stages, in the order of `stage` in fields.hpp.
#pragma once

#include "core/multi_start.hpp"
#include "sir_macro/calibrate_kappa.hpp"
#include "sir_macro/prepare.hpp"
#include "sir_macro/ramsey.hpp"

namespace episweep::kernels::sir_macro {

// By Newton's method. The few that it misses go on to the next stage, and hold up no others.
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
      const Economy<H> own = convert_economy<H>(economy, first);
      const UntaxedEquilibrium<H> equilibrium(own, scratch.template as<H>());
      const Convergence<H> result =
          equilibrium.finish(rough_rules.template as<Narrow<H>>(first / H::lanes, N::lanes / H::lanes));
      const Lanes<H> half = lanes.template from<H>(first);
      record(half, own, equilibrium, result, result.converged());
      half.request_stage(!result.converged(), stage::damped_no_policy);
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

// A window, a path of containment rates, or the optimum that the search left.
struct GivenPolicy {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 1;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return Convergence<N>::scratch_size + TaxedEquilibrium<N>::numbers_per_week * longest_horizon;
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    const auto all = MaskOf<N>::all(true);
    const Economy<N> economy = read_economy(lanes);
    const TaxedEquilibrium<N> equilibrium(economy, scratch.from(Convergence<N>::scratch_size));
    const bool optimal = any(Preparation::has_policy(lanes, Policy::optimal));
    if (round.index == 0) set_taxes(lanes, equilibrium, optimal);
    Convergence<N> result = round.index == 0 ? Convergence<N>() : Convergence<N>::load(scratch);
    if (equilibrium.pursue(result, all, all, round.allowance)) {
      result.save(scratch);
      return true;
    }
    if (optimal) result.passes = lanes.read(common_column::iterations);
    record(lanes, economy, equilibrium, result, all);
    return false;
  }

 private:
  template <class N>
  static EPISWEEP_INLINE void set_taxes(const Lanes<N>& lanes, const TaxedEquilibrium<N>& equilibrium,
                                        bool optimal) {
    const auto windowed = Preparation::has_policy(lanes, Policy::window);
    const bool from_file = any(Preparation::has_policy(lanes, Policy::path));
    const N rate = lanes.read(column::containment);
    const N first = lanes.read(column::containment_start);
    const N end = first + lanes.read(column::containment_weeks);
    N now = 0;
    for (int t = 0, horizon = lanes.periods(); t < horizon; ++t, now += 1) {
      N listed = 0;
      if (optimal) listed = lanes.read_path(path::chosen_rates, t);
      if (from_file) listed = lanes.read_series(column::containment_file, t);
      equilibrium.set_tax(t, select(windowed, select((first <= now) && (end > now), rate, 0), listed));
    }
  }
};

// Searches end at all different times, so recording is left to a stage that does them all at once.
struct SearchPolicy {
  // The line search compares welfares that differ in the tenth digit.
  static constexpr bool needs_double = true;
  static constexpr int interleave = GivenPolicy::interleave;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    using Problem = RamseyProblem<N>;
    return Problem::scratch_size(longest_horizon) + MultiStart<N, Problem>::scratch_size(longest_horizon);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    const Economy<N> economy = read_economy(lanes);
    RamseyProblem<N> problem(lanes, economy, scratch);
    const MultiStart<N, RamseyProblem<N>> search(problem,
                                                 scratch.from(problem.scratch_size(economy.horizon)));
    if (search.advance(round)) return true;
    for (int t = 0; t < economy.horizon; ++t) lanes.write_path(path::chosen_rates, t, search.best()[t]);
    lanes.write(common_column::iterations, search.steps());
    lanes.write(column::policy_residual, search.residual());
    lanes.conclude(!search.converged(), Status::not_converged, common_reason::no_convergence);
    lanes.request_stage(search.converged(), stage::record_optimum);
    return false;
  }
};

struct Solver : Preparation {
  using Stages =
      StageList<CalibrateKappa, NoPolicy, DampedNoPolicy, GivenPolicy, SearchPolicy, InDouble<GivenPolicy>>;
  static_assert(Stages::size == stage::count);
};

}  // namespace episweep::kernels::sir_macro
