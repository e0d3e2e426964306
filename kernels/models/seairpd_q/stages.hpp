// seairpd-q, whole: SEAIRPD-Q of Volpatto et al. (2022), in people and days. The equations are their Figure
// 5, and the values their Table 2. stages/ode_solver.hpp says what such a file must have.
#pragma once

#include "stages/exogenous.hpp"
#include "stages/number_fields.hpp"
#include "stages/ode_solver.hpp"

// clang-format off
#define EPISWEEP_SEAIRPD_Q_ABOUT                                                                            \
  .name = "seairpd-q",                                                                                      \
  .title = "seven-compartment epidemic with social distancing and its release",                             \
  .source = "Volpatto et al. (2022)",                                                                       \
  .policy_parameters = {"release_day", "half_life"},                                                        \
  .policy_paths = {{"removal", policy_path::removal}},                                                      \
  .regions = {{"BR", "Brazil",                                                                              \
               {{column::transmission, 5.965935e-9}, {column::removal, 1.970400e-2},                        \
                {column::undiagnosed_mortality, 1.356770e-2}, {column::diagnosed_mortality, 4.1681711e-3},  \
                {column::population, 210'147'125}, {column::initial_diagnosed, 7}, {column::days, 262}},    \
               "2020-03-05"},                                                                               \
              {"RJ", "Rio de Janeiro",                                                                      \
               {{column::transmission, 4.658646e-8}, {column::removal, 1.438746e-2},                        \
                {column::undiagnosed_mortality, 5.549912e-4}, {column::diagnosed_mortality, 1.315661e-2},   \
                {column::population, 17'264'943}, {column::initial_diagnosed, 8}, {column::days, 252}},     \
               "2020-03-10"}},                                                                              \
  .dated_parameters = {"initial_diagnosed", "population"},                                                  \
  .needs = {{"half_life", "release_day"}},                                                                  \
  .usual_step_budget = usual_step_budget<double>
// clang-format on

#define EPISWEEP_SEAIRPD_Q_PARAMETERS(X)                                                                    \
  X(region, choice({}, "fills every value that is not given"))                                              \
  X(transmission, number("1/(person day)", no_default, daily_rate, "transmission from the symptomatic"))    \
  X(asymptomatic_transmission, completed(derived(number("1/(person day)", no_default, daily_rate,           \
                                                        "transmission from the asymptomatic"),              \
                                                 "transmission")))                                          \
  X(removal, number("1/day", no_default, daily_rate, "removal by social distancing"))                       \
  X(undiagnosed_mortality,                                                                                  \
    number("1/day", no_default, daily_rate, "death rate of the undiagnosed symptomatic"))                   \
  X(diagnosed_mortality, number("1/day", no_default, daily_rate, "death rate of the diagnosed"))            \
  X(incubation_rate,                                                                                        \
    number("1/day", 1.0 / 5, Range::above(0, 100), "rate at which the exposed become infectious"))          \
  X(symptomatic_share, number("1", 0.85, Range::between(0, 1), "share of infections with symptoms"))        \
  X(diagnosis_rate, number("1/day", 1.0 / 3, daily_rate, "rate at which the symptomatic are diagnosed"))    \
  X(asymptomatic_recovery,                                                                                  \
    number("1/day", 1.0 / 14, Range::above(0, 100), "recovery rate of the asymptomatic"))                   \
  X(symptomatic_recovery,                                                                                   \
    number("1/day", 1.0 / 14, Range::above(0, 100), "recovery rate of the undiagnosed symptomatic"))        \
  X(diagnosed_recovery, number("1/day", 1.0 / 14, daily_rate, "recovery rate of the diagnosed"))            \
  X(population, number("people", no_default, Range::above(0), "population"))                                \
  X(initial_diagnosed, number("people", no_default, amount, "diagnosed on day 0"))                          \
  X(initial_exposed,                                                                                        \
    completed(derived(number("people", no_default, amount, "exposed on day 0"), "10 x initial_diagnosed"))) \
  X(initial_symptomatic, completed(derived(number("people", no_default, amount, "symptomatic on day 0"),    \
                                           "5 x initial_diagnosed")))                                       \
  X(initial_asymptomatic,                                                                                   \
    completed(derived(number("people", no_default, amount, "asymptomatic on day 0"), "initial_diagnosed"))) \
  X(days, days_simulated(262))                                                                              \
  X(release_day,                                                                                            \
    number("day", infinity, Range::at_least_or_none(0), "day on which distancing starts to fade"))          \
  X(half_life, number("day", 15, Range::above_or_none(0), "half-life of distancing after the release"))     \
  X(step_budget, completed(derived(steps_allowed(no_default), "300 + 10 x days")))

#define EPISWEEP_SEAIRPD_Q_OUTCOMES(X)                           \
  X(cases, "people", "confirmed cases", headline)                \
  X(deaths, "people", "deaths", headline)                        \
  X(r0, "1", "basic reproduction number", headline)              \
  X(peak_diagnosed, "people", "diagnosed at the peak", headline) \
  X(peak_day, "day", "day of the peak", headline)                \
  X(control_day, "day", "first day with R(t) below 1; NaN if none", headline)

#define EPISWEEP_SEAIRPD_Q_PATHS(X)                               \
  X(susceptible, "people", "susceptible")                         \
  X(exposed, "people", "exposed")                                 \
  X(asymptomatic, "people", "infected without symptoms")          \
  X(symptomatic, "people", "infected with symptoms, undiagnosed") \
  X(removed, "people", "recovered or distancing")                 \
  X(diagnosed, "people", "diagnosed and still ill")               \
  X(deaths, "people", "deaths", running_total)                    \
  X(cases, "people", "confirmed cases", running_total)            \
  X(reproduction, "1", "effective reproduction number")

#define EPISWEEP_SEAIRPD_Q_REASONS(X) X(more_cases_than_people, "the initial cases exceed the population")

#define EPISWEEP_SEAIRPD_Q_DOUBTS(X)                                                                      \
  X(still_growing,                                                                                        \
    "infections or diagnoses are still growing at the horizon, so the highest peak may be later. Raise "  \
    "days")                                                                                               \
  X(outlasts_horizon,                                                                                     \
    "the epidemic outlasts the horizon (over 1% of all cases are still ill), so totals are understated. " \
    "Raise days")

namespace episweep::kernels::seairpd_q {

EPISWEEP_NUMBER_FIELDS(EPISWEEP_SEAIRPD_Q)
EPISWEEP_NUMBER(policy_path, path::count, removal, )

template <class N>
EPISWEEP_INLINE N usual_step_budget(N days) {
  return 300 + 10 * days;
}

// The state's components are the paths up to `cases`.
template <class N>
class Epidemic {
  using Mask = MaskOf<N>;
  using Real = Plain<N>;

 public:
  static constexpr int size = path::cases + 1;
  static constexpr int step_budget = column::step_budget;
  using State = Array<N, size>;

  EPISWEEP_INLINE explicit Epidemic(const Lanes<N>& lanes) : lanes_(lanes) {}

  static EPISWEEP_INLINE void complete(const Lanes<N>& lanes) {
    const N diagnosed = lanes.read(column::initial_diagnosed);
    lanes.derive(column::asymptomatic_transmission, lanes.read(column::transmission));
    lanes.derive(column::step_budget, usual_step_budget(lanes.read(column::days)));
    const N cases = diagnosed + lanes.derive(column::initial_exposed, 10 * diagnosed) +
                    lanes.derive(column::initial_symptomatic, 5 * diagnosed) +
                    lanes.derive(column::initial_asymptomatic, diagnosed);
    lanes.conclude(cases > lanes.read(column::population), Status::invalid, reason::more_cases_than_people);
    if constexpr (!is_dual<N>)
      check_exogenous(lanes, policy_path::removal, Mask::all(true),
                      [](const N& rate) { return (rate >= 0) && (rate <= 100); });
  }

  EPISWEEP_INLINE State initial_state() const {
    const N exposed = lanes_.read(column::initial_exposed);
    const N asymptomatic = lanes_.read(column::initial_asymptomatic);
    const N symptomatic = lanes_.read(column::initial_symptomatic);
    const N diagnosed = lanes_.read(column::initial_diagnosed);
    const N susceptible =
        lanes_.read(column::population) - (exposed + asymptomatic + symptomatic + diagnosed);
    return {{susceptible, exposed, asymptomatic, symptomatic, 0, diagnosed, 0, diagnosed}};
  }

  EPISWEEP_INLINE State slope(const Real& time, const State& y) const {
    const N removal = removal_at(time);
    const N& asymptomatic = y[path::asymptomatic];
    const N& symptomatic = y[path::symptomatic];
    const N new_cases =
        y[path::susceptible] * (transmission_ * symptomatic + asymptomatic_transmission_ * asymptomatic);
    const N onset = incubation_ * y[path::exposed];
    const N diagnosed = diagnosis_ * symptomatic;
    const N distancing = removal * (y[path::susceptible] + y[path::exposed] + asymptomatic + symptomatic);
    return {{-new_cases - removal * y[path::susceptible], new_cases - onset - removal * y[path::exposed],
             (1 - symptomatic_share_) * onset - (asymptomatic_recovery_ + removal) * asymptomatic,
             symptomatic_share_ * onset -
                 (symptomatic_recovery_ + undiagnosed_mortality_ + removal) * symptomatic - diagnosed,
             asymptomatic_recovery_ * asymptomatic + symptomatic_recovery_ * symptomatic +
                 diagnosed_recovery_ * y[path::diagnosed] + distancing,
             diagnosed - (diagnosed_mortality_ + diagnosed_recovery_) * y[path::diagnosed],
             undiagnosed_mortality_ * symptomatic + diagnosed_mortality_ * y[path::diagnosed], diagnosed}};
  }

  EPISWEEP_INLINE N error_floor(int /*component*/, const Real& /*time*/, const auto& /*y*/) const {
    return error_floor_;
  }

  EPISWEEP_PASS void observe(const OdeStep<N, size>& step, const Mask& accepted) {
    if (!watches_days_ || follows_formula()) return;
    step.visit_days(accepted, 1, next_day_,
                    [&](const Mask& due, const Real& day, const State& y) { record_day(due, day, y); });
  }

  EPISWEEP_INLINE void run(Integrator<N, Epidemic>& integrator) {
    if (follows_formula()) {
      integrate_day_by_day(integrator);
    } else {
      lanes_.write(column::r0, reproduction(0, integrator.state[path::susceptible]));
      // The removal rate has a kink at the release, so a step ends there.
      integrator.advance_to(value_of(release_day_));
      is_released_ = true;
      integrator.advance_to(lanes_.periods());
    }
    const State last = integrator.current();
    lanes_.write(column::cases, last[path::cases]);
    lanes_.write(column::deaths, last[path::deaths]);
    // If nobody is ever diagnosed, every day is the peak.
    lanes_.write(column::peak_diagnosed, not_smooth_at_zero(last[path::cases], peak_diagnosed_));
    lanes_.write(column::peak_day, peak_day_);
    lanes_.write(column::control_day, control_day_);
    lanes_.write(common_column::doubts, doubts(integrator.time, last));
  }

 private:
  EPISWEEP_INLINE bool follows_formula() const { return has_exogenous(lanes_, policy_path::removal); }

  // The formula's value on a day holds until the next one. The horizon keeps the rate of the day before it.
  EPISWEEP_INLINE void integrate_day_by_day(Integrator<N, Epidemic>& integrator) {
    for (int day = 0, days = lanes_.periods(); day <= days; ++day) {
      if (day < days) removal_ = lanes_.read_path(policy_path::removal, day);
      if (day == 0) lanes_.write(column::r0, reproduction(0, integrator.state[path::susceptible]));
      if (watches_days_) record_day(Mask::all(true), day, integrator.current());
      if (day < days) integrator.advance_to(day + 1);
    }
  }

  EPISWEEP_INLINE void record_day(const Mask& due, const Real& day, const State& y) {
    const N number = reproduction(day, y[path::susceptible]);
    const Mask higher = due && (y[path::diagnosed] > peak_diagnosed_);
    peak_diagnosed_ = select(higher, y[path::diagnosed], peak_diagnosed_);
    peak_day_ = select(higher, day, peak_day_);
    control_day_ = select(due && (number < 1) && !is_finite(control_day_), day, control_day_);
    if (!lanes_.wants_paths()) return;
    const Real period = select(due, day, -1);
    for (int i = 0; i < size; ++i) lanes_.scatter_path(i, period, y[i]);
    lanes_.scatter_path(path::reproduction, period, number);
  }

  static EPISWEEP_INLINE N still_ill(const State& y) {
    return y[path::exposed] + y[path::asymptomatic] + y[path::symptomatic] + y[path::diagnosed];
  }

  EPISWEEP_INLINE N removal_at(const Real& time) const {
    return is_released_ ? removal_ * exp(max(release_rate_ * (release_day_ - time), -60)) : removal_;
  }

  // This is equation 2.1, with the removal rate of that day.
  EPISWEEP_INLINE N reproduction(const Real& time, const N& susceptible) const {
    const N removal = removal_at(time);
    const N unnoticed =
        (1 - symptomatic_share_) * asymptomatic_transmission_ / (asymptomatic_recovery_ + removal);
    const N noticed = symptomatic_share_ * transmission_ /
                      (symptomatic_recovery_ + undiagnosed_mortality_ + removal + diagnosis_);
    return susceptible * (unnoticed + noticed) * incubation_ / (incubation_ + removal);
  }

  EPISWEEP_INLINE N doubts(const Real& time, const State& last) const {
    const N ill = still_ill(last);
    const auto growing =
        (ill > 1e-4 * error_floor_) && ((reproduction(time, last[path::susceptible]) > 1) ||
                                        ((ill > error_floor_) && (slope(time, last)[path::diagnosed] > 0)));
    return select(
        growing, 1 << doubt::still_growing,
        doubt_if((ill > error_floor_) && (ill > 0.01 * last[path::cases]), doubt::outlasts_horizon));
  }

  const Lanes<N>& lanes_;
  N transmission_ = lanes_.read(column::transmission);
  N asymptomatic_transmission_ = lanes_.read(column::asymptomatic_transmission);
  N removal_ = lanes_.read(column::removal);
  N undiagnosed_mortality_ = lanes_.read(column::undiagnosed_mortality);
  N diagnosed_mortality_ = lanes_.read(column::diagnosed_mortality);
  N incubation_ = lanes_.read(column::incubation_rate);
  N symptomatic_share_ = lanes_.read(column::symptomatic_share);
  N diagnosis_ = lanes_.read(column::diagnosis_rate);
  N asymptomatic_recovery_ = lanes_.read(column::asymptomatic_recovery);
  N symptomatic_recovery_ = lanes_.read(column::symptomatic_recovery);
  N diagnosed_recovery_ = lanes_.read(column::diagnosed_recovery);
  N release_day_ = min(lanes_.read(column::release_day), lanes_.periods());
  N release_rate_ = 0.6931471805599453 / lanes_.read(column::half_life);
  // This is a hundredth of a person, or of the first cases if they are given as a share.
  N error_floor_ = 0.01 * min(still_ill(initial_state()), 1) + no_error_floor;
  // Visiting every day costs more than the steps do.
  bool watches_days_ = lanes_.wants_paths() || lanes_.wants(column::peak_diagnosed) ||
                       lanes_.wants(column::peak_day) || lanes_.wants(column::control_day);
  bool is_released_ = false;  // until then the exponential is spared
  Real next_day_ = 0;
  N peak_diagnosed_ = -1;
  Real peak_day_ = 0;
  Real control_day_ = not_a_number;
};

EPISWEEP_ODE_SOLVER(Epidemic)

}  // namespace episweep::kernels::seairpd_q
