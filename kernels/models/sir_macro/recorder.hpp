// Turns an equilibrium's weeks into outcomes and paths.
#pragma once

#include "models/sir_macro/economy.hpp"
#include "models/sir_macro/expected_deaths.hpp"
#include "numbers/dual.hpp"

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

  EPISWEEP_INLINE N next_susceptible() const { return susceptible - new_cases; }
  EPISWEEP_INLINE N next_infected(const Economy<N>& e) const {
    return N(infected * (1 - e.recovery_rate - e.dying(infected))) + new_cases;
  }
  EPISWEEP_INLINE N total_consumption(const N& recovered) const {
    return susceptible * consumption.susceptible + infected * consumption.infected +
           recovered * consumption.recovered;
  }
  EPISWEEP_INLINE N total_hours(const Economy<N>& e, const N& recovered) const {
    return susceptible * hours.susceptible + infected * (e.productivity * hours.infected) +
           recovered * hours.recovered;
  }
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

// `equilibrium.week(t)` gives each week. In dual numbers this and record_outcomes record the derivatives.
template <class N, class Equilibrium>
EPISWEEP_PASS void record_paths(const Lanes<N>& lanes, const Economy<N>& e, const Equilibrium& equilibrium) {
  unsigned wanted = 0;
  for (int index = 0; index < path::chosen_rates; ++index)
    wanted |= lanes.wants_path(index) ? 1U << index : 0;
  N recovered = 0;
  N dead = 0;
  constexpr int stretch = Lanes<N>::path_stretch;
  Array<Array<N, stretch>, path::chosen_rates> held;
  for (int t = 0; wanted != 0 && t < e.horizon; ++t) {
    const int place = t % stretch;
    const auto put = [&](int index, auto value_of) {
      if ((wanted >> index & 1U) == 0) return;
      held[index][place] = value_of();
      if (place + 1 == stretch || t + 1 == e.horizon) [[unlikely]]
        lanes.write_stretch(index, t - place, place + 1, &held[index][0]);
    };
    const Week<N> week = equilibrium.week(t);
    put(path::susceptible, [&] { return week.susceptible; });
    put(path::infected, [&] { return week.infected; });
    put(path::recovered, [&] { return recovered; });
    put(path::deaths, [&] { return dead; });
    put(path::mortality, [&] { return e.dying(week.infected) / e.exit_rate; });
    put(path::consumption, [&] { return week.total_consumption(recovered) - 1; });
    put(path::hours, [&] { return week.total_hours(e, recovered) - 1; });
    put(path::containment, [&] { return week.tax; });
    put(path::consumption_susceptible, [&] { return week.consumption.susceptible - 1; });
    put(path::consumption_infected, [&] { return week.consumption.infected - 1; });
    put(path::consumption_recovered, [&] { return week.consumption.recovered - 1; });
    put(path::hours_susceptible, [&] { return week.hours.susceptible - 1; });
    put(path::hours_infected, [&] { return week.hours.infected - 1; });
    put(path::hours_recovered, [&] { return week.hours.recovered - 1; });
    recovered += e.recovery_rate * week.infected;
    dead += e.dying(week.infected) * week.infected;
  }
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

template <class N>
inline constexpr double fewest_infected = N::is_single ? 1e-36 : 1e-306;

// Returns at most one doubt, since totals need not be too low where the contact rate is wrong.
template <class N>
EPISWEEP_INLINE N doubts_about_horizon(const Economy<N>& e, const Week<N>& last, const N& next_infected) {
  constexpr double smallest = fewest_infected<N>;
  const auto lost = (last.infected < smallest) && (e.contact_rate * last.susceptible > e.exit_rate);
  const auto growing = (last.infected >= smallest) && (next_infected > last.infected);
  return select(e.plain_cases_left > noticeable_cases, 1 << doubt::horizon_forces_contact_rate,
                select(growing, 1 << doubt::still_growing,
                       doubt_if(next_infected > noticeable, doubt::outlasts_horizon) +
                           doubt_if(lost, doubt::infections_underflow)));
}

// Returns the first week after a window or a file of rates. It is 0 for a window of no given length, which
// lasts for as long as the scenario is solved, and under the other policies.
template <class N>
EPISWEEP_INLINE N end_of_given_tax(const Lanes<N>& lanes) {
  const N policy = lanes.read(column::policy);
  const auto from_file = equal(policy, static_cast<int>(Policy::path));
  N end = 0;
  if (lanes.is_given(column::containment_weeks))
    end = select(equal(policy, static_cast<int>(Policy::window)),
                 lanes.read(column::containment_start) + lanes.read(column::containment_weeks), 0);
  return any(from_file) && lanes.is_given(column::containment_file)
             ? select(from_file, lanes.series_length(column::containment_file), end)
             : end;
}

// The cost of a tax with no end grows with the weeks that are solved. So where those are more than the
// horizon's, welfare would not compare with other scenarios'.
template <class N>
EPISWEEP_INLINE MaskOf<N> has_lengthened_tax(const Lanes<N>& lanes) {
  return MaskOf<N>::all(!lanes.is_given(column::containment_weeks)) &&
         equal(lanes.read(column::policy), static_cast<int>(Policy::window)) &&
         (lanes.read(column::horizon) < lanes.periods()) && (abs(lanes.read(column::containment)) > 0);
}

// Whether a formula's sum ends at the horizon, and over 1% of the cases come after that.
template <class N, class Equilibrium>
EPISWEEP_INLINE MaskOf<N> outlasts_sums(const Lanes<N>& lanes, const Economy<N>& e,
                                        const Equilibrium& equilibrium) {
  if (!lanes.is_given(column::sums_end_at_horizon)) return MaskOf<N>::all(false);
  const auto horizon = static_cast<int>(lanes.read(column::horizon).values()[0]);
  if (horizon >= e.horizon) return MaskOf<N>::all(false);
  const Week<N> then = equilibrium.week(horizon);
  const N spared = equilibrium.week(e.horizon - 1).susceptible;
  return then.susceptible + then.infected - spared > 0.01 * (1 - spared);
}

// Whether more than a negligible share of the cases would come after the horizon: in the plain epidemic that
// sets the contact rate, at the last week's rate of decline, or in a wave that a tax is holding back.
// So does a tax that goes on past it.
template <class N, class Equilibrium>
EPISWEEP_PASS MaskOf<N> needs_longer_horizon(const Lanes<N>& lanes, const Economy<N>& e,
                                             const Equilibrium& equilibrium) {
  const Week<N> last = equilibrium.week(e.horizon - 1);
  const N decline = 1 - last.next_infected(e) / last.infected;
  const auto is_alive = last.infected >= fewest_infected<N>;
  auto goes_on =
      is_alive && (last.infected * e.exit_rate > negligible_cases * (1 - last.susceptible) * decline);
  if constexpr (Equilibrium::taxed) {
    const N end = end_of_given_tax(lanes);
    goes_on = goes_on || (end > e.horizon) ||
              (equal(end, e.horizon) && is_alive && (e.contact_rate * last.susceptible > e.exit_rate));
  }
  return goes_on || (e.plain_cases_left > negligible_cases);
}

// Returns the lanes in which a compartment went negative.
template <class N, class Equilibrium>
EPISWEEP_PASS MaskOf<N> record_outcomes(const Lanes<N>& lanes, const Economy<N>& e,
                                        const Equilibrium& equilibrium, N welfare) {
  constexpr int year = 52;
  // With many directions, it pays to leave out what is not wanted.
  const bool follows_consumption = !is_dual<N> || lanes.wants(column::consumption_trough) ||
                                   lanes.wants(column::hours_trough) ||
                                   lanes.wants(column::first_year_consumption);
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
  N now = 0;
  for (int t = 0; t < e.horizon; ++t) {
    const Week<N> week = equilibrium.week(t);
    const N dying = e.dying(week.infected);
    peak.keep_if(week.infected > peak.value, week.infected, now);
    if (follows_consumption) {
      const N consumption = week.total_consumption(recovered);
      trough.keep_if(consumption < trough.value, consumption, now);
      if (t < year) first_year += consumption - 1;
    }
    if constexpr (Equilibrium::taxed) {  // otherwise hours are consumption exactly
      strictest.keep_if(week.tax > strictest.value, week.tax, now);
      lowest_tax = min(lowest_tax, week.tax);
      lowest_hours = min(lowest_hours, week.total_hours(e, recovered));
    }
    // In this order a NaN, which follows a negative compartment, does not erase it.
    if constexpr (!is_dual<N>)
      lowest_compartment = min(min(week.next_susceptible(), week.next_infected(e)), lowest_compartment);
    recovered += e.recovery_rate * week.infected;
    dead += dying * week.infected;
    now += 1;
    const auto reporting = equal(now, report_week);
    if (any(reporting)) {
      reported_susceptible = select(reporting, week.next_susceptible(), reported_susceptible);
      reported_recovered = select(reporting, recovered, reported_recovered);
      reported_dead = select(reporting, dead, reported_dead);
    }
  }
  const Week<N> last = equilibrium.week(e.horizon - 1);
  const N next_infected = last.next_infected(e);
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
  lanes.write(column::solved_horizon, N(e.horizon));
  if constexpr (!Equilibrium::taxed) lowest_tax = 0;
  lanes.write(column::lowest_containment, lowest_tax);
  auto is_cut = MaskOf<N>::all(false);
  if constexpr (Equilibrium::taxed) {
    is_cut = has_lengthened_tax(lanes);
    welfare = welfare * N(select(is_cut, not_a_number, 1));
  }
  if constexpr (!is_dual<N>) {
    const N unfinished = doubts_about_horizon(e, last, next_infected);
    const N of_horizon =
        select(unfinished > 0, unfinished,
               doubt_if(is_cut || outlasts_sums(lanes, e, equilibrium), doubt::outlasts_horizon));
    lanes.write(common_column::doubts, of_horizon + doubt_if(lowest_tax < deep_subsidy, doubt::deep_subsidy) +
                                           doubt_if(welfare > noticeable, doubt::better_than_no_epidemic));
  }
  record_calibration(lanes, e);
  if (lanes.wants(column::expected_deaths)) record_expected_deaths(lanes, e, equilibrium);
  lanes.write(column::welfare_change, welfare);
  // Utility is the logarithm of consumption, every week for ever.
  if (lanes.wants(column::consumption_equivalent))
    lanes.write(column::consumption_equivalent, exp(N((1 - e.discount) * welfare)) - 1);
  return lowest_compartment < 0;
}

// Leaves the equilibrium for the stage that differentiates it.
template <class N, class Equilibrium>
EPISWEEP_PASS void leave_solution(const Lanes<N>& lanes, const Economy<N>& e,
                                  const Equilibrium& equilibrium) {
  lanes.write(column::contact_rate, e.contact_rate);
  lanes.leave_whole_path(path::prices, [&](int t) { return equilibrium.point(t).price; });
  if constexpr (Equilibrium::taxed)
    lanes.leave_whole_path(path::rebates, [&](int t) { return equilibrium.point(t).rebate; });
}

// Only the `final` lanes get a status; a later stage records the others again.
template <class N, class Equilibrium>
EPISWEEP_INLINE void record(const Lanes<N>& lanes, const Economy<N>& e, const Equilibrium& equilibrium,
                            const Convergence<N>& result, const MaskOf<N>& final) {
  const auto negative = record_outcomes(lanes, e, equilibrium, result.welfare);

  if (lanes.wants_paths()) record_paths(lanes, e, equilibrium);
  lanes.write(common_column::iterations, result.passes);
  lanes.write(common_column::residual, result.residual);
  lanes.conclude(final && negative, Status::invalid, reason::negative_compartment);
  lanes.request_stage(result.converged(e) && needs_longer_horizon(lanes, e, equilibrium),
                      longer_horizon_stage);
  if (lanes.wants_path(path::prices)) leave_solution(lanes, e, equilibrium);
  if (lanes.directions() == 0) {
    lanes.conclude(result.converged(e), Status::solved);
  } else {
    lanes.request_stage(result.converged(e),
                        Equilibrium::taxed ? stage::taxed_derivatives : stage::untaxed_derivatives);
  }
  lanes.conclude(final && !result.converged(e), Status::not_converged, common_reason::no_convergence);
}

}  // namespace episweep::kernels::sir_macro
