// npi-yll's stages, in the order of `stage` in fields.hpp.
#pragma once

#include "models/npi_yll/prepare.hpp"
#include "models/npi_yll/score.hpp"
#include "models/npi_yll/search.hpp"
#include "stages/exogenous.hpp"
#include "stages/stage.hpp"

namespace episweep::kernels::npi_yll {

struct Optimise {
  // Neighbouring plans can differ by less than single precision resolves, and the optimum is meant to be
  // exact.
  static constexpr bool needs_double = true;
  static constexpr int interleave = 1;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int weeks) {
    return PlanSearch<N>::scratch_size(weeks);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    constexpr int instructions_a_visit = 200;
    const Region<N> region(lanes);
    const PlanSearch<N> search(region, lanes.read(column::min_weeks), lanes.periods(), scratch);
    if (round.index == 0) search.start();
    if (search.explore(1 + round.allowance / instructions_a_visit)) return true;
    score(lanes, region, search.best_plan());
    return false;
  }
};

struct ScoreGivenPlan : Optimise {
  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> plan, Round /*round*/) {
    const bool has_formula = has_exogenous(lanes, policy_path::level);
    for (int t = 0; t < lanes.periods(); ++t)
      plan[t] = has_formula ? lanes.read_path(policy_path::level, t) : lanes.read_series(column::plan, t);
    score(lanes, Region<N>(lanes), plan);
    return false;
  }
};

struct Solver : Preparation {
  using Stages = StageList<Optimise, ScoreGivenPlan>;
  static_assert(Stages::size == stage::count);
};

}  // namespace episweep::kernels::npi_yll
