// What [exogenous] and the controls of [optimise] mean for a built-in model. A .mod file checks its own.
#include "compile/passes.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// Gives the choice `policy` this label, unless the sweep gives it. Returns the label's code, or nothing if
// the model has no such choice.
std::optional<int> choose_policy(Study& study, const std::string& label, const std::string& where) {
  const Parameter* policy = study.declaration().find_parameter("policy");
  if (policy == nullptr || !contains(policy->choices, label)) return std::nullopt;
  const double code = study.find_code(*policy, label).value();
  if (!study.ranges.gives(policy->column)) study.ranges.add(*policy, where, false).include(code, true);
  return static_cast<int>(code);
}

const InputRanges::Use& policy_given(const Study& study) {
  return study.ranges.at(study.declaration().parameter("policy").column);
}

void select_formula(const PolicyFormula& policy, bool is_also_control, Study& study) {
  const Declaration& declared = study.declaration();
  Names known;
  for (const PolicyPath& path : declared.policy_paths) {
    if (path.formula_path) known.push_back(path.name);
  }
  if (!contains(known, policy.name))
    refuse(policy.where, "{} takes no path {}. {}. A .mod file takes one for any varexo", declared.name,
           quote(policy.name),
           known.empty() ? fmt::format("`episweep models {}` lists its policies", declared.name)
                         : "It takes " + join(known));
  const bool is_plain = std::ranges::none_of(parts_of(policy.formula), [](Expr part) {
    return is_reduction(part.node().op) ||
           (part.node().op == Op::symbol && part.node().symbol.kind == symbol_kind::path);
  });
  if (!is_plain || policy.learnt_in.graph != nullptr)
    refuse(policy.where,
           "a built-in model's path is a formula of t and parameters, and is known from the start. Rules and "
           "learnt_in are for a .mod file");
  if (is_also_control) return;
  const std::string& label = declared.find_policy_path(policy.name)->policy;
  const std::optional<int> code = choose_policy(study, label, policy.where);
  if (code && !policy_given(study).labels.contains(*code))
    refuse(policy_given(study).where,
           R"(the path at {} counts only if policy is "{}". Remove one of the two)", policy.where, label);
}

void select_control(const Control& control, Study& study) {
  const Declaration& declared = study.declaration();
  Names known;
  for (const PolicyPath& path : declared.policy_paths) {
    if (study.spec().solver.controlled && !path.lowest.empty()) known.push_back(path.name);
  }
  if (known.empty())
    refuse(control.where,
           "{0} has no controls for [optimise]. Use its parameters; `episweep models {0}` lists them",
           declared.name);
  if (!contains(known, control.name))
    refuse(control.where, "{}'s {} {}, not {}", declared.name,
           known.size() == 1 ? "one control is" : "controls are", join(known), quote(control.name));
  const std::optional<int> code = choose_policy(study, "optimal", control.where);
  if (code && policy_given(study).labels != std::set{*code})
    refuse(policy_given(study).where, "the control at {} is the policy. Remove policy", control.where);
  const PolicyPath* path = declared.find_policy_path(control.name);
  for (const auto& [name, bound] :
       {std::pair(path->lowest, control.bounds.low), std::pair(path->highest, control.bounds.high)}) {
    if (const auto complaint = declared.parameter(path->name).complaint(bound))
      refuse(control.where, "{}", *complaint);
    study.ranges.add(declared.parameter(name), control.where, false).include(bound, false);
  }
}

}  // namespace

void select_policy(const std::vector<PolicyFormula>& policies, const std::vector<Control>& controls,
                   Study& study) {
  for (const PolicyFormula& policy : policies) {
    const auto control = std::ranges::find(controls, policy.name, &Control::name);
    if (control != controls.end() && !control->has_periods())
      refuse(policy.where,
             "{} is chosen by [optimise], at {}. Remove one of the two, or give the control its periods",
             policy.name, control->where);
    if (control != controls.end() &&
        std::ranges::count(symbols_in(policy.formula), symbol_kind::path, &Symbol::kind) > 0)
      refuse(policy.where,
             "{} is chosen by [optimise], at {}, so its formula cannot read the model's variables",
             policy.name, control->where);
  }
  if (study.spec().equations) return;
  for (const PolicyFormula& policy : policies)
    select_formula(policy, std::ranges::count(controls, policy.name, &Control::name) > 0, study);
  for (const Control& control : controls) select_control(control, study);
}

}  // namespace episweep
