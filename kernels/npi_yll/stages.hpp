// npi-yll's stages, in the order of `stage` in columns.hpp.
#pragma once

#include "core/stage.hpp"
#include "npi_yll/score.hpp"
#include "npi_yll/search.hpp"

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
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, int round) {
    constexpr int visits_per_round = 10000;
    const Region<N> region(lanes);
    const PlanSearch<N> search(region, lanes.read(column::min_weeks), lanes.periods(), scratch);
    if (round == 0) search.start();
    if (search.explore(visits_per_round)) return true;
    score(lanes, region, search.best_plan());
    return false;
  }
};

struct ScoreGivenPlan : Optimise {
  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> plan, int /*round*/) {
    for (int t = 0; t < lanes.periods(); ++t)
      plan[t] = lanes.read_series(column::plan_offset, column::plan_length, t);
    score(lanes, Region<N>(lanes), plan);
    return false;
  }
};

using Stages = StageList<Optimise, ScoreGivenPlan>;

}  // namespace episweep::kernels::npi_yll
