// Turns an equilibrium's weeks into outcomes and paths.
#pragma once

#include "sir_macro/economy.hpp"

namespace episweep::kernels::sir_macro {

template <class N>
struct ByHealth {
  N susceptible;
  N infected;
  N recovered;
};

// What happens in one week.
template <class N>
struct Week {
  N susceptible;
  N infected;
  N new_cases;
  N tax;
  ByHealth<N> consumption;
  ByHealth<N> hours;
};

template <class N>
struct Extreme {
  N value;
  N week;

  EPISWEEP_INLINE void keep_if(const MaskOf<N>& better, const N& candidate, const N& now) {
    value = select(better, candidate, value);
    week = select(better, now, week);
  }
};

template <class N>
EPISWEEP_INLINE void record_paths(const Lanes<N>& lanes, int t, const Week<N>& week) {
  lanes.write_path(path::susceptible, t, week.susceptible);
  lanes.write_path(path::infected, t, week.infected);
  lanes.write_path(path::containment, t, week.tax);
  lanes.write_path(path::consumption_susceptible, t, week.consumption.susceptible - 1);
  lanes.write_path(path::consumption_infected, t, week.consumption.infected - 1);
  lanes.write_path(path::consumption_recovered, t, week.consumption.recovered - 1);
  lanes.write_path(path::hours_susceptible, t, week.hours.susceptible - 1);
  lanes.write_path(path::hours_infected, t, week.hours.infected - 1);
  lanes.write_path(path::hours_recovered, t, week.hours.recovered - 1);
}

template <class N>
EPISWEEP_INLINE void record_calibration(const Lanes<N>& lanes, const Economy<N>& e) {
  lanes.write(column::r0, e.contact_rate / e.exit_rate);
  lanes.write(column::pi3, e.elsewhere);
  if (!lanes.wants(column::pi1) && !lanes.wants(column::pi2)) return;
  const N income = lanes.read(column::weekly_income);
  const N hours = lanes.read(column::weekly_hours);
  lanes.write(column::pi1, e.shopping / (income * income));
  lanes.write(column::pi2, e.working / (hours * hours));
}

// At most one applies: where the contact rate is wrong, totals need not be too low.
template <class N>
EPISWEEP_INLINE N doubts_about_horizon(const Economy<N>& e, const Week<N>& last, const N& next_infected) {
  constexpr double smallest = N::is_single ? 1e-36 : 1e-306;
  const auto lost = (last.infected < smallest) && (e.contact_rate * last.susceptible > e.exit_rate);
  const auto growing = (last.infected >= smallest) && (next_infected > last.infected);
  return select(e.forced > 0, 1 << doubt::horizon_forces_contact_rate,
                select(growing, 1 << doubt::still_growing,
                       doubt_if(next_infected > noticeable, doubt::outlasts_horizon) +
                           doubt_if(lost, doubt::infections_underflow)));
}

// `equilibrium.week(t)` gives each week. Leaving the paths out at compile time keeps the loop in registers.
// Returns where a compartment went negative.
template <bool WithPaths, class N, class Equilibrium>
EPISWEEP_PASS MaskOf<N> record_weeks(const Lanes<N>& lanes, const Economy<N>& e,
                                     const Equilibrium& equilibrium, const N& welfare) {
  constexpr int year = 52;
  const N report_week = lanes.read(column::report_week);
  Extreme<N> peak{-1, 0};
  Extreme<N> trough{infinity, 0};
  Extreme<N> strictest{-infinity, 0};
  N lowest_tax = infinity;
  N lowest_hours = infinity;
  N lowest_compartment = 0;
  N first_year = 0;
  N recovered = 0;
  N dead = 0;
  N reported_susceptible = 1 - e.epsilon;
  N reported_recovered = 0;
  N reported_dead = 0;
  N next_infected = e.epsilon;
  N now = 0;
  for (int t = 0; t < e.horizon; ++t) {
    const Week<N> week = equilibrium.week(t);
    const N consumption = week.susceptible * week.consumption.susceptible +
                          week.infected * week.consumption.infected + recovered * week.consumption.recovered;
    [[maybe_unused]] const N hours = week.susceptible * week.hours.susceptible +
                                     week.infected * (e.productivity * week.hours.infected) +
                                     recovered * week.hours.recovered;
    const N dying = e.dying(week.infected);
    if constexpr (WithPaths) {
      record_paths(lanes, t, week);
      lanes.write_path(path::recovered, t, recovered);
      lanes.write_path(path::deaths, t, dead);
      lanes.write_path(path::mortality, t, dying / e.exit_rate);
      lanes.write_path(path::consumption, t, consumption - 1);
      lanes.write_path(path::hours, t, hours - 1);
    }
    peak.keep_if(week.infected > peak.value, week.infected, now);
    trough.keep_if(consumption < trough.value, consumption, now);
    if constexpr (Equilibrium::taxed) {  // otherwise hours are consumption exactly
      strictest.keep_if(week.tax > strictest.value, week.tax, now);
      lowest_tax = min(lowest_tax, week.tax);
      lowest_hours = min(lowest_hours, hours);
    }
    if (t < year) first_year += consumption - 1;

    const N next_susceptible = week.susceptible - week.new_cases;
    const N still_infected = week.infected * (1 - e.recovery_rate - dying);
    next_infected = still_infected + week.new_cases;
    // In this order a NaN, which follows a negative compartment, does not erase it.
    lowest_compartment = min(min(next_susceptible, next_infected), lowest_compartment);
    recovered += e.recovery_rate * week.infected;
    dead += dying * week.infected;
    now += 1;
    const auto reporting = equal(now, report_week);
    if (any(reporting)) {
      reported_susceptible = select(reporting, next_susceptible, reported_susceptible);
      reported_recovered = select(reporting, recovered, reported_recovered);
      reported_dead = select(reporting, dead, reported_dead);
    }
  }
  lanes.write(column::peak_infected, peak.value);
  lanes.write(column::peak_week, peak.week);
  lanes.write(column::never_infected, reported_susceptible);
  lanes.write(column::recovered, reported_recovered);
  lanes.write(column::deaths, reported_dead);
  lanes.write(column::total_infected, reported_recovered + reported_dead);
  lanes.write(column::peak_mortality, e.dying(peak.value) / e.exit_rate);
  lanes.write(column::consumption_trough, trough.value - 1);
  lanes.write(column::trough_week, trough.week);
  lanes.write(column::hours_trough, (Equilibrium::taxed ? lowest_hours : trough.value) - 1);
  lanes.write(column::first_year_consumption, first_year / min(now, year));
  lanes.write(column::initial_containment, equilibrium.week(0).tax);
  lanes.write(column::peak_containment, Equilibrium::taxed ? strictest.value : N(0));
  lanes.write(column::peak_containment_week, strictest.week);
  lanes.write(column::infected_at_horizon, next_infected);
  if constexpr (!Equilibrium::taxed) lowest_tax = 0;
  lanes.write(column::lowest_containment, lowest_tax);
  lanes.write(common_column::doubts, doubts_about_horizon(e, equilibrium.week(e.horizon - 1), next_infected) +
                                         doubt_if(lowest_tax < deep_subsidy, doubt::deep_subsidy) +
                                         doubt_if(welfare > noticeable, doubt::better_than_no_epidemic));
  return lowest_compartment < 0;
}

// Only the `final` lanes get a status; a later stage records the others again.
template <class N, class Equilibrium>
EPISWEEP_INLINE void record(const Lanes<N>& lanes, const Economy<N>& e, const Equilibrium& equilibrium,
                            const Convergence<N>& result, const MaskOf<N>& final) {
  const auto negative = lanes.wants_paths() ? record_weeks<true>(lanes, e, equilibrium, result.welfare)
                                            : record_weeks<false>(lanes, e, equilibrium, result.welfare);
  record_calibration(lanes, e);
  lanes.write(column::welfare_change, result.welfare);
  lanes.write(common_column::iterations, result.passes);
  lanes.write(common_column::residual, result.residual);
  lanes.conclude(final && negative, Status::invalid, reason::negative_compartment);
  lanes.conclude(result.converged(), Status::solved);
  lanes.conclude(final && !result.converged(), Status::not_converged, common_reason::no_convergence);
}

}  // namespace episweep::kernels::sir_macro
