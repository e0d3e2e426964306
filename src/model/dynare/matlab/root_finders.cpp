// fsolve and its kin. The function runs once, on unknowns, and the search becomes a step of each scenario.
#include "dynare/matlab/interpreter.hpp"
#include "expression/lowering.hpp"
#include "perfect_foresight/shape.hpp"
#include "support/limits.hpp"

namespace episweep::dynare::matlab {
namespace {

namespace reason = kernels::perfect_foresight::reason;

// The arguments from `extras` on are the function's own.
Value find_root(Call& call, const Value& guess, std::size_t extras) {
  StepList& steps = call.steps;
  if (call.interpreter.is_finding_root)
    call.place.refuse(
        "episweep cannot look for one root within the search for another. Join the two systems");
  if (guess->size() == 0 || guess->size() > limits::model_variables)
    call.place.refuse("{} needs from 1 to {} unknowns, which is the limit", call.name,
                      limits::model_variables);
  Value point = std::make_shared<Array>(*guess);
  for (int i = 0; i < std::ssize(point->numbers); ++i)
    point->numbers[i] = steps.graph().symbol({kind::unknown, i}, true);
  Values arguments{point};
  for (std::size_t i = extras; i < call.size(); ++i) arguments.push_back(call[i]);
  Value errors;
  {
    const Setting is_finding(call.interpreter.is_finding_root, true);
    errors = call.numeric(call.interpreter.call(call[0], arguments, 1, call.place)[0]);
  }
  if (errors->size() != guess->size())
    call.place.refuse(
        "this has {} for {}, and episweep needs as many of each. Find the root in MATLAB, save it, and load "
        "it",
        count_of(errors->size(), "equation"), count_of(guess->size(), "unknown"));
  const Exprs root =
      steps.add_root({.type = Step::Type::root,
                      .formulas = errors->numbers,
                      .guesses = guess->numbers,
                      .reason = reason::no_root,
                      .complaint = call.name + " finds no root from this guess. Give a closer one"},
                     call.place);
  // A scenario with no root is invalid, so what the file learns is that there is one.
  call.more = {call.filled(errors->rows, errors->columns, call.constant(0)), call.scalar(1),
               make_record({}, true)};
  return make_numbers(guess->rows, guess->columns, root);
}

Value find_zero(Call& call) {
  const Value start = call.numeric(call[1]);
  if (start->size() != 2) return find_root(call, make_scalar(call.number(start)), 3);
  const Expr low = start->numbers[0];
  const Expr high = start->numbers[1];
  const Expr root = find_root(call, make_scalar(call.constant(0.5) * (low + high)), 3)->numbers[0];
  call.steps.assume(call.steps.add_check(
      apply_operator("<=", (root - low) * (root - high), call.constant(0)), call.place, reason::no_root,
      "from the middle of this interval, the search leads to a root outside it. Give a narrower one"));
  return make_scalar(root);
}

}  // namespace

void add_root_finders(Library& library) {
  library["fsolve"] = [](Call& call) { return find_root(call, call.numeric(call[1]), 3); };
  library["fzero"] = find_zero;
  library["csolve"] = [](Call& call) {
    Value root = find_root(call, call.numeric(call[1]), 5);
    call.more = {call.scalar(0)};
    return root;
  };
  // The search here goes on to the last digits whatever the options.
  library["optimset"] = library["optimoptions"] = [](Call& /*call*/) { return make_record({}, true); };
}

}  // namespace episweep::dynare::matlab
