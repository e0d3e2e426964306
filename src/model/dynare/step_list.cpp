#include "dynare/step_list.hpp"

#include "perfect_foresight/shape.hpp"
#include "support/limits.hpp"

namespace episweep::dynare {

void StepList::spend(std::size_t elements, const Syntax& place) {
  constexpr std::size_t elements_a_step = 20;
  spent_ += std::max(elements, elements_a_step);
  if (spent_ > elements_a_step * most_steps_)
    refuse_past_limit(place, fmt::format("the file's MATLAB takes more than {} steps, which is the limit. "
                                         "Run this part in MATLAB, save its results, and load them",
                                         with_commas(most_steps_)));
  if (graph_.nodes().size() > limits::matlab_operations)
    refuse_past_limit(place, fmt::format("the file works out more than {} distinct numbers, which is the "
                                         "limit. Run this part in MATLAB, save its results, and load them",
                                         with_commas(limits::matlab_operations)));
}

StepList::Traits StepList::traits_of(Expr formula) {
  for (int id = static_cast<int>(traits_.size()); id <= formula.id; ++id) {
    const Node& node = graph_.nodes()[id];
    Traits traits;
    if (node.op == Op::symbol && symbol_traits_.contains(node.symbol))
      traits = symbol_traits_.at(node.symbol);
    if (node.op == Op::symbol && node.symbol.kind == kind::unknown) traits = {true, true};
    if (node.op == Op::symbol && node.symbol.kind == kind::not_known) traits.not_known = node.symbol.index;
    for (const int operand : node.operands) {
      if (operand < 0) continue;
      const Traits& other = traits_[operand];
      traits = {traits.varies || other.varies, traits.uses_unknowns || other.uses_unknowns,
                std::max(traits.not_known, other.not_known)};
    }
    traits_.push_back(traits);
  }
  return traits_[formula.id];
}

// Combines the traits of a root's formulas, leaving out those of its unknowns.
StepList::Traits StepList::traits_of(const Exprs& formulas) {
  Traits all;
  for (const Symbol& symbol : symbols_in(formulas)) {
    if (symbol.kind == kind::unknown) continue;
    const Traits traits = traits_of(graph_.symbol(symbol));
    all = {all.varies || traits.varies, false, std::max(all.not_known, traits.not_known)};
  }
  return all;
}

Exprs StepList::add(Step step, Traits traits, const Syntax& place) {
  if (step_of_.size() > limits::model_steps)
    refuse_past_limit(place, fmt::format("the file makes more than {} assignments, which is the limit",
                                         with_commas(limits::model_steps)));
  step.first_result = result_count();
  step.where = place.where();
  Exprs results;
  for (std::size_t i = 0; i < step.result_count(); ++i) {
    symbol_traits_[{kind::result, result_count()}] = traits;
    results.push_back(graph_.symbol({kind::result, result_count()}));
    step_of_.push_back(static_cast<int>(steps_.size()));
  }
  steps_.push_back(std::move(step));
  return results;
}

Expr StepList::add_formula(Expr formula, const Syntax& place, const Given& given) {
  if (uses_unknowns(formula)) place.refuse("a function whose root is looked for cannot set a parameter");
  if (given.is_given && why_not_known(formula) != nullptr) formula = constant(not_a_number);
  Traits traits = given.value ? Traits{} : traits_of(formula);
  traits.varies = traits.varies || given.varies;
  const Expr result = add({.type = Step::Type::formula, .formulas = {formula}}, traits, place)[0];
  if (given.value) nominal_.give(result.node().symbol, *given.value);
  has_fixed_values_ = has_fixed_values_ || given.value;
  return result;
}

Exprs StepList::add_root(Step step, const Syntax& place) {
  const Traits traits = traits_of(step.formulas_and_guesses());
  return add(std::move(step), traits, place);
}

Expr StepList::add_check(Expr holds, const Syntax& place, int reason, std::string complaint) {
  return add(
      {.type = Step::Type::check, .formulas = {holds}, .reason = reason, .complaint = std::move(complaint)},
      traits_of(holds), place)[0];
}

Expr StepList::unassigned(int parameter, const Given& given) {
  const Symbol symbol{kind::parameter, parameter};
  const Expr value = graph_.symbol(symbol);
  symbol_traits_[symbol].varies = given.varies;
  traits_.resize(std::min<std::size_t>(traits_.size(), value.id));
  if (given.value) nominal_.give(symbol, *given.value);
  has_fixed_values_ = has_fixed_values_ || given.value;
  return value;
}

Expr StepList::not_known(const std::string& reason) {
  const auto [entry, is_new] = reason_places_.try_emplace(reason, reasons_.size());
  if (is_new) reasons_.push_back(reason);
  return graph_.symbol({kind::not_known, entry->second});
}

const std::string* StepList::why_not_known(Expr formula) {
  const int reason = traits_of(formula).not_known;
  return reason < 0 ? nullptr : &reasons_[reason];
}

double StepList::nominal(Expr formula, const Syntax& place) {
  if (formula.is_constant()) return formula.node().value;
  if (const std::string* reason = why_not_known(formula)) throw NotKnown{*reason};
  if (uses_unknowns(formula))
    place.refuse(
        "this needs an actual number, and it depends on the unknowns of fsolve or fzero. Write it with min, "
        "max or a plain if, or find the root in MATLAB and load it");
  if (decisions_.empty() || decisions_.back() != formula) decisions_.push_back(formula);
  return nominal_.value_of(formula);
}

double StepList::value_in_file(Expr formula) {
  if (why_not_known(formula) != nullptr) return not_a_number;
  return (has_fixed_values_ ? in_file_ : nominal_).value_of(formula);
}

double StepList::decide(Expr formula, const Syntax& place) {
  const double value = nominal(formula, place);
  if (varies(formula)) assume(check_that(graph_.make(Op::equal, formula, constant(value)), place));
  return value;
}

Expr StepList::wherever_run(Expr holds) {
  if (uses_unknowns(condition_) || why_not_known(condition_) != nullptr) return holds;
  return select(condition_, holds, constant(1));
}

Expr StepList::check_that(Expr holds, const Syntax& place) {
  if (!varies(holds) && nominal(holds, place) != 0) return constant(1);
  holds = wherever_run(holds);
  if (!varies(holds)) return constant(1);
  if (!checks_.contains(holds.id))
    checks_[holds.id] = add_check(
        holds, place, kernels::perfect_foresight::reason::changes_statements,
        "the sweep changes which statements run here, or the size of an array. Give the parameter that "
        "decides it one value, as a number under [parameters]");
  return checks_.at(holds.id);
}

Expr StepList::both(Expr checks, Expr more) const {
  if (more.graph == nullptr || more.is(1) || more == checks) return checks;
  return checks.graph == nullptr || checks.is(1) ? more : graph_.make(Op::min, checks, more);
}

void StepList::keep(Expr formula) {
  if (!formula.is_constant() && (kept_.empty() || kept_.back() != formula)) kept_.push_back(formula);
}

std::vector<bool> StepList::reach(Exprs roots, bool with_earlier_steady_states) const {
  std::vector<bool> seen(graph_.nodes().size());
  std::vector<bool> reached(steps_.size());
  while (!roots.empty()) {
    const Expr part = roots.back();
    roots.pop_back();
    if (part.id < 0 || seen[part.id]) continue;
    seen[part.id] = true;
    const Node node = part.node();
    roots.insert(roots.end(), {part.operand(0), part.operand(1), part.operand(2)});
    if (node.op != Op::symbol || node.symbol.kind != kind::result || reached[step_of_[node.symbol.index]])
      continue;
    reached[step_of_[node.symbol.index]] = true;
    const Step& step = step_of(node.symbol.index);
    roots.insert(roots.end(), step.formulas.begin(), step.formulas.end());
    std::ranges::copy_if(step.guesses, std::back_inserter(roots), [&](Expr guess) {
      const Node value = guess.node();
      return with_earlier_steady_states || value.op != Op::symbol || value.symbol.kind != kind::result ||
             step_of(value.symbol.index).type != Step::Type::steady_state;
    });
  }
  return reached;
}

std::vector<Step> StepList::steps_for(Exprs roots) const {
  roots.insert(roots.end(), kept_.begin(), kept_.end());
  const std::vector<bool> reached = reach(std::move(roots));
  std::vector<Step> needed;
  for (std::size_t i = 0; i < steps_.size(); ++i) {
    if (reached[i]) needed.push_back(steps_[i]);
  }
  return needed;
}

bool StepList::decides(int result) const {
  if (deciding_.size() != steps_.size()) deciding_ = reach(decisions_);
  return deciding_[step_of_[result]];
}

}  // namespace episweep::dynare
