// The stages for a scenario with a policy: searches for the optimal one, and the equilibrium under any.
#pragma once

#include "core/multi_start.hpp"
#include "core/optimiser.hpp"
#include "sir_macro/newton_search.hpp"
#include "sir_macro/prepare.hpp"
#include "sir_macro/ramsey.hpp"

namespace episweep::kernels::sir_macro {

// Searches end at all different times, so they only leave their rates, and GivenPolicy records them.
template <class N, class Climber>
EPISWEEP_INLINE void hand_on(const Lanes<N>& lanes, const MultiStart<N, Climber>& search) {
  for (int t = 0; t < lanes.periods(); ++t) lanes.write_path(path::chosen_rates, t, search.best()[t]);
  lanes.write(common_column::iterations, lanes.read(common_column::iterations) + search.steps());
  lanes.write(column::policy_residual, search.residual());
}

template <bool InDouble>
struct QuickSearch {
  static constexpr bool needs_double = InDouble;
  static constexpr bool needs_single = !InDouble;
  static constexpr int interleave = 1;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return NewtonSearch<N>::scratch_size(longest_horizon) +
           MultiStart<N, NewtonSearch<N>>::scratch_size(longest_horizon);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    const NewtonSearch<N> climber(lanes, read_economy(lanes), scratch);
    const MultiStart<N, NewtonSearch<N>> search(climber, scratch.from(climber.scratch_size(climber.size())));
    if (search.advance(round)) return true;
    hand_on(lanes, search);
    const auto sure = search.converged() && search.is_thorough() && climber.was_concave();
    const bool is_final = InDouble || lanes.wants_single_precision();
    lanes.request_stage(sure, is_final ? stage::given_policy : stage::fine_search);
    lanes.request_stage(!sure, stage::careful_search);
    return false;
  }
};

struct RoughSearch : QuickSearch<false> {};
struct FineSearch : QuickSearch<true> {};

// L-BFGS, from the first guesses again and from where the quick search ended. It is for the few that Newton's
// method misses, and for those whose welfare is so far from concave that there may be many optima.
struct CarefulSearch {
  // The line search compares welfares that differ in the tenth digit.
  static constexpr bool needs_double = true;
  static constexpr int interleave = 1;

  template <class N>
  using Climber = Optimiser<N, RamseyProblem<N>>;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return RamseyProblem<N>::scratch_size(longest_horizon) + Climber<N>::scratch_size(longest_horizon) +
           MultiStart<N, Climber<N>>::scratch_size(longest_horizon);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    const int weeks = lanes.periods();
    RamseyProblem<N> problem(lanes, read_economy(lanes), scratch);
    const Scratch<N> rest = scratch.from(problem.scratch_size(weeks));
    const Climber<N> climber(problem, rest);
    const MultiStart<N, Climber<N>> search(climber, rest.from(climber.scratch_size(weeks)));
    problem.follow(search.best());
    if (search.advance(round)) return true;
    hand_on(lanes, search);
    lanes.conclude(!search.converged(), Status::not_converged, common_reason::no_convergence);
    lanes.request_stage(search.converged(), stage::given_policy);
    return false;
  }
};

// Each week's rate: a window's, a file's, or the optimum that a search left.
template <class N>
class Taxes {
 public:
  EPISWEEP_INLINE explicit Taxes(const Lanes<N>& lanes)
      : lanes_(lanes),
        optimal_(Preparation::has_policy(lanes, Policy::optimal)),
        from_file_(Preparation::has_policy(lanes, Policy::path)),
        rate_(lanes.read(column::containment)),
        first_(lanes.read(column::containment_start)),
        end_(first_ + lanes.read(column::containment_weeks)) {}

  EPISWEEP_INLINE N operator()(int t) const {
    N tax = select((first_ <= t) && (end_ > t), rate_, 0);
    if (any(optimal_)) tax = select(optimal_, lanes_.read_path(path::chosen_rates, t), tax);
    if (any(from_file_)) tax = select(from_file_, lanes_.read_series(column::containment_file, t), tax);
    return tax;
  }

 private:
  const Lanes<N>& lanes_;
  MaskOf<N> optimal_;
  MaskOf<N> from_file_;
  N rate_;
  N first_;
  N end_;
};

struct GivenPolicy {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 2;

  template <class N>
  using Equilibrium = TaxedEquilibrium<N, false>;

  // In float64 there is half as much again, for the steps in float32.
  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return Convergence<N>::scratch_size +
           Equilibrium<N>::numbers_per_week *
               (longest_horizon + (N::is_single ? 0 : (longest_horizon + 1) / 2));
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    const auto all = MaskOf<N>::all(true);
    const Economy<N> economy = read_economy(lanes);
    const Scratch<N> weeks = scratch.from(Convergence<N>::scratch_size);
    const Equilibrium<N> equilibrium(economy, weeks);
    Convergence<N> result = round.index == 0 ? Convergence<N>() : Convergence<N>::load(scratch);
    if (round.index == 0) {
      const Taxes<N> tax_at(lanes);
      if constexpr (N::is_single) {
        for (int t = 0; t < economy.horizon; ++t) equilibrium.begin_week(t, tax_at(t));
      } else {
        // At the same place in every scenario's scratch: see Scratch::as.
        const Scratch<N> spare = weeks.from(Equilibrium<N>::numbers_per_week * lanes.longest_periods());
        equilibrium.begin_roughly(tax_at, result, spare.template as<Narrow<N>>());
        round.allowance -= 3 * Equilibrium<N>::instructions_a_week * economy.horizon;
      }
    }
    if (equilibrium.pursue(result, all, all, round.allowance)) {
      result.save(scratch);
      return true;
    }
    result.passes = select(Preparation::has_policy(lanes, Policy::optimal),
                           lanes.read(common_column::iterations), result.passes);
    record(lanes, economy, equilibrium, result, all);
    return false;
  }
};

}  // namespace episweep::kernels::sir_macro
