// The stages for a scenario with a policy: searches for the optimal one, and the equilibrium under any.
#pragma once

#include "models/sir_macro/newton_search.hpp"
#include "models/sir_macro/prepare.hpp"
#include "models/sir_macro/ramsey.hpp"
#include "models/sir_macro/taxed_start.hpp"
#include "search/multi_start.hpp"
#include "search/optimiser.hpp"

namespace episweep::kernels::sir_macro {

// Searches end at all different times, so they only leave their rates, and GivenPolicy records them.
template <class N, class Climber>
EPISWEEP_INLINE void leave_best_rates(const Lanes<N>& lanes, const MultiStart<N, Climber>& search) {
  lanes.leave_whole_path(path::chosen_rates, [&](int t) { return search.best()[t]; });
  lanes.write(common_column::iterations, lanes.read(common_column::iterations) + search.steps());
  lanes.write(column::policy_residual, search.residual());
}

// Runs a round of a search, and returns true if there is more to do. Stage::with_search(..., visit) makes the
// search from an economy that is kept in scratch, and calls visit(search, climber).
template <class Stage, class N>
EPISWEEP_INLINE bool advance_stage(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
  const auto with_search = [&](auto visit) EPISWEEP_INLINE_LAMBDA {
    Stage::with_search(lanes, load_economy(lanes.periods(), scratch), scratch.from(economy_constants), visit);
  };
  if (round.index == 0) save_economy(read_economy(lanes), scratch);
  if (advance_search(round, with_search, Stage::steps_a_round)) return true;
  with_search([&](const auto& search, const auto& climber) { Stage::finish(lanes, search, climber); });
  return false;
}

template <bool InDouble>
struct QuickSearch {
  static constexpr bool needs_double = InDouble;
  static constexpr bool needs_single = !InDouble;
  static constexpr int interleave = 2;
  // A GPU's thread that is done waits for the next round. Rough steps are all alike, so a new scenario can
  // join at any. Only the first fine step makes a model, and threads that join together share its cost.
  static constexpr int steps_a_round = InDouble ? 3 : 1;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return economy_constants + NewtonSearch<N>::scratch_size(longest_horizon) +
           MultiStart<N, NewtonSearch<N>>::scratch_size(longest_horizon);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    return advance_stage<QuickSearch>(lanes, scratch, round);
  }

  template <class N, class Visit>
  static EPISWEEP_INLINE void with_search(const Lanes<N>& lanes, const Economy<N>& economy,
                                          Scratch<N> scratch, Visit visit) {
    const NewtonSearch<N> climber(lanes, economy, scratch);
    visit(MultiStart(climber, scratch.from(climber.scratch_size(economy.horizon))), climber);
  }

  template <class N, class Search>
  static EPISWEEP_INLINE void finish(const Lanes<N>& lanes, const Search& search,
                                     const NewtonSearch<N>& climber) {
    leave_best_rates(lanes, search);
    const auto sure = search.converged() && search.is_thorough() && climber.was_concave();
    const bool is_final = InDouble || lanes.wants_single_precision();
    lanes.request_stage(sure, is_final ? stage::given_policy : stage::fine_search);
    lanes.request_stage(!sure, stage::careful_search);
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
  static constexpr int steps_a_round = any_number_of_steps;

  template <class N>
  using Climber = Optimiser<N, RamseyProblem<N>>;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return economy_constants + RamseyProblem<N>::scratch_size(longest_horizon) +
           Climber<N>::scratch_size(longest_horizon) +
           MultiStart<N, Climber<N>>::scratch_size(longest_horizon);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    return advance_stage<CarefulSearch>(lanes, scratch, round);
  }

  template <class N, class Visit>
  static EPISWEEP_INLINE void with_search(const Lanes<N>& lanes, const Economy<N>& economy,
                                          Scratch<N> scratch, Visit visit) {
    RamseyProblem<N> problem(lanes, economy, scratch);
    const Scratch<N> rest = scratch.from(problem.scratch_size(economy.horizon));
    const Climber<N> climber(problem, rest);
    const MultiStart<N, Climber<N>> search(climber, rest.from(climber.scratch_size(economy.horizon)));
    problem.set_best(search.best());
    visit(search, climber);
  }

  template <class N, class Search>
  static EPISWEEP_INLINE void finish(const Lanes<N>& lanes, const Search& search,
                                     const Climber<N>& /*climber*/) {
    leave_best_rates(lanes, search);
    lanes.conclude(!search.converged(), Status::not_converged, common_reason::no_convergence);
    lanes.request_stage(search.converged(), stage::given_policy);
  }
};

// Gives each week's rate from a window, a file, a formula or a search.
template <class N>
class Taxes {
 public:
  EPISWEEP_INLINE explicit Taxes(const Lanes<N>& lanes)
      : lanes_(lanes),
        optimal_(Preparation::has_policy(lanes, Policy::optimal)),
        from_path_(Preparation::has_policy(lanes, Policy::path)),
        rate_(lanes.read(column::containment)),
        first_(lanes.read(column::containment_start)),
        end_(first_ + lanes.read(column::containment_weeks)) {}

  EPISWEEP_INLINE N operator()(int t) const {
    if constexpr (!is_dual<N>) {
      if (lanes_.batch().problem.given_path >= 0) return chosen_by_search(t);
    }
    N tax = select((first_ <= t) && (end_ > t), rate_, 0);
    if (any(optimal_)) tax = select(optimal_, lanes_.read_path(path::chosen_rates, t), tax);
    if (!any(from_path_)) return tax;
    return select(from_path_,
                  has_exogenous(lanes_, path::exogenous_rates)
                      ? lanes_.read_path(path::exogenous_rates, t)
                      : lanes_.read_series(column::containment_file, t),
                  tax);
  }

 private:
  // A search gives NaN in the weeks that it does not choose.
  EPISWEEP_INLINE N chosen_by_search(int t) const {
    const N given = lanes_.read_given_path(lanes_.batch().problem.given_path, t);
    const bool has_formula = has_exogenous(lanes_, path::exogenous_rates);
    return select(is_number(given), given, has_formula ? lanes_.read_path(path::exogenous_rates, t) : N(0));
  }

  const Lanes<N>& lanes_;
  MaskOf<N> optimal_;
  MaskOf<N> from_path_;
  N rate_;
  N first_;
  N end_;
};

struct GivenPolicy {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 2;

  // In float64 there is half as much again, for the steps in float32.
  template <class N>
  static EPISWEEP_INLINE int scratch_size(int longest_horizon) {
    return Convergence<N>::scratch_size +
           GivenEquilibrium<N>::numbers_per_week *
               (longest_horizon + (N::is_single ? 0 : (longest_horizon + 1) / 2));
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    const auto all = MaskOf<N>::all(true);
    const Economy<N> economy = read_economy(lanes);
    const Scratch<N> weeks = scratch.from(Convergence<N>::scratch_size);
    const GivenEquilibrium<N> equilibrium(economy, weeks);
    // This is at the same place in every scenario's scratch: see Scratch::as.
    const Scratch<N> spare = weeks.from(GivenEquilibrium<N>::numbers_per_week * lanes.longest_periods());
    Convergence<N> result = round.index == 0 ? start_equilibrium(economy, Taxes<N>(lanes), weeks, spare)
                                             : Convergence<N>::load(scratch);
    if (round.index == 0) round.allowance -= 3 * GivenEquilibrium<N>::instructions_a_week * economy.horizon;
    if (equilibrium.pursue(result, all, all, round.allowance)) {
      result.save(scratch);
      return true;
    }
    if (lanes.batch().problem.given_path < 0)
      result.passes = select(Preparation::has_policy(lanes, Policy::optimal),
                             lanes.read(common_column::iterations), result.passes);
    record(lanes, economy, equilibrium, result, all);
    return false;
  }
};

}  // namespace episweep::kernels::sir_macro
