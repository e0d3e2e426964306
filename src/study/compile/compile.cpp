#include "compile/compile.hpp"

#include "compile/lasting_sums.hpp"
#include "compile/passes.hpp"
#include "equations/built_in_planner.hpp"
#include "equations/user_model.hpp"
#include "spec/cube_attributes.hpp"
#include "spec/resolve_assignments.hpp"
#include "support/digest.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// A built-in model's kernels read each policy from a path, which a step fills before they run.
codegen::PendingSolver add_policy_paths(Study& study, const std::vector<PolicyFormula>& policies) {
  Exprs formulas;
  std::string definitions;
  for (const PolicyFormula& policy : policies) {
    const int path = study.declaration().find_policy_path(policy.name)->formula_path.value();
    formulas.push_back(study.formulas.policies[path] = policy.formula);
  }
  for (const auto& [path, formula] : study.formulas.policies)
    definitions += fmt::format("{} {}\n", path, definition_of(study, formula));
  if (!policies.empty()) attribute::model_digest.set(study.attributes, digest_of(definitions));
  const auto jumps = [formulas](const std::set<int>& moved) {
    return !formulas.empty() && jumps_with(formulas, [&](const Symbol& symbol) {
      return symbol.kind == symbol_kind::column && moved.contains(symbol.index);
    });
  };
  return {jumps};
}

// Records the parameters that [exogenous] uses, since they set a policy and not the world that it meets.
void list_policy_parameters(Study& study, const std::vector<PolicyFormula>& policies) {
  Names names;
  for (const PolicyPath& path : study.declaration().policy_paths) {
    const auto policy = std::ranges::find(policies, path.name, &PolicyFormula::name);
    if (policy == policies.end()) continue;
    for (const Symbol& symbol : symbols_in(policy->formula)) {
      const Parameter* parameter =
          symbol.kind == symbol_kind::column ? study.declaration().parameter_in(symbol.index) : nullptr;
      if (parameter == nullptr || contains(names, parameter->name)) continue;
      if (!study.spec().equations) require_value(study, study.ranges, parameter->column, policy->where);
      names.push_back(parameter->name);
    }
  }
  if (!names.empty()) attribute::exogenous_parameters.set(study.attributes, names);
}

void add_last_notes(const Sweep& sweep, Study& study) {
  const Workload workload = study.plan(study.ranges, sweep.single_precision);
  study.notes.insert(study.notes.end(), workload.notes.begin(), workload.notes.end());
  for (const Derivative& derivative : study.formulas.derivatives) {
    if (derivative.misses_jumps)
      study.notes.push_back(
          fmt::format("{} may act on {} through a comparison, and {} leaves out the jumps that this causes",
                      derivative.by, derivative.of, derivative.name()));
  }
  if (const auto& cube = sweep.table_cube; cube && cube->model_digest != study.digest())
    study.notes.push_back(
        fmt::format("{}: the model's file, [macros], [exogenous] or [optimise] is not as it was for {}",
                    cube->where, quote(cube->name)));
}

}  // namespace

Study compile(const Sweep& sweep) {
  Study study(sweep.tables);
  study.ranges = sweep.ranges;
  for (int column = 0; column < sweep.reserved_columns; ++column) study.add_column();
  study.formulas.likelihoods = sweep.likelihoods;

  const LoweredFormulas lowered = lower_formulas(sweep.formulas, study);
  select_policy(lowered.policies, sweep.decisions.controls, study);
  plan_searches(sweep, lowered, study);
  sweep.formulas.require_values(study, study.ranges);
  const codegen::PendingSolver solver = study.spec().equations
                                            ? codegen::add_equations(study, lowered.policies)
                                            : add_policy_paths(study, lowered.policies);
  resolve_assignments(study);
  if (study.searches.control_problem && !study.spec().equations)
    codegen::add_built_in_planner(study, lowered.policies);
  if (const auto& rules = study.declaration().lasting_sums;
      rules && !sweep.begun.has_first_defaults &&
      study.plan(study.ranges, sweep.single_precision).lengthening.takes_results())
    end_lasting_sums_at_horizon(*rules, study);
  add_directions(study, sweep.derivatives_of, sweep.derivatives_by, solver.jumps);
  solver.generate();
  mark_jumps(study, solver.jumps);
  list_policy_parameters(study, lowered.policies);
  add_last_notes(sweep, study);
  return study;
}

}  // namespace episweep
