// The SAIR epidemic (Quadros 2023, equation 8), shared by sair and sair-spending.
#pragma once

#include "models/sair/infection_scale.hpp"
#include "stages/integrator.hpp"

namespace episweep::kernels::sair {

template <class N>
struct Disease {
  N transmission;
  N recovery;
  N symptom_rate;
  N births;
  N natural_mortality;
  N mortality;
  N overloaded_mortality;
  N admission_share;
  N symptomatic_limit;  // the I that fills the beds
  N epsilon;            // results have no derivative where it or the beds move from 0

  EPISWEEP_INLINE explicit Disease(const Lanes<N>& lanes)
      : transmission(lanes.read(column::transmission)),
        recovery(lanes.read(column::recovery)),
        symptom_rate(lanes.read(column::symptom_rate)),
        births(lanes.read(column::births)),
        natural_mortality(lanes.read(column::natural_mortality)),
        mortality(lanes.read(column::disease_mortality)),
        overloaded_mortality(mortality * lanes.read(column::overload_factor)),
        admission_share(lanes.read(column::admission_share)),
        symptomatic_limit(
            select(admission_share > 0, min(lanes.read(column::beds) / admission_share, 1e9), 1e9)),
        epsilon(not_smooth_at_zero(lanes.read(column::epsilon),
                                   not_smooth_at_zero(symptomatic_limit, lanes.read(column::epsilon)))) {}

  // Returns gamma, the rate at which infections end while there are beds to spare.
  EPISWEEP_INLINE N exit_rate() const { return recovery + natural_mortality + mortality; }

  // Returns the population in the long run, if there is no epidemic.
  EPISWEEP_INLINE N population() const {
    return select(natural_mortality > 0, births / natural_mortality,
                  not_smooth_at_zero(natural_mortality, N(1)));
  }
  EPISWEEP_INLINE N r0() const { return transmission * population() / exit_rate(); }
  EPISWEEP_INLINE N endemic_infected() const {
    return select(r0() > 1, natural_mortality * (r0() - 1) / transmission, 0);
  }

  // Writes the first components of `slope`, for the transmission rate and mortality in force. The
  // state's A and I are in `unit`.
  template <class State>
  EPISWEEP_INLINE void spread(const State& y, const N& contact, const N& dying, const Plain<N>& unit,
                              State& slope) const {
    const N infected = y[component::asymptomatic] + y[component::symptomatic];
    const N new_cases = contact * y[component::susceptible] * infected;
    const N leaving = recovery + natural_mortality + dying;
    const N onset = symptom_rate * y[component::asymptomatic];
    slope[component::susceptible] = births - unit * new_cases - natural_mortality * y[component::susceptible];
    slope[component::asymptomatic] = new_cases - onset - leaving * y[component::asymptomatic];
    slope[component::symptomatic] = onset - leaving * y[component::symptomatic];
    slope[component::recovered] = recovery * (unit * infected) - natural_mortality * y[component::recovered];
    slope[component::dead] = dying * (unit * infected);
  }

  template <class State>
  EPISWEEP_INLINE void record_day(const Lanes<N>& lanes, const Plain<N>& day, const State& y,
                                  const Plain<N>& unit) const {
    // Once an epidemic is over its error is absolute, and could show as a negative share.
    const auto share = [&](int i) { return N(unit * select(y[i] < 0, N(0), y[i])); };
    const N asymptomatic = share(component::asymptomatic);
    const N symptomatic = share(component::symptomatic);
    lanes.scatter_path(path::susceptible, day, y[component::susceptible]);
    lanes.scatter_path(path::asymptomatic, day, asymptomatic);
    lanes.scatter_path(path::symptomatic, day, symptomatic);
    lanes.scatter_path(path::infected, day, asymptomatic + symptomatic);
    lanes.scatter_path(path::recovered, day, y[component::recovered]);
    lanes.scatter_path(path::deaths, day, y[component::dead]);
    lanes.scatter_path(path::occupancy, day, admission_share * symptomatic);
  }

  // Writes the totals, R0, and the long-run state with beds to spare. With no births or deaths there is no
  // endemic state, and the horizon's stands for the long run.
  template <class State>
  EPISWEEP_INLINE void record_outcomes(const Lanes<N>& lanes, const State& last) const {
    const auto closed = equal(natural_mortality, 0);
    const auto at_horizon = [&](int i) { return not_smooth_at_zero(natural_mortality, last[i]); };
    const N infected = endemic_infected();
    const N asymptomatic = exit_rate() * infected / (exit_rate() + symptom_rate);
    lanes.write(column::r0, r0());
    lanes.write(column::deaths, last[component::dead]);
    lanes.write(column::never_infected, last[component::susceptible]);
    lanes.write(column::endemic_susceptible,
                select(closed, at_horizon(component::susceptible),
                       select(infected > 0, exit_rate() / transmission, population())));
    lanes.write(column::endemic_infected, infected);
    lanes.write(column::endemic_asymptomatic, asymptomatic);
    lanes.write(column::endemic_symptomatic, infected - asymptomatic);
    lanes.write(column::endemic_recovered,
                select(closed, at_horizon(component::recovered), recovery * infected / natural_mortality));
  }
};

template <class N>
EPISWEEP_INLINE void check_demography(const Lanes<N>& lanes) {
  lanes.conclude((lanes.read(column::births) > 0) && equal(lanes.read(column::natural_mortality), 0),
                 Status::invalid, reason::births_without_natural_deaths);
}

// The largest A + I so far, found between the integrator's steps too.
template <class N>
struct InfectionPeak {
  N value;
  Plain<N> day;

  template <int Size>
  EPISWEEP_INLINE void observe(const OdeStep<N, Size>& step, const MaskOf<N>& accepted, const N& kept,
                               const Plain<N>& unit) {
    const auto total = [](const OdeVector<N, Size>& y) {
      return y[component::asymptomatic] + y[component::symptomatic];
    };
    const auto turning = accepted && (total(step.slopes[0]) > 0) && (total(step.slopes[6]) < 0);
    const auto inside = turning || (accepted && (kept < 1));
    N height = total(step.to);
    Plain<N> when = step.end;
    if (any(inside)) {
      const Quartic<N> curve = step.curve(component::asymptomatic) + step.curve(component::symptomatic);
      const N fraction =
          min(kept, select(turning, curve.slope().rescaled(-1, 0).rising_zero(turning, 0, 1), 1));
      height = select(inside, curve.at(fraction), height);
      when = select(inside, step.start + value_of(fraction) * step.length, when);
    }
    height = unit * height;
    const auto higher = accepted && (height > value);
    value = select(higher, height, value);
    day = select(higher, when, day);
  }

  // Writes the peak, and the doubts about the horizon that the last state and its slope raise.
  template <class State>
  EPISWEEP_INLINE void record(const Lanes<N>& lanes, const Disease<N>& disease, const State& last,
                              const State& slope, const Plain<N>& unit) const {
    constexpr double noticeable = 1e-4;  // as a share of the population, and as growth in a day
    const N infected = last[component::asymptomatic] + last[component::symptomatic];
    const auto growing = (infected > 0) && (slope[component::asymptomatic] + slope[component::symptomatic] >
                                            noticeable * infected);
    const auto outlasts = unit * infected > noticeable + 2 * disease.endemic_infected();
    lanes.write(common_column::doubts,
                select(growing,
                       select(day >= lanes.periods(), 1 << doubt::peak_at_horizon, 1 << doubt::still_growing),
                       doubt_if(outlasts, doubt::outlasts_horizon)));
    lanes.write(column::peak_infected, value);
    lanes.write(column::peak_day, day);
  }
};

}  // namespace episweep::kernels::sair
