// Runs a condition that differs between scenarios. Both branches run, and each number that they leave
// different becomes a choice between the two. Where that fails, the nominal branch is taken, with a check.
#include "matlab/interpreter.hpp"
#include "matlab/stretches.hpp"
#include "perfect_foresight/shape.hpp"

namespace episweep::dynare::matlab {

Value choose(const Site& site, Expr condition, const Value& yes, const Value& no) {
  using Type = Array::Type;
  if (yes == no) return yes;
  if (yes && yes->is(Type::not_known)) return yes;
  if (no && no->is(Type::not_known)) return no;
  const std::string* lack = site.steps.why_not_known(condition);
  const bool is_alike = yes && no && yes->type == no->type && yes->number_class == no->number_class &&
                        yes->text == no->text && yes->names == no->names && !yes->definition &&
                        !no->definition && !yes->is(Type::shocks);
  if (!is_alike || yes->rows != no->rows || yes->columns != no->columns || yes->stretch || no->stretch) {
    if (lack != nullptr) return make_not_known(*lack);
    if (!is_alike || !yes->is(Type::numbers) || site.steps.uses_unknowns(condition)) return nullptr;
    const auto element = [&](const Value& side) {
      return element_of(site, *side, any_row(site), any_column(site));
    };
    return make_stretched(
        site,
        {select(condition, rows_of(site, *yes), rows_of(site, *no)),
         select(condition, columns_of(site, *yes), columns_of(site, *no)),
         select(condition, element(yes), element(no)), yes->stretch ? yes->stretch->assignments : 0},
        {.is_logical = yes->is_logical && no->is_logical, .number_class = yes->number_class});
  }
  site.steps.spend(yes->size(), site.place);
  Array both = *yes;
  both.is_logical = yes->is_logical && no->is_logical;
  for (std::size_t i = 0; i < both.numbers.size(); ++i)
    both.numbers[i] = select(condition, yes->numbers[i], no->numbers[i]);
  for (std::size_t i = 0; i < both.items.size(); ++i) {
    both.items[i] = choose(site, condition, yes->items[i], no->items[i]);
    if (!both.items[i]) return nullptr;
  }
  return std::make_shared<Array>(std::move(both));
}

void Interpreter::require_certain() {
  if (!condition_.is(1)) throw NeedsDecision{};
  if (attempt_ != nullptr && !attempt_->doubt.empty())
    statement_->place.refuse("whether the try comes this far depends on {}. Move this out of the try",
                             attempt_->doubt);
  steps_.keep_assumed();
}

void Interpreter::require_no_spare_rounds() const {
  if (has_spare_rounds_) throw NeedsDecision{};
}

void Interpreter::unless(const Value& condition, const Syntax& place, const std::function<void()>& action) {
  branch(
      Site{steps_, place}.truth(condition), place, [] { return Flow::next; },
      [&] { return action(), Flow::next; });
}

void Interpreter::stop_with_error(const std::string& message, const Syntax& place) {
  const std::string complaint = "the file stops here with the error " + quote(message);
  if (attempt_ != nullptr && condition_ != attempt_->condition &&
      steps_.why_not_known(condition_) != nullptr) {
    note_possible_failure(*steps_.why_not_known(condition_));
  } else if (attempt_ != nullptr) {
    Site{steps_, place}.fail("{}", complaint);
  }
  if (condition_.is(1)) return refusals_.add(refusal_at(place, complaint));
  // An error that depends on a solution is the authors' test of that solution, and is ignored.
  if (steps_.why_not_known(condition_) == nullptr && !steps_.uses_unknowns(condition_))
    steps_.keep(steps_.add_check(steps_.constant(1) - condition_, place,
                                 kernels::perfect_foresight::reason::stopped_by_file, complaint));
  throw Stopped{};
}

Interpreter::State Interpreter::state(const Syntax& place) {
  for (const Frame& frame : frames_) steps_.spend(frame.variables.size(), place);
  return {frames_, globals_};
}

void Interpreter::restore(const State& state, Expr assumed) {
  frames_ = state.frames;
  globals_ = state.globals;
  steps_.assume_only(assumed);
}

// Returns the state after the branch, or nothing if it stops with an error.
std::optional<Interpreter::State> Interpreter::try_branch(Expr condition,
                                                          const std::function<Flow()>& action) {
  const Setting within(condition_, condition_ * condition);
  try {
    if (action() != Flow::next) throw NeedsDecision{};
  } catch (const Stopped&) {
    return std::nullopt;
  } catch (const MatlabError&) {
    throw NeedsDecision{};
  }
  return State{frames_, globals_};
}

bool Interpreter::run_both(Expr condition, const Syntax& place, const std::function<Flow()>& yes,
                           const std::function<Flow()>& no) {
  const State before = state(place);
  const Expr assumed = steps_.assumed();
  try {
    const std::optional<State> if_not = try_branch(steps_.constant(1) - condition, no);
    restore(before, assumed);
    const std::optional<State> if_so = try_branch(condition, yes);
    restore(if_so ? *if_so : if_not.value_or(before), assumed);
    merge(condition, if_so && if_not ? *if_not : state(place), place);
    return true;
  } catch (const NeedsDecision&) {
    restore(before, assumed);
    return false;
  }
}

Interpreter::Flow Interpreter::branch(Expr condition, const Syntax& place, const std::function<Flow()>& yes,
                                      const std::function<Flow()>& no) {
  steps_.keep_assumed();
  const bool is_open = steps_.why_not_known(condition) != nullptr || steps_.varies(condition);
  if (is_open && run_both(condition, place, yes, no)) return Flow::next;
  return decide_branch(condition, place) ? yes() : no();
}

bool Interpreter::decide_branch(Expr condition, const Syntax& place) {
  if (root_search == nullptr || !steps_.uses_unknowns(condition)) {
    const bool holds = steps_.decide(condition, place) != 0;
    steps_.keep_assumed();
    return holds;
  }
  const Expr one = steps_.constant(1);
  const bool holds = steps_.nominal(RootSearch::at(root_search->guess, condition), place) != 0;
  root_search->takes_same_branches =
      steps_.both(root_search->takes_same_branches, one - condition_ * (holds ? one - condition : condition));
  return holds;
}

void Interpreter::merge(Expr condition, const State& other, const Syntax& place) {
  for (std::size_t i = 0; i < frames_.size(); ++i)
    merge(condition, frames_[i].variables, other.frames[i].variables, place);
  merge(condition, globals_, other.globals, place);
  for (const std::string& name : dynare_globals()) {
    steps_.keep(steps_.both(steps_.constant(1), globals_[name].checks));
    settle_for_dynare(name, place);
  }
  host_.follow_change("M_", "params", *statement_);
}

void Interpreter::merge(Expr condition, Variables& present, const Variables& other, const Syntax& place) {
  for (const auto& [name, variable] : other) present.try_emplace(name);
  for (auto entry = present.begin(); entry != present.end();) {
    Variable& yes = entry->second;
    const Variable no = other.contains(entry->first) ? other.at(entry->first) : Variable{};
    if (Value both = choose({steps_, place}, condition, yes.value, no.value)) {
      yes.value = std::move(both);
      yes.checks = steps_.both(yes.checks, no.checks);
    } else if (steps_.uses_unknowns(condition)) {
      yes = {make_not_known(
          fmt::format("{}, which the branches at {} leave different", entry->first, place.where()))};
    } else if (yes.value || no.value) {
      // A variable that only one branch sets can be read only in the scenarios that take that branch.
      const bool holds = !no.value || (yes.value && steps_.nominal(condition, place) != 0);
      if (!holds) yes = no;
      yes.checks = steps_.both(yes.checks,
                               steps_.check_that(holds ? condition : steps_.constant(1) - condition, place));
    }
    entry = yes.value ? std::next(entry) : present.erase(entry);
  }
}

}  // namespace episweep::dynare::matlab
