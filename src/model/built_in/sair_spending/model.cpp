#include "built_in/built_in.hpp"
#include "built_in/ode_model.hpp"
#include "models/sair_spending/fields.hpp"
#include "support/error.hpp"

EPISWEEP_LINK_SOLVERS(sair_spending)

namespace episweep::models::sair_spending {

using namespace kernels::sair_spending;  // NOLINT(google-build-using-namespace): the model's columns

namespace {

Declaration declare() {
  constexpr const char* of_output = "share of pre-epidemic output";
  Declaration declared = sair_model().declaration;
  declared.name = "sair-spending";
  declared.title = "SAIR in an economy whose planner divides output among consumption, health and capital";
  declared.policy_parameters = {"policy", "spending"};
  declared.policy_paths = {{"spending", path::exogenous_spending},
                           {"consumption", path::exogenous_consumption}};
  for (PolicyPath& policy : declared.policy_paths) policy.held_for = week_length;
  declared.looks_ahead = true;
  declared.solvers = solvers();
  declared.column_count = column::count;
  declared.path_count = path::count;
  declared.iterations = "steps of the integrator, or the optimiser's evaluations";
  for (Output& outcome : declared.outcomes) {
    if (outcome.name != "peak_infected" && outcome.name != "deaths") outcome.traits &= ~headline;
  }
  const auto append = []<class T>(std::vector<T>& list, const std::vector<T>& more) {
    list.insert(list.end(), more.begin(), more.end());
  };
  append(declared.parameters, {EPISWEEP_SAIR_SPENDING_PARAMETERS(EPISWEEP_DECLARE_PARAMETER)});
  append(declared.outcomes, {EPISWEEP_SAIR_SPENDING_OUTCOMES(EPISWEEP_DECLARE_OUTCOME)});
  append(declared.paths, {EPISWEEP_SAIR_SPENDING_PATHS(EPISWEEP_DECLARE_PATH)});
  append(declared.reasons, {EPISWEEP_SAIR_SPENDING_REASONS(EPISWEEP_DECLARE_REASON)});
  return declared;
}

// A formula under [exogenous] takes the place of the parameter of its name.
void check_policy(const SolveRequest& request) {
  const InputRanges& ranges = request.ranges;
  const Declaration& declared = request.study.declaration();
  const auto has_formula = [&](int path) { return request.study.formulas.policies.contains(path); };
  for (const PolicyPath& policy : declared.policy_paths) {
    const int parameter = declared.parameter(policy.name).column;
    if (has_formula(policy.formula_path.value()) && ranges.gives(parameter))
      refuse(ranges.at(parameter).where,
             "{0} and its path under [exogenous] set the same thing. Give one of them", policy.name);
  }
  const bool constant = ranges.chooses(column::policy, Policy::constant);
  if (constant && !ranges.gives(column::spending) && !has_formula(path::exogenous_spending))
    refuse(ranges.at(column::policy).where,
           "the constant policy needs an amount. Add one, such as spending = 0.05");
  if (!constant && has_formula(path::exogenous_spending))
    refuse(declared.name, R"(a path of spending counts only if policy is "constant". Add that)");
  if (!constant && !ranges.chooses(column::policy, Policy::none) && has_formula(path::exogenous_consumption))
    refuse(ranges.at(column::policy).where,
           "the optimal policy chooses consumption. Remove its path, or the policy");
}

Workload solve(const SolveRequest& request) {
  check_policy(request);
  const InputRanges& ranges = request.ranges;
  const bool constant = ranges.chooses(column::policy, Policy::constant);
  const bool optimal = ranges.chooses(column::policy, Policy::optimal);
  // An evaluation of the optimiser's integrates forwards, and then backwards in up to twice the steps.
  const double instructions_a_step = optimal ? 5000 : 1500;
  const int days = request.longest_periods();
  const Effort effort{
      .stages = stage_bit(stage::given_policy, constant || ranges.chooses(column::policy, Policy::none)) |
                stage_bit(stage::optimal_policy, optimal),
      .microseconds = days * (optimal ? 100 : 0.3),
      .searches = optimal};
  Workload load{days, for_integration(effort, request.highest("step_budget"), instructions_a_step)};
  load.effort = with_derivatives(load.effort, stage::differentiate, request);
  if (optimal && request.study.formulas.directions > 0)
    load.work_paths = {path::chosen_consumption, path::chosen_spending};
  if (!constant) request.note_unused({"spending"}, R"(policy is "constant")", load.notes);
  if (!constant && !ranges.chooses(column::policy, Policy::none))
    request.note_unused({"consumption"}, R"(policy is "none" or "constant")", load.notes);
  if (optimal && request.single_precision)
    load.notes.emplace_back("optimal policies are solved in float64, which the optimiser needs");
  return load;
}

MissingTangents tangent(const SolveRequest& request) {
  MissingTangents missing = sair_model().solver.tangent(request);
  if (request.ranges.chooses(column::policy, Policy::optimal)) {
    missing.paths = "under the optimal policy, whose own response is not found, only welfare has one";
    for (const Output& outcome : request.study.spec().declaration.outcomes) {
      if (outcome.name != "welfare" && outcome.name != "r0") missing.columns[outcome.index] = missing.paths;
    }
  }
  missing.columns[column::policy_residual] = "it is the solver's error";
  return missing;
}

}  // namespace
}  // namespace episweep::models::sair_spending

episweep::ModelSpec episweep::models::sair_spending_model() {
  return {sair_spending::declare(), {sair_spending::solve, sair_spending::tangent}};
}
