// The stages that the ODE models share: one integrates a scenario, and one finds its derivatives by doing so
// again in dual numbers. models/seairpd_q/stages.hpp is the example to copy.
//
// The model's file lists its fields (see fields.hpp), and has a macro MODEL_ABOUT for the rest that the host
// must know (see src/model/built_in/ode_model.hpp). Its equations are a template on the number type.
// Besides what integrator.hpp asks of a system, that gives:
//   a constructor from the lanes, which reads the parameters
//   step_budget                  the column of that parameter
//   static complete(lanes)       derives the defaults that follow other parameters, and refuses bad inputs
//   initial_state()
//   run(integrator)              integrates to the horizon, and writes the outcomes
#pragma once

#include "stages/integrator.hpp"
#include "stages/stage.hpp"

namespace episweep::kernels::ode {

// Gives these lanes the status `solved`, or leaves that to the stage of derivatives if there are any.
template <class N>
EPISWEEP_INLINE void finish(const Lanes<N>& lanes, const MaskOf<N>& solved, int derivative_stage) {
  if (lanes.directions() == 0) {
    lanes.conclude(solved, Status::solved);
  } else {
    lanes.request_stage(solved, derivative_stage);
  }
}

// A stage calls this last, once the scenarios have their verdicts.
template <class N>
EPISWEEP_INLINE void leave_unspent_budgets_to_host(const Lanes<N>& lanes, int column) {
  if constexpr (is_on_gpu)
    lanes.leave_to_host(budget_factor(lanes.batch().problem) * lanes.read(column) > most_steps_on_gpu);
}

// Calls complete(lanes) for the derivatives in each direction, and then for the values.
template <class N, class Complete>
EPISWEEP_INLINE void complete_with_derivatives(const Lanes<N>& lanes, Complete complete) {
  for (int direction = 0; direction < lanes.directions(); ++direction)
    complete(Lanes<Dual<N>>(lanes, direction));
  complete(lanes);
}

template <template <class> class Model>
struct Integrate {
  static constexpr bool needs_double = false;
  static constexpr int interleave = 1;
  static constexpr int step_budget = Model<Pack<double>>::step_budget;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int /*days*/) {
    return Integrator<N, Model<N>>::scratch_size;
  }

  // Returns the lanes that reached the horizon.
  template <class N>
  static EPISWEEP_INLINE MaskOf<N> integrate(const Lanes<N>& lanes, Scratch<N> scratch) {
    Model<N> model(lanes);
    Integrator<N, Model<N>> integrator(model, model.initial_state(), read_step_budget(lanes, step_budget),
                                       lanes.tolerance_or(usual_ode_tolerance<N>), scratch);
    model.run(integrator);
    lanes.write(common_column::iterations, integrator.steps);
    lanes.write(common_column::residual, integrator.largest_error);
    return integrator.reached(lanes.periods());
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round /*round*/) {
    const MaskOf<N> reached = integrate(lanes, scratch);
    lanes.conclude(!reached, Status::not_converged, common_reason::no_convergence);
    finish(lanes, reached, ode_stage::differentiate);
    leave_unspent_budgets_to_host(lanes, step_budget);
    return false;
  }
};

// Each round runs Stage::integrate in dual numbers, for one direction.
template <class Stage>
struct Differentiate {
  static constexpr bool needs_double = true;
  static constexpr int interleave = 1;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int days) {
    return 2 * Stage::template scratch_size<Dual<N>>(days);
  }

  template <class N>
  static EPISWEEP_PASS bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    const Lanes<Dual<N>> moving(lanes, round.index);
    const MaskOf<N> reached = Stage::integrate(moving, scratch.template as<Dual<N>>());
    lanes.conclude(!reached, Status::not_converged, common_reason::no_convergence);
    if (round.index + 1 < lanes.directions()) return true;
    lanes.conclude(reached, Status::solved);
    leave_unspent_budgets_to_host(lanes, Stage::step_budget);
    return false;
  }
};

template <template <class> class Model, class... Steps>
struct Solver {
  using Stages = StageList<Steps...>;

  template <class N>
  static EPISWEEP_INLINE void prepare(const Lanes<N>& lanes) {
    complete_with_derivatives(lanes,
                              []<class Number>(const Lanes<Number>& each) { Model<Number>::complete(each); });
    lanes.request_stage(MaskOf<N>::all(true), ode_stage::integrate);
  }
};

}  // namespace episweep::kernels::ode

// Defines a model's `Solver`. Its stages are types of the model's namespace, since kernels are named by them.
#define EPISWEEP_ODE_SOLVER(Model)                         \
  struct Integrate : ode::Integrate<Model> {};             \
  struct Differentiate : ode::Differentiate<Integrate> {}; \
  using Solver = ode::Solver<Model, Integrate, Differentiate>;
