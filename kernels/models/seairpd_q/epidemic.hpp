// SEAIRPD-Q (Volpatto et al. 2022, figure 5) as a system for the integrator, in people and days.
#pragma once

#include "models/seairpd_q/fields.hpp"
#include "stages/lanes.hpp"
#include "stages/ode.hpp"

namespace episweep::kernels::seairpd_q {

// The state's components are the paths up to `cases`.
template <class N>
class Epidemic {
  using Mask = MaskOf<N>;

 public:
  static constexpr int size = path::cases + 1;
  using State = Array<N, size>;

  EPISWEEP_INLINE explicit Epidemic(const Lanes<N>& lanes)
      : lanes_(lanes),
        transmission_(lanes.read(column::transmission)),
        asymptomatic_transmission_(lanes.read(column::asymptomatic_transmission)),
        removal_(lanes.read(column::removal)),
        undiagnosed_mortality_(lanes.read(column::undiagnosed_mortality)),
        diagnosed_mortality_(lanes.read(column::diagnosed_mortality)),
        incubation_(lanes.read(column::incubation_rate)),
        symptomatic_share_(lanes.read(column::symptomatic_share)),
        diagnosis_(lanes.read(column::diagnosis_rate)),
        asymptomatic_recovery_(lanes.read(column::asymptomatic_recovery)),
        symptomatic_recovery_(lanes.read(column::symptomatic_recovery)),
        diagnosed_recovery_(lanes.read(column::diagnosed_recovery)),
        release_day_(release_day(lanes)),
        release_rate_(0.6931471805599453 / lanes.read(column::half_life)),
        watches_days_(lanes.wants_paths() || lanes.wants(column::peak_diagnosed) ||
                      lanes.wants(column::peak_day) || lanes.wants(column::control_day)),
        error_floor_(0.01 * min(still_ill(initial_state()), 1) + no_error_floor) {}

  // The horizon, if there is no release before it.
  static EPISWEEP_INLINE N release_day(const Lanes<N>& lanes) {
    const N given = lanes.read(column::release_day);
    return select(given < lanes.periods(), given, lanes.periods());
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

  EPISWEEP_INLINE State slope(const N& time, const State& y) const {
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

  EPISWEEP_INLINE N error_floor(int /*component*/, const N& /*time*/, const State& /*y*/) const {
    return error_floor_;
  }

  EPISWEEP_INLINE N doubts(const N& time, const State& last) const {
    const N ill = still_ill(last);
    const auto growing =
        (ill > 1e-4 * error_floor_) && ((reproduction(time, last[path::susceptible]) > 1) ||
                                        ((ill > error_floor_) && (slope(time, last)[path::diagnosed] > 0)));
    return select(
        growing, 1 << doubt::still_growing,
        doubt_if((ill > error_floor_) && (ill > 0.01 * last[path::cases]), doubt::outlasts_horizon));
  }

  EPISWEEP_PASS N observe(const OdeStep<N, size>& step, const Mask& accepted) {
    if (!watches_days_) return 1;
    step.visit_days(accepted, 1, next_day_, [&](const Mask& due, const N& day, const State& y) {
      const N number = reproduction(day, y[path::susceptible]);
      const Mask higher = due && (y[path::diagnosed] > peak_diagnosed);
      peak_diagnosed = select(higher, y[path::diagnosed], peak_diagnosed);
      peak_day = select(higher, day, peak_day);
      control_day = select(due && (number < 1) && !is_finite(control_day), day, control_day);
      if (!lanes_.wants_paths()) return;
      const N period = select(due, day, -1);
      for (int i = 0; i < size; ++i) lanes_.scatter_path(i, period, y[i]);
      lanes_.scatter_path(path::reproduction, period, number);
    });
    return 1;
  }

  // Equation 2.1, with the removal rate of that day.
  EPISWEEP_INLINE N reproduction(const N& time, const N& susceptible) const {
    const N removal = removal_at(time);
    const N unnoticed =
        (1 - symptomatic_share_) * asymptomatic_transmission_ / (asymptomatic_recovery_ + removal);
    const N noticed = symptomatic_share_ * transmission_ /
                      (symptomatic_recovery_ + undiagnosed_mortality_ + removal + diagnosis_);
    return susceptible * (unnoticed + noticed) * incubation_ / (incubation_ + removal);
  }

  bool released = false;  // spares the exponential until the release
  N peak_diagnosed = -1;
  N peak_day = 0;
  N control_day = not_a_number;

 private:
  static EPISWEEP_INLINE N still_ill(const State& y) {
    return y[path::exposed] + y[path::asymptomatic] + y[path::symptomatic] + y[path::diagnosed];
  }

  EPISWEEP_INLINE N removal_at(const N& time) const {
    return released ? removal_ * exp(max(release_rate_ * (release_day_ - time), -60)) : removal_;
  }

  const Lanes<N>& lanes_;
  N transmission_;
  N asymptomatic_transmission_;
  N removal_;
  N undiagnosed_mortality_;
  N diagnosed_mortality_;
  N incubation_;
  N symptomatic_share_;
  N diagnosis_;
  N asymptomatic_recovery_;
  N symptomatic_recovery_;
  N diagnosed_recovery_;
  N release_day_;
  N release_rate_;
  bool watches_days_;  // which costs more than the steps
  N error_floor_;      // a hundredth of a person, or of the first cases if they are given as a share
  N next_day_ = 0;
};

}  // namespace episweep::kernels::seairpd_q
