// fsolve and its kin. The function runs once, on unknowns, and the search becomes a step of each scenario.
#include "expression/lowering.hpp"
#include "matlab/interpreter.hpp"
#include "perfect_foresight/shape.hpp"
#include "support/limits.hpp"

namespace episweep::dynare::matlab {
namespace {

namespace reason = kernels::perfect_foresight::reason;

// Returns a better guess for one unknown, given the function's formula.
using Improve = std::function<Expr(Expr function)>;

// The arguments from `extras` on are passed to the function.
Value find_root(Call& call, const Value& guess, std::size_t extras, const Improve& improve = {}) {
  StepList& steps = call.steps;
  call.interpreter.require_no_spare_rounds();
  if (call.interpreter.root_search != nullptr)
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
  RootSearch search{guess->numbers, call.constant(1)};
  {
    const Setting is_finding(call.interpreter.root_search, &search);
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
                      .guesses = improve ? Exprs{improve(errors->numbers[0])} : guess->numbers,
                      .reason = reason::no_root,
                      .complaint = call.name + " finds no root from this guess. Give a closer one"},
                     call.place);
  if (!search.takes_same_branches.is(1))
    steps.assume(steps.add_check(RootSearch::at(root, search.takes_same_branches), call.place,
                                 reason::no_root,
                                 call.name + " comes to a point where its function takes another branch than "
                                             "at the guess. Give a closer one"));
  // A scenario with no root is invalid, so the file is told that the search succeeded.
  call.more = {call.filled(errors->rows, errors->columns, call.constant(0)), call.scalar(1),
               make_record({}, true)};
  return make_numbers(guess->rows, guess->columns, root);
}

// Brackets a root as MATLAB's fzero does, so that the same root is found: an interval grows about the guess
// until the sign changes, and is then halved.
class SignChange {
 public:
  SignChange(const Site& site, Expr function)
      : site_(site), function_(function), size_(parts_of(function).size()) {}

  Expr near(Expr guess) const {
    constexpr int widenings = 36;
    const Expr unit = select(guess, apply_function("abs", guess), site_.constant(1)) * site_.constant(0.02);
    const Expr at_guess = value_at(guess);
    Expr end = guess;
    for (int round = widenings; round >= 1; --round) {
      for (const double side : {1, -1}) {
        const Expr point = guess + unit * site_.constant(side * std::exp2(0.5 * round));
        end = select(differ(at_guess, value_at(point)), point, end);
      }
    }
    return within(guess, end);
  }

  Expr within(Expr first, Expr second) const {
    constexpr int halvings = 14;
    const Expr at_first = value_at(first);
    for (int round = 0; round < halvings; ++round) {
      const Expr middle = site_.constant(0.5) * (first + second);
      const Expr has_changed = differ(at_first, value_at(middle));
      first = select(has_changed, first, middle);
      second = select(has_changed, middle, second);
    }
    return site_.constant(0.5) * (first + second);
  }

  // For a long function, Newton's method alone must do.
  bool is_affordable() const { return size_ < 2000; }

 private:
  Expr value_at(Expr point) const {
    site_.steps.spend(size_, site_.place);
    return RootSearch::at({point}, function_);
  }
  Expr differ(Expr a, Expr b) const {
    return apply_operator("<=", apply_function("sign", a) * b, site_.constant(0));
  }

  const Site& site_;
  Expr function_;
  std::size_t size_;
};

Value find_zero(Call& call) {
  const Value start = call.numeric(call[1]);
  const bool is_interval = start->size() == 2;
  const Expr low = is_interval ? start->numbers[0] : call.number(start);
  const Expr high = start->numbers.back();
  const Expr guess = is_interval ? call.constant(0.5) * (low + high) : low;
  Value root = find_root(call, make_scalar(guess), 3, [&](Expr function) {
    const SignChange search(call, function);
    if (!search.is_affordable()) return guess;
    return is_interval ? search.within(low, high) : search.near(guess);
  });
  const Expr found = root->numbers[0];
  if (is_interval)
    call.steps.assume(
        call.steps.add_check(apply_operator("<=", (found - low) * (found - high), call.constant(0)),
                             call.place, reason::no_root, "fzero finds no root within this interval"));
  return root;
}

}  // namespace

Exprs RootSearch::at(const Exprs& point, const Exprs& formulas) {
  return substitute(formulas, *point.at(0).graph, [&](Symbol symbol) {
    return symbol.kind == kind::unknown ? point.at(symbol.index) : Expr{};
  });
}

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
