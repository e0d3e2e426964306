// One region's epidemic and hospitals, week by week (Kuczynski 2023, equations 4 to 24).
#pragma once

#include "models/npi_yll/fields.hpp"
#include "stages/lanes.hpp"

namespace episweep::kernels::npi_yll {

template <class N>
struct State {
  N susceptible;
  N infected;
  N critical;
  N recovered;
  N doctors;
  N last_occupied;  // beds in use the week before, which set how many doctors return
};

// What a week's state implies whatever the level: the level only sets the new infections.
template <class N>
struct Care {
  N doctor_shortage;
  N icu_shortage;
  N ward_shortage;
  N deaths;
  State<N> next;  // before new infections
};

template <class N>
struct Violations {
  MaskOf<N> doctors;
  MaskOf<N> icu_cap;
  MaskOf<N> susceptibles;
  MaskOf<N> compartment;

  EPISWEEP_INLINE MaskOf<N> any_of() const { return doctors || icu_cap || susceptibles || compartment; }
};

template <class N>
class Region {
 public:
  EPISWEEP_INLINE explicit Region(const Lanes<N>& lanes)
      : initial{lanes.read(column::initial_susceptible),
                lanes.read(column::initial_infected),
                lanes.read(column::initial_critical),
                lanes.read(column::initial_recovered),
                lanes.read(column::doctors),
                0},
        years_per_death(lanes.read(column::years_per_death)),
        transmission_(lanes.read(column::transmission)),
        icu_share_(lanes.read(column::icu_share)),
        icu_discharge_(lanes.read(column::icu_discharge)),
        ward_discharge_(lanes.read(column::ward_discharge)),
        icu_survival_(lanes.read(column::icu_survival)),
        ward_survival_(lanes.read(column::ward_survival)),
        patients_per_doctor_(lanes.read(column::patients_per_doctor)),
        free_doctors_(1 - lanes.read(column::doctors_taken)),
        icu_beds_((1 - lanes.read(column::icu_beds_taken)) * lanes.read(column::icu_beds)),
        ward_beds_((1 - lanes.read(column::ward_beds_taken)) * lanes.read(column::ward_beds)),
        icu_limit_(lanes.read(column::icu_cap) * icu_beds_),
        fewest_doctors_(select(lanes.read(column::require_doctors) > 0, 0, -infinity)) {
    const N critical_share = lanes.read(column::critical_share);
    worsening_ = critical_share * lanes.read(column::critical_rate);
    recovering_ = (1 - critical_share) * lanes.read(column::mild_recovery);
    const N discharged =
        icu_share_ * icu_survival_ * icu_discharge_ + (1 - icu_share_) * ward_survival_ * ward_discharge_;
    returning_ =
        (1 - critical_share + critical_share * discharged) / lanes.read(column::doctor_quarantine_weeks);
    const N unchecked = transmission_ * (1 - critical_share * lanes.read(column::self_isolation));
    for (int level = 0; level < level_count; ++level) {
      spread[level] =
          unchecked * (1 - lanes.read(column::effect_scale) * lanes.read(column::effect_1 + level));
      cost[level] = lanes.read(column::level_cost + level);
    }
  }

  EPISWEEP_INLINE Care<N> care(const State<N>& now) const {
    const N icu_demand = icu_share_ * now.critical;
    const N ward_demand = now.critical - icu_demand;
    const N in_icu = min(icu_demand, icu_beds_);
    const N in_ward = min(ward_demand, ward_beds_);
    const N without_doctor = max(now.critical - patients_per_doctor_ * free_doctors_ * now.doctors, 0);
    const N icu_shortage = icu_demand - in_icu;
    const N ward_shortage = ward_demand - in_ward;
    const N delayed = ward_discharge_ * (max(without_doctor, ward_shortage) - ward_shortage);
    const N icu_exits = icu_discharge_ * in_icu;
    const N ward_exits = ward_discharge_ * in_ward;
    const N survivors = icu_survival_ * icu_exits + ward_survival_ * ward_exits;
    const N occupied = in_icu + in_ward;
    return {without_doctor / patients_per_doctor_,
            icu_shortage,
            ward_shortage,
            icu_exits + ward_exits - survivors + icu_shortage,
            {now.susceptible, now.infected * (1 - worsening_ - recovering_),
             now.critical + worsening_ * now.infected - icu_exits - ward_exits + delayed - icu_shortage,
             now.recovered + survivors + recovering_ * now.infected - delayed,
             now.doctors - transmission_ * (occupied - returning_ * now.last_occupied), occupied}};
  }

  static EPISWEEP_INLINE State<N> infect(const State<N>& next, const N& new_cases) {
    return {next.susceptible - new_cases,
            next.infected + new_cases,
            next.critical,
            next.recovered,
            next.doctors,
            next.last_occupied};
  }

  EPISWEEP_INLINE Violations<N> violations(const State<N>& now) const {
    return {(now.doctors < fewest_doctors_), (icu_share_ * now.critical > icu_limit_), now.susceptible < 0,
            min(now.infected, min(now.critical, now.recovered)) < 0};
  }

  State<N> initial;
  N years_per_death;
  Array<N, level_count> spread;  // new cases per infected person
  Array<N, level_count> cost;

 private:
  N transmission_;
  N icu_share_;
  N icu_discharge_;
  N ward_discharge_;
  N icu_survival_;
  N ward_survival_;
  N patients_per_doctor_;
  N free_doctors_;
  N icu_beds_;
  N ward_beds_;
  N icu_limit_;
  N fewest_doctors_;
  N worsening_;
  N recovering_;
  N returning_;
};

}  // namespace episweep::kernels::npi_yll
