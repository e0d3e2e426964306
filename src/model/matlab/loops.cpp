// for and while, also where a swept parameter decides how many rounds they make.
#include "matlab/arrays.hpp"
#include "matlab/formulas.hpp"
#include "matlab/interpreter.hpp"
#include "matlab/stretches.hpp"

namespace episweep::dynare::matlab {

Interpreter::Flow Interpreter::run_for(const Statement& loop) {
  const Site site{steps_, loop.place};
  const Setting loops(loops_, loops_ + 1);
  const Value values = evaluate(loop.parts[1]);
  if (values->is(Array::Type::not_known)) {
    forget_targets(loop, values->text, true);
    return branch(
        steps_.not_known(values->text), loop.place, [&] { return run(loop.bodies[0]); },
        [] { return Flow::next; });
  }
  steps_.keep_assumed();
  const bool is_swept_row = values->stretch && values->stretch->rows.is(1);
  if (is_swept_row && run_swept_rounds(loop, *values)) return Flow::next;
  if (is_swept_row && !counts_solves && values->size() > 1) return run_to_swept_end(loop, *values);
  const Value plain = site.plain(values);
  steps_.keep_assumed();
  if (plain->size() == 0) return write(loop.parts[0].word, plain), Flow::next;
  return run_rounds(loop, plain, [] {});
}

Interpreter::Flow Interpreter::run_rounds(const Statement& loop, const Value& values,
                                          const std::function<void()>& before_last) {
  const Site site{steps_, loop.place};
  for (std::size_t round = 1; round <= values->columns; ++round) {
    if (round == values->columns) before_last();
    write(loop.parts[0].word, take_part(site, values, {nullptr, make_scalar(site.whole(round))}));
    const Flow flow = run(loop.bodies[0]);
    if (flow == Flow::next || flow == Flow::continue_loop) continue;
    steps_.keep(stretched_);
    return flow == Flow::leave ? flow : Flow::next;
  }
  return Flow::next;
}

// Each round is a branch that only the scenarios with so many rounds take, and there are rounds to spare.
// Returns false, with all as it was, if the nominal rounds cannot be run so.
bool Interpreter::run_swept_rounds(const Statement& loop, const Array& values) {
  const Site site{steps_, loop.place};
  const Expr count = values.stretch->columns;
  const std::size_t room = room_for(site, count);
  const State before = state(loop.place);
  const Expr assumed = steps_.assumed();
  const Allowance allowance(steps_);
  const Setting has_spare_rounds(has_spare_rounds_, true);
  const std::string& name = loop.parts[0].word;
  workspace_of(name).erase(name);
  std::size_t rounds = 0;
  for (; rounds < room && !allowance.is_spent(); ++rounds) {
    const Expr round = site.whole(rounds + 1);
    const auto body = [&] {
      write(name, take_class(make_scalar(nth_of(site, values, round)), values));
      const Flow flow = run(loop.bodies[0]);
      return flow == Flow::continue_loop ? Flow::next : flow;
    };
    if (!run_both(is_at_most(round, count), loop.place, body, [] { return Flow::next; })) break;
  }
  if (rounds == 0 || rounds < values.size()) return restore(before, assumed), false;
  steps_.keep(steps_.check_that(is_at_most(count, site.whole(rounds)), loop.place));
  return true;
}

// Authors' homotopies often run over a range that a swept parameter stretches. What the last round sets
// afresh holds whatever the length, and only what is left from the earlier rounds rests on it.
Interpreter::Flow Interpreter::run_to_swept_end(const Statement& loop, const Array& values) {
  const Site site{steps_, loop.place};
  const Expr count = values.stretch->columns;
  const Expr has_nominal_count = steps_.check_that(is_equal(count, site.whole(values.size())), loop.place);
  const Expr last = nth_of(site, values, count);
  Exprs numbers = nominal_elements(site, values);
  for (Expr& number : numbers) number = select(has_nominal_count, number, last);
  numbers.back() = last;
  steps_.keep(steps_.check_that(is_true(count), loop.place));
  const State before = state(loop.place);
  const Setting stretched(stretched_, steps_.both(stretched_, has_nominal_count));
  return run_rounds(loop, take_class(make_numbers(1, values.size(), std::move(numbers)), values),
                    [&] { merge(has_nominal_count, before, loop.place); });
}

// If a swept parameter decides when the loop ends, it gets spare rounds, which do nothing once it has ended.
Interpreter::Flow Interpreter::run_while(const Statement& loop) {
  const Site site{steps_, loop.place};
  const Setting loops(loops_, loops_ + 1);
  const auto body = [&] {
    const Flow flow = run(loop.bodies[0]);
    return flow == Flow::continue_loop ? Flow::next : flow;
  };
  const auto nothing = [] { return Flow::next; };
  for (int rounds = 0, spare = 0;;) {
    steps_.spend(0, loop.place);
    const Value test = evaluate(loop.parts[0]);
    const Expr holds = test->is(Array::Type::not_known) ? steps_.not_known(test->text) : site.truth(test);
    steps_.keep_assumed();
    if (const std::string* lack = steps_.why_not_known(holds)) {
      forget_targets(loop, *lack, true);
      return branch(holds, loop.place, body, nothing);
    }
    const bool goes_on = steps_.nominal(holds, loop.place) != 0;
    ++(goes_on ? rounds : spare);
    if (!goes_on && (!steps_.varies(holds) || spare > rounds + 10)) {
      steps_.keep(steps_.check_that(steps_.constant(1) - holds, loop.place));
      return Flow::next;
    }
    const Flow flow = branch(holds, loop.place, body, nothing);
    if (flow == Flow::leave || flow == Flow::break_loop) return flow == Flow::leave ? flow : Flow::next;
  }
}

}  // namespace episweep::dynare::matlab
