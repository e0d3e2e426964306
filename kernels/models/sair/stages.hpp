#pragma once

#include "models/sair/epidemic.hpp"
#include "stages/stage.hpp"

namespace episweep::kernels::sair {

struct Integrate {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 1;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int /*days*/) {
    return 0;
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> /*scratch*/, Round /*round*/) {
    const Disease<N> disease(lanes);
    Epidemic<N> epidemic(lanes, disease);
    Integrator<N, Epidemic<N>> integrator(epidemic, {{1 - disease.epsilon, disease.epsilon, 0, 0, 0}},
                                          read_step_budget(lanes, column::step_budget),
                                          lanes.tolerance_or(usual_ode_tolerance<N>));
    integrator.advance_to(lanes.periods());
    disease.record_outcomes(lanes, integrator.state);
    epidemic.peak.record(lanes, disease, integrator.state, epidemic.slope(integrator.time, integrator.state),
                         epidemic.scale.unit());
    lanes.write(column::overload_days, epidemic.overload_days);
    lanes.conclude_iteration(integrator.reached(lanes.periods()), integrator.steps, integrator.largest_error);
    leave_unspent_budgets_to_host(lanes, column::step_budget);
    return false;
  }
};

struct Solver {
  using Stages = StageList<Integrate>;

  template <class N>
  static EPISWEEP_INLINE void prepare(const Lanes<N>& lanes) {
    check_demography(lanes);
    lanes.request_stage(MaskOf<N>::all(true), 0);
  }
};

}  // namespace episweep::kernels::sair
