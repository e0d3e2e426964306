#include "built_in/ode_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace episweep::models {
namespace {

// Notes each of the policy's parameters that the sweep gives and that a formula has taken the place of.
void note_replaced_parameters(const SolveRequest& request, const PolicyPath& policy, Names& notes) {
  const Declaration& declared = request.study.declaration();
  const Formulas& formulas = request.study.formulas;
  std::vector<int> read;
  for (const Symbol& symbol : symbols_in(formulas.policies.at(policy.formula_path.value()))) {
    if (symbol.kind == symbol_kind::column) read.push_back(symbol.index);
  }
  for (const Assignment& assignment : formulas.assignments)
    read.insert(read.end(), assignment.reads.begin(), assignment.reads.end());
  Names unread = declared.policy_parameters;
  unread.push_back(policy.name);
  std::erase_if(unread, [&](const std::string& name) {
    return std::ranges::count(read, declared.parameter(name).column) > 0;
  });
  request.note_unused(unread, fmt::format("the formula of {} uses it", policy.name), notes);
}

}  // namespace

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
  fields.policy_paths = model.policy_paths;
  fields.path_count += static_cast<int>(model.policy_paths.size());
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
    // A step ends on each day of a policy's path.
    const auto& policies = request.study.formulas.policies;
    const Effort plain{stage_bit(kernels::ode_stage::integrate),
                       model.microseconds * (policies.empty() ? 1 : 2)};
    load.effort = with_derivatives(for_integration(plain, steps, model.instructions_a_step),
                                   kernels::ode_stage::differentiate, request);
    for (const PolicyPath& policy : model.policy_paths) {
      if (policies.contains(policy.formula_path.value()))
        note_replaced_parameters(request, policy, load.notes);
    }
    for (const auto& [name, needed] : model.needs) {
      if (policies.empty() && !is_given(needed))
        request.note_unused({name}, needed + " is given", load.notes);
    }
    return load;
  };
  const auto tangent = [missing = model.no_derivative](const SolveRequest& /*request*/) {
    return MissingTangents{missing};
  };
  return {integrated_in_days(std::move(fields)), {solve, tangent}};
}

}  // namespace episweep::models
