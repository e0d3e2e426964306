// sir-macro's derived parameters and validity rules.
#pragma once

#include "models/sir_macro/shares.hpp"
#include "stages/exogenous.hpp"

namespace episweep::kernels::sir_macro {

template <class N>
EPISWEEP_INLINE void complete_shares(const Lanes<N>& lanes) {
  constexpr double rounding = 1e-9;
  N consumption = lanes.read(column::alpha_consumption);
  N work = lanes.read(column::alpha_work);
  N other = lanes.read(column::alpha_other);
  const int rest = share_that_takes_the_rest([&](int share) { return lanes.is_given(share); });
  if (rest == column::alpha_consumption) consumption = 1 - work - other;
  if (rest == column::alpha_other) other = 1 - consumption - work;
  if (rest == column::alpha_work) work = 1 - consumption - other;
  const auto off = (MaskOf<N>::all(rest < 0) && (abs(consumption + work + other - 1) > rounding)) ||
                   (min(consumption, min(work, other)) < -rounding);
  lanes.conclude(off, Status::invalid, reason::shares_off_simplex);
  const auto put = [&](int share, const N& value) {
    lanes.complete(share, select(!off && (value < 1e-15), 0, value));
  };
  put(column::alpha_consumption, consumption);
  put(column::alpha_work, work);
  put(column::alpha_other, other);
}

// Returns the lanes in which epsilon is set, and initial_infected follows from it.
template <class N>
EPISWEEP_INLINE MaskOf<N> complete_initial_infections(const Lanes<N>& lanes) {
  const N population = lanes.read(column::population);
  const N people = lanes.read(column::initial_infected);
  const N share = lanes.read(column::epsilon);
  const auto by_share = is_number(share) && MaskOf<N>::all(!lanes.is_given(column::initial_infected));
  const N epsilon = select(by_share, share, people / population);
  lanes.complete(column::epsilon, epsilon);
  lanes.complete(column::initial_infected, select(by_share, share * population, people));
  lanes.conclude(!(epsilon < 1), Status::invalid, reason::negative_compartment);
  return by_share;
}

// Applies those two rules to a direction's derivatives, as if the sweep gave what the direction moves.
template <class N>
EPISWEEP_PASS void complete_tangents(const Lanes<N>& lanes, int direction, const MaskOf<N>& share_is_set) {
  const auto tangent = [&](int index) { return lanes.tangent(index, direction); };
  const auto change = [&](int index) { return lanes.read(tangent(index)); };
  const auto is_given = [&](int index) { return lanes.is_given(index) || lanes.is_given(tangent(index)); };
  if (const int rest = share_that_takes_the_rest(is_given); rest >= 0)
    lanes.complete(tangent(rest), -(change(column::alpha_consumption) + change(column::alpha_work) +
                                    change(column::alpha_other)));

  const auto by_share = MaskOf<N>::all(is_given(column::epsilon)) ||
                        (share_is_set && MaskOf<N>::all(!is_given(column::initial_infected)));
  const N population = lanes.read(column::population);
  const N by_population = lanes.read(column::epsilon) * change(column::population);
  const N share = change(column::epsilon);
  const N people = change(column::initial_infected);
  lanes.complete(tangent(column::epsilon), select(by_share, share, (people - by_population) / population));
  lanes.complete(tangent(column::initial_infected),
                 select(by_share, share * population + by_population, people));
}

template <class N>
EPISWEEP_INLINE void request_calibration(const Lanes<N>& lanes) {
  const N target = lanes.read(column::target_peak_mortality);
  const auto wanted = is_number(target);
  if (lanes.is_given(column::kappa) || !any(wanted)) return;
  lanes.complete(column::kappa, select(wanted, not_a_number, lanes.read(column::kappa)));
  lanes.conclude(target < lanes.read(column::mortality), Status::infeasible,
                 reason::target_peak_mortality_unreachable);
  lanes.request_stage(wanted, stage::calibrate_kappa);
}

struct Preparation {
  template <class N>
  static EPISWEEP_INLINE void prepare(const Lanes<N>& lanes) {
    constexpr double root_of_e = 1.6487212707001282;
    complete_shares(lanes);
    const auto share_is_set = complete_initial_infections(lanes);
    for (int direction = 0; direction < lanes.directions(); ++direction)
      complete_tangents(lanes, direction, share_is_set);
    const N horizon = lanes.read(lanes.batch().problem.periods_column);
    lanes.derive(column::containment_weeks, horizon);
    lanes.conclude(lanes.read(column::weekly_income) <= root_of_e, Status::invalid,
                   reason::life_worth_less_than_death);
    lanes.conclude(lanes.derive(column::report_week, horizon) > horizon, Status::invalid,
                   reason::report_week_past_horizon);
    request_calibration(lanes);

    const auto none = has_policy(lanes, Policy::none);
    const auto optimal = has_policy(lanes, Policy::optimal);
    if (any(optimal))
      lanes.conclude(optimal && (lanes.read(column::containment_min) > lanes.read(column::containment_max)),
                     Status::invalid, reason::containment_bounds_crossed);
    check_exogenous(lanes, path::exogenous_rates, optimal || has_policy(lanes, Policy::path),
                    [](const N& rate) { return (rate > -1) && (rate <= 100); });
    lanes.write(column::policy_residual, 0);
    lanes.request_stage(none, stage::no_policy);
    const auto searches = optimal && MaskOf<N>::all(lanes.batch().problem.given_path < 0);
    lanes.request_stage(!none && !searches, stage::given_policy);
    lanes.request_stage(searches, stage::rough_search);
  }

  template <class N>
  static EPISWEEP_INLINE MaskOf<N> has_policy(const Lanes<N>& lanes, Policy policy) {
    return equal(lanes.read(column::policy), static_cast<int>(policy));
  }
};

}  // namespace episweep::kernels::sir_macro
