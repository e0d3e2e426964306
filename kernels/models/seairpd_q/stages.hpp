#pragma once

#include "models/seairpd_q/epidemic.hpp"
#include "stages/stage.hpp"

namespace episweep::kernels::seairpd_q {

struct Integrate {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 1;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int /*days*/) {
    return 0;
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> /*scratch*/, Round /*round*/) {
    Epidemic<N> epidemic(lanes);
    Integrator<N, Epidemic<N>> integrator(epidemic, epidemic.initial_state(),
                                          read_step_budget(lanes, column::step_budget),
                                          lanes.tolerance_or(usual_ode_tolerance<N>));
    lanes.write(column::r0, epidemic.reproduction(0, integrator.state[path::susceptible]));
    // The removal rate has a kink at the release, so a step ends there.
    integrator.advance_to(Epidemic<N>::release_day(lanes));
    epidemic.released = true;
    integrator.advance_to(lanes.periods());
    lanes.write(column::cases, integrator.state[path::cases]);
    lanes.write(column::deaths, integrator.state[path::deaths]);
    lanes.write(column::peak_diagnosed, epidemic.peak_diagnosed);
    lanes.write(column::peak_day, epidemic.peak_day);
    lanes.write(column::control_day, epidemic.control_day);
    lanes.write(common_column::doubts, epidemic.doubts(integrator.time, integrator.state));
    lanes.conclude_iteration(integrator.reached(lanes.periods()), integrator.steps, integrator.largest_error);
    leave_unspent_budgets_to_host(lanes, column::step_budget);
    return false;
  }
};

struct Solver {
  using Stages = StageList<Integrate>;

  template <class N>
  static EPISWEEP_INLINE void prepare(const Lanes<N>& lanes) {
    const N diagnosed = lanes.read(column::initial_diagnosed);
    lanes.derive(column::asymptomatic_transmission, lanes.read(column::transmission));
    lanes.derive(column::step_budget, 300 + 10 * lanes.read(column::days));
    const N cases = diagnosed + lanes.derive(column::initial_exposed, 10 * diagnosed) +
                    lanes.derive(column::initial_symptomatic, 5 * diagnosed) +
                    lanes.derive(column::initial_asymptomatic, diagnosed);
    lanes.conclude(cases > lanes.read(column::population), Status::invalid, reason::more_cases_than_people);
    lanes.request_stage(MaskOf<N>::all(true), 0);
  }
};

}  // namespace episweep::kernels::seairpd_q
