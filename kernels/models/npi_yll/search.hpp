// The exact best plan among those whose level never rises: depth-first search over shared prefixes, pruned by
// feasibility and by a lower bound. All lanes walk the tree together; a lane for which a branch is closed
// carries an infinite cost through it.
#pragma once

#include "models/npi_yll/region.hpp"
#include "search/counter.hpp"

namespace episweep::kernels::npi_yll {

template <class N>
class PlanSearch {
  // These numbers come first in scratch. The best plan and the frames follow.
  struct Progress {
    Scratch<N> cells;
    N& best_cost = cells[0];
    N& depth = cells[1];
    static constexpr int size = 2;
  };
  // Each week on the present branch has one.
  struct Frame {
    Scratch<N> cells;
    N& level = cells[0];  // counts down from the week before's
    N& run = cells[1];    // the weeks so far at this level
    N& cost = cells[2];
    N& infected = cells[3];
    Scratch<N> next = cells.from(4);  // the members of next week's State, before new infections
    static constexpr int size = 10;
  };

 public:
  static EPISWEEP_INLINE int scratch_size(int weeks) { return Progress::size + (1 + Frame::size) * weeks; }

  EPISWEEP_INLINE PlanSearch(const Region<N>& region, const N& min_weeks, int weeks, Scratch<N> scratch)
      : region_(region), min_weeks_(min_weeks), weeks_(weeks), scratch_(scratch), cheapest_(region.cost[0]) {
    for (int level = 1; level < level_count; ++level) cheapest_ = min(cheapest_, region.cost[level]);
  }

  // Its levels count from 1. Where no plan is feasible it stays the strictest, whose failure says why.
  EPISWEEP_INLINE Scratch<N> best_plan() const { return scratch_.from(Progress::size); }

  EPISWEEP_INLINE void start() const {
    progress().best_cost = infinity;
    progress().depth = 0;
    for (int t = 0; t < weeks_; ++t) best_plan()[t] = level_count;
    enter(0, region_.initial, 0, level_count);
  }

  // Returns true if the tree is not exhausted after `max_visits` branches.
  EPISWEEP_PASS bool explore(int max_visits) const {
    int t = counter(progress().depth);
    for (int visit = 0; visit < max_visits; ++visit) {
      while (t >= 0 && counter(frame(t).level) == 0) --t;
      if (t < 0) return false;
      const Frame week = frame(t);
      week.level -= 1;
      const int level = counter(week.level);
      const N cost = cost_with(t, level);
      if (!any(cost < infinity)) continue;
      if (t + 1 == weeks_) {
        keep(cost);
        continue;
      }
      const Scratch<N> next = week.next;
      const State<N> state{next[0], next[1], next[2], next[3], next[4], next[5]};
      ++t;
      enter(t, Region<N>::infect(state, region_.spread[level] * week.infected), cost, level + 1);
    }
    progress().depth = t;
    return true;
  }

 private:
  EPISWEEP_INLINE Progress progress() const { return {scratch_}; }
  EPISWEEP_INLINE Frame frame(int t) const { return {best_plan().from(weeks_ + Frame::size * t)}; }

  EPISWEEP_INLINE void enter(int t, const State<N>& state, const N& cost, int levels) const {
    const Care<N> care = region_.care(state);
    const Frame week = frame(t);
    week.level = levels;
    week.cost =
        select(region_.violations(state).any_of(), infinity, cost + region_.years_per_death * care.deaths);
    week.infected = state.infected;
    week.next[0] = care.next.susceptible;
    week.next[1] = care.next.infected;
    week.next[2] = care.next.critical;
    week.next[3] = care.next.recovered;
    week.next[4] = care.next.doctors;
    week.next[5] = care.next.last_occupied;
  }

  // Returns the cost up to week t. It is infinite where the level changes too soon, or where even the
  // cheapest level and no more deaths could not beat the best plan.
  EPISWEEP_INLINE N cost_with(int t, int level) const {
    const Frame week = frame(t);
    N cost = week.cost + region_.cost[level];
    week.run = 1;
    if (t > 0 && level == counter(frame(t - 1).level)) {
      week.run += frame(t - 1).run;
    } else if (t > 0) {
      cost = select(frame(t - 1).run >= min_weeks_, cost, infinity);
    }
    return select(cost + (weeks_ - 1 - t) * cheapest_ < progress().best_cost, cost, infinity);
  }

  EPISWEEP_INLINE void keep(const N& cost) const {
    const auto better = cost < progress().best_cost;
    progress().best_cost = min(cost, progress().best_cost);
    for (int t = 0; t < weeks_; ++t) best_plan()[t] = select(better, frame(t).level + 1, best_plan()[t]);
  }

  const Region<N>& region_;
  N min_weeks_;
  int weeks_;
  Scratch<N> scratch_;
  N cheapest_;
};

}  // namespace episweep::kernels::npi_yll
