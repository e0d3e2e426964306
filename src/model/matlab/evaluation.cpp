// Evaluates MATLAB's expressions.
#include "expression/lowering.hpp"
#include "matlab/arrays.hpp"
#include "matlab/interpreter.hpp"
#include "matlab/number_classes.hpp"
#include "matlab/stretches.hpp"
#include "matlab/vocabulary.hpp"
#include "support/limits.hpp"

namespace episweep::dynare::matlab {
namespace {

// MATLAB keeps the strings of a list such as ["y" "c"] apart, as cells would be, and does not join them.
bool is_array_of_strings(const Syntax& list) {
  std::size_t count = 0;
  for (const Syntax& row : list.parts) {
    for (const Syntax& part : row.parts) {
      if (part.kind != Syntax::Kind::text || part.source->text[part.offset] != '"') return false;
      ++count;
    }
  }
  return count > 1;
}

}  // namespace

int Interpreter::deeper(const Syntax& place) const {
  if (depth_ > limits::matlab_depth)
    refuse_past_limit(place, "calls and expressions are nested too deeply here, past the limit");
  return depth_ + 1;
}

Values Interpreter::evaluate_for_dynare(const Syntax& syntax, const Declarations& declared,
                                        std::size_t wanted) {
  const std::size_t frame = frames_.size() - 1;
  const Declarations* before = std::exchange(frames_[frame].declared, &declared);
  try {
    Values values = wanted == 1 ? Values{evaluate(syntax)} : evaluate_all(syntax, wanted);
    frames_[frame].declared = before;
    return values;
  } catch (const MatlabError& error) {
    frames_[frame].declared = before;
    fail_if_trying(error);
    throw;
  } catch (...) {
    frames_[frame].declared = before;
    throw;
  }
}

Value Interpreter::evaluate(const Syntax& syntax) {
  Values values = evaluate_all(syntax, 1);
  if (values.size() != 1) syntax.refuse("this must give one value, and it gives {}", values.size());
  return std::move(values[0]);
}

Values Interpreter::evaluate_all(const Syntax& syntax, std::size_t wanted) {
  const Setting depth(depth_, deeper(syntax));
  try {
    return evaluate_known(syntax, wanted);
  } catch (const NotKnown& lack) {
    note_possible_failure(lack.reason);
    return {std::max<std::size_t>(wanted, 1), make_not_known(lack.reason)};
  }
}

Values Interpreter::evaluate_known(const Syntax& syntax, std::size_t wanted) {
  switch (syntax.kind) {
    case Syntax::Kind::number:
      return {make_scalar(steps_.constant(syntax.value))};
    case Syntax::Kind::text:
      return {make_text(syntax.word)};
    case Syntax::Kind::name:
      if (syntax.word == "end") return {evaluate_end(syntax)};
      if (Value value = read(syntax.word)) return {std::move(value)};
      if (wanted > 0 && is_undefined(syntax.word))
        throw MatlabError(refusal_of([&] { refuse_unknown_name(syntax.word, syntax); })->what());
      return call_by_name(
          syntax.word, [] { return Values(); }, wanted, syntax);
    case Syntax::Kind::call:
      return {make_function(syntax)};
    case Syntax::Kind::list:
      return {evaluate_list(syntax)};
    case Syntax::Kind::index:
      return evaluate_index(syntax, wanted);
    default:
      return {evaluate_operation(syntax)};
  }
}

Value Interpreter::evaluate_end(const Syntax& syntax) {
  if (indexed_ == nullptr) syntax.refuse("a value is missing before this end. Is a ; missing too?");
  const Site site{steps_, syntax};
  if (!indexed_->whole) return site.scalar(0);
  const Array& whole = site.known(indexed_->whole);
  if (indexed_->count == 1) return make_scalar(size_of(site, whole));
  return make_scalar(indexed_->position == 0 ? rows_of(site, whole) : columns_of(site, whole));
}

Value Interpreter::evaluate_operation(const Syntax& syntax) {
  const Site site{steps_, syntax};
  if (syntax.parts.empty()) syntax.refuse("{} cannot stand alone here", syntax.word);
  if (syntax.word == "&&" || syntax.word == "||") return evaluate_short_circuit(syntax);
  const Value first = evaluate(syntax.parts[0]);
  if (syntax.parts.size() == 1) return apply_unary(site, syntax.word, first);
  const Value second = evaluate(syntax.parts[1]);
  // Cells are compared with a text as MATLAB compares a list of names with a string.
  if ((syntax.word == "==" || syntax.word == "!=") &&
      (first->is(Array::Type::cells) || second->is(Array::Type::cells))) {
    const Value same = call(make_text("strcmp"), {first, second}, 1, syntax)[0];
    return syntax.word == "==" ? same : apply_unary(site, "~", same);
  }
  if (syntax.word != ":") return apply_binary(site, syntax.word, first, second);
  const Value step = syntax.parts.size() == 2 ? site.scalar(1) : second;
  const Value last = syntax.parts.size() == 2 ? second : evaluate(syntax.parts[2]);
  const Value range = make_range(site, site.number(first), site.number(step), site.number(last));
  if (first->is(Array::Type::text) && last->is(Array::Type::text)) return site.letters(range);
  return convert_to(site, range,
                    common_class(first->number_class, common_class(step->number_class, last->number_class)));
}

Value Interpreter::evaluate_short_circuit(const Syntax& syntax) {
  const Site site{steps_, syntax};
  const Expr first = site.truth(evaluate(syntax.parts[0]));
  const bool is_or = syntax.word == "||";
  const auto evaluate_second = [&] { return site.truth(evaluate(syntax.parts[1])); };
  const auto with = [&](Expr second) {
    return make_scalar(apply_operator(syntax.word, first, second), true);
  };
  if (steps_.why_not_known(first) != nullptr) return with(evaluate_second());
  const Expr goes_on = is_or ? site.constant(1) - first : first;
  if (!steps_.varies(first))
    return steps_.nominal(goes_on, syntax) == 0 ? site.logical(is_or) : with(evaluate_second());
  // The second part may fail where the first settles the matter, as in k <= n && x(k) > 0.
  Expr second;
  Expr checks;
  const auto run_second = [&] {
    second = evaluate_second();
    checks = steps_.assumed();
    return Flow::next;
  };
  if (!run_both(goes_on, syntax, run_second, [] { return Flow::next; })) {
    second = site.constant(0);
    if (decide_branch(goes_on, syntax)) run_second();
  }
  steps_.assume(checks);
  return with(second.graph == nullptr ? site.constant(0) : second);
}

Value Interpreter::evaluate_list(const Syntax& syntax) {
  const Site site{steps_, syntax};
  const bool makes_cells = syntax.word == "{" || is_array_of_strings(syntax);
  Values rows;
  for (const Syntax& row : syntax.parts) {
    Values items;
    for (const Syntax& part : row.parts) {
      for (Value& item : evaluate_all(part, 1)) {
        items.push_back(makes_cells ? make_cells(1, 1, {item}) : item);
        if (makes_cells) site.nest(*items.back(), item);
      }
    }
    rows.push_back(join_arrays(site, items, true));
  }
  if (rows.empty() && makes_cells) return make_cells(0, 0, {});
  return rows.size() == 1 ? rows[0] : join_arrays(site, rows, false);
}

// If `whole` is null, the subscripts are a function's arguments, in which `end` keeps its outer meaning.
Values Interpreter::evaluate_subscripts(const Syntax& syntax, const Value& whole) {
  Values subscripts;
  for (std::size_t i = 1; i < syntax.parts.size(); ++i) {
    const Syntax& part = syntax.parts[i];
    if (whole && part.word == ":" && part.kind == Syntax::Kind::operation && part.parts.empty()) {
      subscripts.emplace_back();
      continue;
    }
    const Indexed subscripted{whole, i - 1, syntax.parts.size() - 1};
    const Setting indexed(indexed_, whole ? &subscripted : indexed_);
    for (Value& value : evaluate_all(part, 1)) subscripts.push_back(std::move(value));
  }
  return subscripts;
}

Value Interpreter::take_field(const Syntax& syntax, const Value& record) {
  const Site site{steps_, syntax};
  const std::string name = site.text(evaluate(syntax.parts[1]));
  if (Value stand_in = find_stand_in_field(record, name)) return stand_in;
  if (!site.settled(record).is(Array::Type::record))
    site.fail("only a struct has fields, and this is {}", describe(*record));
  if (Value field = record->field(name)) return field;
  if (record->is_partial)
    throw NotKnown{
        fmt::format("Dynare's field {} at {}, which episweep does not have", quote(name), syntax.where())};
  Site{steps_, syntax.parts[1]}.fail("there is no field {}. {}", quote(name), suggest(name, record->names));
}

Values Interpreter::evaluate_index(const Syntax& syntax, std::size_t wanted) {
  const Site site{steps_, syntax};
  const Syntax& base = syntax.parts[0];
  if (syntax.word == "(" && base.kind == Syntax::Kind::name && !read(base.word)) {
    // A plot's arguments are not evaluated, unless they call unknown code, or a try would catch their error.
    const bool is_idle = only_reports(base.word) && !is_trying() && !calls_unknown_code(syntax);
    return call_by_name(
        base.word, [&] { return is_idle ? Values() : evaluate_subscripts(syntax, nullptr); }, wanted, base);
  }
  const Value whole = evaluate(base);
  if (syntax.word == ".") return {take_field(syntax, whole)};
  if (whole->is(Array::Type::function)) {
    // A call for its effects alone must be of this very function in every scenario.
    if (wanted == 0) steps_.keep_assumed();
    return call(whole, evaluate_subscripts(syntax, nullptr), wanted, syntax);
  }
  const Value part = take_part(site, whole, evaluate_subscripts(syntax, whole));
  if (syntax.word == "(") return {part};
  if (!part->is(Array::Type::cells))
    syntax.refuse("braces are for a cell array, and this is {}", describe(*whole));
  return part->items;
}

Value Interpreter::make_function(const Syntax& syntax) {
  Array function{.type = Array::Type::function, .rows = 1, .columns = 1, .text = syntax.word};
  if (syntax.parts.empty()) return std::make_shared<Array>(std::move(function));
  function.definition = std::make_shared<const Syntax>(syntax);
  std::vector<const Syntax*> names;
  syntax.parts[1].find_names(names);
  steps_.spend(20 * names.size(), syntax);
  for (const Syntax* name : names) {
    const bool is_argument = std::ranges::count(syntax.parts[0].parts, name->word, &Syntax::word) > 0;
    if (const Value value = is_argument ? nullptr : read(name->word))
      Site{steps_, syntax}.nest(function, function.field_to_set(name->word) = value);
  }
  return std::make_shared<Array>(std::move(function));
}

}  // namespace episweep::dynare::matlab
