// The exact best plan among those whose level never rises: depth-first search over shared prefixes, pruned by
// feasibility and by a lower bound. All lanes walk the tree together; a lane for which a branch is closed
// carries an infinite cost through it.
#pragma once

#include "models/npi_yll/region.hpp"

namespace episweep::kernels::npi_yll {

template <class N>
class PlanSearch {
  enum Number : int { best_cost_at, depth_at, number_count };
  // For each week on the present branch. `level` counts down from the week before's; `run` is its weeks so
  // far.
  enum Slot : int { level_at, run_at, cost_at, infected_at, next_at, slot_count = next_at + 6 };

 public:
  static EPISWEEP_INLINE int scratch_size(int weeks) { return number_count + (1 + slot_count) * weeks; }

  EPISWEEP_INLINE PlanSearch(const Region<N>& region, const N& min_weeks, int weeks, Scratch<N> scratch)
      : region_(region), min_weeks_(min_weeks), weeks_(weeks), scratch_(scratch), cheapest_(region.cost[0]) {
    for (int level = 1; level < level_count; ++level) cheapest_ = min(cheapest_, region.cost[level]);
  }

  // Levels from 1. Where no plan is feasible it stays the strictest, whose failure says why.
  EPISWEEP_INLINE Scratch<N> best_plan() const { return scratch_.from(number_count); }

  EPISWEEP_INLINE void start() const {
    scratch_[best_cost_at] = infinity;
    scratch_[depth_at] = 0;
    for (int t = 0; t < weeks_; ++t) best_plan()[t] = level_count;
    enter(0, region_.initial, 0, level_count);
  }

  // True if the tree is not exhausted after `max_visits` branches.
  EPISWEEP_PASS bool explore(int max_visits) const {
    int t = scratch_.whole(depth_at);
    for (int visit = 0; visit < max_visits; ++visit) {
      while (t >= 0 && frame(t).whole(level_at) == 0) --t;
      if (t < 0) return false;
      const Scratch<N> week = frame(t);
      week[level_at] -= 1;
      const int level = week.whole(level_at);
      const N cost = cost_with(t, level);
      if (!any(cost < infinity)) continue;
      if (t + 1 == weeks_) {
        keep(cost);
        continue;
      }
      const Scratch<N> next = week.from(next_at);
      const State<N> state{next[0], next[1], next[2], next[3], next[4], next[5]};
      ++t;
      enter(t, Region<N>::infect(state, region_.spread[level] * week[infected_at]), cost, level + 1);
    }
    scratch_[depth_at] = t;
    return true;
  }

 private:
  EPISWEEP_INLINE Scratch<N> frame(int t) const {
    return scratch_.from(number_count + weeks_ + slot_count * t);
  }

  EPISWEEP_INLINE void enter(int t, const State<N>& state, const N& cost, int levels) const {
    const Care<N> care = region_.care(state);
    const Scratch<N> week = frame(t);
    week[level_at] = levels;
    week[cost_at] =
        select(region_.violations(state).any_of(), infinity, cost + region_.years_per_death * care.deaths);
    week[infected_at] = state.infected;
    week[next_at] = care.next.susceptible;
    week[next_at + 1] = care.next.infected;
    week[next_at + 2] = care.next.critical;
    week[next_at + 3] = care.next.recovered;
    week[next_at + 4] = care.next.doctors;
    week[next_at + 5] = care.next.last_occupied;
  }

  // The cost up to week t; infinite where the level changes too soon, or where even the cheapest level and no
  // more deaths could not beat the best plan.
  EPISWEEP_INLINE N cost_with(int t, int level) const {
    const Scratch<N> week = frame(t);
    N cost = week[cost_at] + region_.cost[level];
    week[run_at] = 1;
    if (t > 0 && level == frame(t - 1).whole(level_at)) {
      week[run_at] += frame(t - 1)[run_at];
    } else if (t > 0) {
      cost = select(frame(t - 1)[run_at] >= min_weeks_, cost, infinity);
    }
    return select(cost + (weeks_ - 1 - t) * cheapest_ < scratch_[best_cost_at], cost, infinity);
  }

  EPISWEEP_INLINE void keep(const N& cost) const {
    const auto better = cost < scratch_[best_cost_at];
    scratch_[best_cost_at] = min(cost, scratch_[best_cost_at]);
    for (int t = 0; t < weeks_; ++t) best_plan()[t] = select(better, frame(t)[level_at] + 1, best_plan()[t]);
  }

  const Region<N>& region_;
  N min_weeks_;
  int weeks_;
  Scratch<N> scratch_;
  N cheapest_;
};

}  // namespace episweep::kernels::npi_yll
