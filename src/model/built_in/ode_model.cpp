#include "built_in/ode_model.hpp"

#include <utility>

namespace episweep::models {

Effort with_derivatives(Effort effort, int stage, const SolveRequest& request) {
  constexpr double cost_of_a_direction = 4;  // as a multiple of a plain integration's
  const int directions = request.study.formulas.directions;
  if (directions == 0) return effort;
  effort.stages |= stage_bit(stage);
  if (effort.searches) return effort;
  effort.microseconds *= 1 + cost_of_a_direction * directions;
  effort.longest_piece *= cost_of_a_direction;
  return effort;
}

ModelSpec specify_ode_model(const OdeModel& model, Declaration fields) {
  fields.name = model.name;
  fields.title = model.title;
  fields.source = model.source;
  fields.policy_parameters = model.policy_parameters;
  fields.regions = model.regions;
  fields.dated_parameters = model.dated_parameters;
  const auto solve = [model](const SolveRequest& request) {
    const auto is_given = [&](const std::string& name) {
      return request.ranges.gives(request.study.declaration().parameter(name).column);
    };
    Workload load{request.longest_periods()};
    const double steps = model.usual_step_budget == nullptr || is_given("step_budget")
                             ? request.highest("step_budget")
                             : model.usual_step_budget(load.longest_periods);
    const Effort plain{stage_bit(kernels::ode_stage::integrate), model.microseconds};
    load.effort = with_derivatives(for_integration(plain, steps, model.instructions_a_step),
                                   kernels::ode_stage::differentiate, request);
    for (const auto& [name, needed] : model.needs) {
      if (!is_given(needed)) request.note_unused({name}, needed + " is given", load.notes);
    }
    return load;
  };
  const auto tangent = [missing = model.no_derivative](const SolveRequest& /*request*/) {
    return MissingTangents{missing};
  };
  return {integrated_in_days(std::move(fields)), {solve, tangent}};
}

}  // namespace episweep::models
