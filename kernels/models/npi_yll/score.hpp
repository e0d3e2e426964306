// A plan's outcomes and paths, or the first constraint that it breaks.
#pragma once

#include "models/npi_yll/region.hpp"

namespace episweep::kernels::npi_yll {

template <class N>
EPISWEEP_INLINE void record_week(const Lanes<N>& lanes, int t, const State<N>& state, const Care<N>& care) {
  lanes.write_path(path::susceptible, t, state.susceptible);
  lanes.write_path(path::infected, t, state.infected);
  lanes.write_path(path::critical, t, state.critical);
  lanes.write_path(path::recovered, t, state.recovered);
  lanes.write_path(path::doctors, t, state.doctors);
  lanes.write_path(path::doctor_shortage, t, care.doctor_shortage);
  lanes.write_path(path::icu_shortage, t, care.icu_shortage);
  lanes.write_path(path::ward_shortage, t, care.ward_shortage);
}

template <class N>
EPISWEEP_PASS void score(const Lanes<N>& lanes, const Region<N>& region, Scratch<N> plan) {
  const int weeks = lanes.periods();
  const N initial_dead = lanes.read(column::initial_dead);
  State<N> state = region.initial;
  N deaths = 0;
  N shortage_deaths = 0;
  N economic = 0;
  N infections = state.infected;
  N levels = 0;
  N peak = state.infected;
  auto highest_yet = MaskOf<N>::all(false);
  for (int t = 0; t < weeks; ++t) {
    const Violations<N> broken = region.violations(state);
    lanes.conclude(broken.icu_cap, Status::infeasible, reason::icu_cap_exceeded);
    lanes.conclude(broken.doctors, Status::infeasible, reason::doctors_run_out);
    lanes.conclude(broken.susceptibles, Status::infeasible, reason::susceptibles_run_out);
    lanes.conclude(broken.compartment, Status::infeasible, reason::negative_compartment);
    highest_yet = state.infected > peak;
    peak = max(peak, state.infected);
    const Care<N> care = region.care(state);
    record_week(lanes, t, state, care);
    lanes.write_path(path::level, t, plan[t]);
    lanes.write_path(path::deaths, t, initial_dead + deaths);
    N new_cases = 0;
    for (int level = 0; level < level_count; ++level) {
      const auto chosen = equal(plan[t], level + 1);
      new_cases = select(chosen, region.spread[level] * state.infected, new_cases);
      economic += select(chosen, region.cost[level], 0);
    }
    deaths += care.deaths;
    shortage_deaths += care.icu_shortage;
    levels += plan[t];
    if (t + 1 < weeks) infections += new_cases;
    state = Region<N>::infect(care.next, new_cases);
  }
  const N epidemic = region.years_per_death * deaths;
  lanes.write(column::yll_total, epidemic + economic);
  lanes.write(column::yll_epidemic, epidemic);
  lanes.write(column::yll_economic, economic);
  lanes.write(column::deaths, deaths);
  lanes.write(column::icu_shortage_deaths, shortage_deaths);
  lanes.write(column::infections, infections);
  lanes.write(column::mean_level, levels / weeks);
  lanes.write(common_column::doubts, doubt_if(highest_yet, doubt::peak_at_horizon));
  lanes.conclude(MaskOf<N>::all(true), Status::solved);
}

}  // namespace episweep::kernels::npi_yll
