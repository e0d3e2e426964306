// Runs MATLAB's statements.
#include "dynare/cursor.hpp"
#include "expression/lowering.hpp"
#include "matlab/arrays.hpp"
#include "matlab/interpreter.hpp"
#include "matlab/swept_indexing.hpp"

namespace episweep::dynare::matlab {
namespace {

bool is_dynare_global(const std::string& name) {
  return name.ends_with('_') && contains(dynare_globals(), name);
}

const Syntax& root_of(const Syntax& target) {
  return target.kind == Syntax::Kind::index ? root_of(target.parts[0]) : target;
}

Expr matches(const Site& site, const Value& subject, const Value& label) {
  if (site.settled(label).is(Array::Type::cells)) {
    Expr any = site.constant(0);
    for (const Value& item : label->items) any = apply_operator("or", any, matches(site, subject, item));
    return any;
  }
  if (site.settled(subject).is(Array::Type::text) || label->is(Array::Type::text))
    return site.constant(subject->type == label->type && subject->text == label->text ? 1 : 0);
  return apply_operator("==", site.number(subject), site.number(label));
}

// Returns the same value with every stretched array in it settled at its nominal size.
Value settle_all(const Site& site, const Value& value) {
  if (!value || value->stretch) return value ? site.plain(value) : value;
  Value settled = value;
  for (std::size_t i = 0; i < value->items.size(); ++i) {
    if (Value item = settle_all(site, value->items[i]); item != value->items[i])
      unshared(settled).items[i] = std::move(item);
  }
  return settled;
}

// A new array takes the class of the first part that is put into it.
Value empty_like(const Array& part) {
  return part.is(Array::Type::text) ? make_text("") : take_class(make_numbers(0, 0, {}), part);
}

// Only a literal [] or '' removes the elements that it is assigned to.
bool is_empty_literal(const Syntax& syntax) {
  return syntax.kind == Syntax::Kind::list ? syntax.word == "[" && syntax.parts.empty()
                                           : syntax.kind == Syntax::Kind::text && syntax.word.empty();
}

}  // namespace

const Names& dynare_globals() {
  static const Names names{"M_", "oo_", "options_", "ys0_", "ex0_"};
  return names;
}

Interpreter::Interpreter(StepList& steps, Companions& companions, Refusals& refusals, Host& host)
    : steps_(steps),
      companions_(companions),
      refusals_(refusals),
      host_(host),
      frames_{{.globals = {dynare_globals().begin(), dynare_globals().end()}}},
      condition_(steps.condition()),
      stretched_(condition_) {
  for (const auto add : {add_number_functions, add_reductions, add_array_functions, add_text_functions,
                         add_number_texts, add_workspace_functions, add_file_functions, add_root_finders})
    add(library_);
}

// A script that solves may be found only once addpath has run, so the last solve is looked for again.
void Interpreter::run_file(const Block& statements) {
  const Setting file(file_, &statements);
  const auto find_end = [&] {
    return std::find_if(statements.rbegin(), statements.rend(),
                        [&](const Statement& statement) { return may_solve(statement); })
        .base();
  };
  auto end = statements.begin();
  for (auto next = statements.begin(); next != statements.end(); ++next) {
    if (next >= end && host_.has_solved() && next->place.word != "addpath" && next >= (end = find_end())) {
      tail_ = next->place.where();
      return;
    }
    if (run_recovering(*next) == Flow::leave) return;
  }
}

std::shared_ptr<const Source> Interpreter::source_of(const std::string& text, const Syntax& place) {
  steps_.spend(4 * text.size(), place);
  return std::make_shared<const Source>(without_comments({text, {{0, place.where()}}}, false));
}

Values Interpreter::run_text(const std::string& text, std::size_t wanted, bool in_base, const Syntax& place) {
  const auto source = source_of(text, place);
  // In a scenario with another text, any variable could be assigned.
  if (wanted == 0) steps_.keep_assumed();
  const Setting<const Indexed*> indexed(indexed_, nullptr);
  const auto action = [&]() -> Values {
    if (wanted == 0) return run(parse_statements(source)), Values();
    std::size_t end = 0;
    const Syntax syntax = parse_expression(source, end, Dialect::matlab);
    if (source->text.find_first_not_of("; \n", end) != std::string::npos)
      source->refuse_at(end, "an operator is missing here");
    return evaluate_all(syntax, wanted);
  };
  if (!in_base) return action();
  require_certain();
  std::vector<Frame> later(frames_.begin() + 1, frames_.end());
  frames_.resize(1);
  try {
    Values results = action();
    frames_.insert(frames_.end(), later.begin(), later.end());
    return results;
  } catch (...) {
    frames_.insert(frames_.end(), later.begin(), later.end());
    throw;
  }
}

Interpreter::Flow Interpreter::run(const Block& block) {
  for (const Statement& statement : block) {
    if (const Flow flow = run_recovering(statement); flow != Flow::next) return flow;
  }
  return Flow::next;
}

// A refusal is noted, and the run goes on, to find the others.
Interpreter::Flow Interpreter::run_recovering(const Statement& statement) {
  steps_.spend(0, statement.place);
  const Setting depth(depth_, deeper(statement.place));
  const Setting present(statement_, &statement);
  const Expr assumed = steps_.assumed();
  // In a try, a failed check can mean an error, and so changes which statements run.
  const auto finish = [&] {
    if (attempt_ != nullptr) steps_.keep_assumed();
    steps_.assume_only(assumed);
  };
  Flow flow = Flow::next;
  const std::optional<InputError> refusal = refusal_of([&] {
    try {
      flow = perform(statement);
    } catch (const NotKnown& lack) {
      statement.place.refuse(
          "this depends on {}. Write the value in the file, or save it from MATLAB and load it", lack.reason);
    } catch (const MatlabError& error) {
      finish();
      fail_if_trying(error);
      throw;
    } catch (const Failed&) {
      finish();
      throw;
    }
  });
  finish();
  if (!refusal) return flow;
  // The refusal may hold only for the scenarios that take this branch.
  if (!condition_.is(1) && steps_.why_not_known(condition_) == nullptr) throw NeedsDecision{};
  if (may_solve(statement)) {
    refusals_.add(*refusal);
  } else {
    refusals_.add_if_solved(*refusal);
  }
  forget_targets(statement, refused_at(statement.place), false);
  return Flow::next;
}

Interpreter::Flow Interpreter::perform(const Statement& statement) {
  using Kind = Statement::Kind;
  switch (statement.kind) {
    case Kind::expression:
      evaluate_all(statement.parts[0], 0);
      break;
    case Kind::assignment:
      assign_all(statement);
      break;
    case Kind::choice:
      return run_choice(statement, 0, nullptr);
    case Kind::cases:
      return run_choice(statement, 1, evaluate(statement.parts[0]));
    case Kind::for_loop:
      return run_for(statement);
    case Kind::while_loop:
      return run_while(statement);
    case Kind::attempt:
      return run_try(statement);
    case Kind::jump:
      if (statement.place.word == "return") return Flow::leave;
      return statement.place.word == "break" ? Flow::break_loop : Flow::continue_loop;
    case Kind::global:
      for (const Syntax& name : statement.parts) {
        frames_.back().globals.insert(name.word);
        globals_.try_emplace(name.word, Variable{std::make_shared<Array>()});
      }
      break;
    case Kind::dynare:
      host_.run(statement);
      break;
    case Kind::broken:
      throw InputError(statement.text);
    case Kind::function:
      break;
  }
  return Flow::next;
}

Variables& Interpreter::workspace_of(const std::string& name) {
  return frames_.back().globals.contains(name) ? globals_ : variables();
}

Value Interpreter::saved(const std::string& file) {
  const std::string key = "file " + file;
  auto found = globals_.find(key);
  if (found == globals_.end())
    found = std::ranges::find_if(
        globals_, [&](const auto& entry) { return lower_case(entry.first) == lower_case(key); });
  if (found == globals_.end()) return nullptr;
  steps_.assume(found->second.checks);
  return found->second.value;
}

Value Interpreter::read(const std::string& name, bool is_use) {
  if (const Declarations* declared = frames_.back().declared) {
    if (Value value = (*declared)(name)) return value;
  }
  const Variables& home = workspace_of(name);
  const auto found = home.find(name);
  if (found == home.end()) return is_use ? find_stand_in(name) : nullptr;
  steps_.assume(found->second.checks);
  if (is_use && !found->second.file.empty()) note_loaded(found->second.file, name);
  return found->second.value;
}

void Interpreter::write(const std::string& name, Value value, const std::string& file) {
  const bool is_global = frames_.back().globals.contains(name);
  Array holder;
  Site{steps_, statement_->place}.nest(holder, value);
  if (frames_.size() == 1 && !is_global)
    value = host_.name_value(name, std::move(value), *statement_, loops_ == 0 && condition_.is(1));
  workspace_of(name)[name] = {std::move(value), steps_.assumed(), file};
  if (!is_global || !is_dynare_global(name)) return;
  settle_for_dynare(name, statement_->place);
  host_.follow_change(name, "", *statement_);
}

// Dynare's commands read its records without their checks, so the checks are kept here.
void Interpreter::settle_for_dynare(const std::string& name, const Syntax& place) {
  global(name) = settle_all({steps_, place}, global(name));
  steps_.keep_assumed();
}

void Interpreter::write_in_base(const std::string& name, Value value) {
  (frames_[0].globals.contains(name) ? globals_ : frames_[0].variables)[name] = {std::move(value),
                                                                                 steps_.assumed()};
}

void Interpreter::assign_all(const Statement& statement) {
  const std::size_t count = statement.parts.size() - 1;
  const Syntax& source = statement.parts.back();
  Values values = count == 1 ? Values{evaluate(source)} : evaluate_all(source, count);
  if (values.size() < count)
    source.refuse("this gives {} for {}", count_of(values.size(), "value"), count_of(count, "name"));
  for (std::size_t i = 0; i < count; ++i) {
    if (statement.parts[i].word != "~")
      assign(statement.parts[i], std::move(values[i]), is_empty_literal(source));
  }
}

std::vector<Interpreter::Access> Interpreter::read_path(const Syntax& target, Value present) {
  std::vector<const Syntax*> indices;
  for (const Syntax* index = &target; index->kind == Syntax::Kind::index; index = index->parts.data())
    indices.insert(indices.begin(), index);
  std::vector<Access> path;
  for (const Syntax* index : indices) {
    if (!present) present = std::make_shared<Array>();
    const bool is_field = index->word == ".";
    path.push_back({index->word[0],
                    is_field ? Values{evaluate(index->parts[1])} : evaluate_subscripts(*index, present)});
    if (is_field) {
      present = present->field(Site{steps_, target}.text(path.back().subscripts[0]));
    } else if (index != indices.back()) {
      // Only `end` needs the present value, and a cell that is not there yet has none.
      present = index->word == "{" ? make_not_known("end within a cell at " + target.where()) : present;
    }
  }
  return path;
}

void Interpreter::assign(const Syntax& target, Value value, bool removes) {
  if (target.kind == Syntax::Kind::name) return write(target.word, std::move(value));
  const Site site{steps_, target};
  const std::string& name = root_of(target).word;
  std::vector<Access> path = read_path(target, read(name));
  path.back().removes = removes;

  Variables& home = workspace_of(name);
  // An assignment that fails must change nothing that a catch could see, so in a try it works on a copy.
  Value copy = attempt_ != nullptr && home.contains(name) ? home[name].value : nullptr;
  assign_within(attempt_ != nullptr ? copy : home[name].value, path, value, target);
  // Only now are the checks of the subscripts among those that are assumed.
  home[name] = {attempt_ != nullptr ? copy : home[name].value, steps_.assumed()};
  if (!frames_.back().globals.contains(name) || !is_dynare_global(name)) return;
  settle_for_dynare(name, target);
  Names fields;
  for (const Access& access : path) {
    if (access.mark == '.') fields.push_back(site.text(access.subscripts[0]));
  }
  host_.follow_change(name, join(fields, "."), *statement_);
}

// Each cell that a swept subscript could name becomes a choice between its old value and its new one.
bool Interpreter::assign_to_swept_cell(Value& cells, std::span<const Access> path, const Value& value,
                                       const Syntax& place) {
  const Site site{steps_, place};
  const bool has_braces = path[0].mark == '{';
  if (!has_braces && (path.size() > 1 || !value->is(Array::Type::cells) || !value->is_scalar())) return false;
  const Exprs conditions = cell_conditions(site, cells, path[0].subscripts);
  if (conditions.empty()) return false;
  Value changed = cells;
  for (std::size_t i = 0; i < conditions.size(); ++i) {
    if (conditions[i].is(0)) continue;
    Value item = cells->items[i];
    if (refusal_of([&] {
          const Setting within(condition_, condition_ * conditions[i]);
          assign_within(item, path.subspan(1), has_braces ? value : value->items[0], place);
        }))
      return false;
    item = choose(site, conditions[i], item, cells->items[i]);
    if (!item) return false;
    unshared(changed).items[i] = item;
    site.nest(*changed, item);
  }
  cells = changed;
  return true;
}

void Interpreter::assign_within(Value& whole, std::span<const Access> path, const Value& value,
                                const Syntax& place) {
  using Type = Array::Type;
  const Site site{steps_, place};
  if (path.empty()) {
    whole = value;
    return;
  }
  const auto& [mark, subscripts, removes] = path[0];
  if (!whole) whole = mark == '(' && path.size() == 1 ? empty_like(*value) : std::make_shared<Array>();
  try {
    if (mark == '(' && removes) return remove_part(site, whole, subscripts);
    if (mark != '.' && assign_to_swept_cell(whole, path, value, place)) return;
    if (mark == '(' && path.size() == 1) {
      const bool is_element = value->is(Type::not_known) && whole->is(Type::numbers);
      return set_part(site, whole, subscripts,
                      is_element ? make_scalar(steps_.not_known(value->text)) : value);
    }
    if (mark == '(') {
      site.settled(whole);
      if (subscripts.size() != 1 || !subscripts[0] || site.count(subscripts[0]) != 1)
        throw NotKnown{"the array of structs at " + place.where() + ", which episweep does not have"};
      return assign_within(whole, path.subspan(1), value, place);
    }
    if (mark == '.' && site.settled(whole).size() == 0) whole = make_record({});
    if (mark == '.' && !whole->is(Type::record))
      place.refuse("only a struct has fields, and this is {}", describe(*whole));
    Value& part = mark == '.' ? unshared(whole).field_to_set(site.text(subscripts[0]))
                              : cell_to_set(site, whole, subscripts);

    assign_within(part, path.subspan(1), value, place);
    site.nest(*whole, part);
  } catch (const NotKnown& lack) {
    note_possible_failure(lack.reason);
    whole = make_not_known(lack.reason);
  }
}

void Interpreter::forget_targets(const Statement& statement, const std::string& reason, bool with_globals) {
  if (statement.kind == Statement::Kind::assignment || statement.kind == Statement::Kind::for_loop) {
    for (std::size_t i = 0; i + 1 < statement.parts.size(); ++i) {
      const std::string& name = root_of(statement.parts[i]).word;
      if (with_globals || !is_dynare_global(name)) workspace_of(name)[name] = {make_not_known(reason)};
    }
  }
  for (const Block& body : statement.bodies) {
    for (const Statement& inner : body) forget_targets(inner, reason, with_globals);
  }
}

Interpreter::Flow Interpreter::run_choice(const Statement& choice, std::size_t first, const Value& subject) {
  const std::size_t body = first - (subject ? 1 : 0);
  if (first == choice.parts.size())
    return body < choice.bodies.size() ? run(choice.bodies[body]) : Flow::next;
  const Syntax& place = choice.parts[first];
  const Site site{steps_, place};
  const Setting depth(depth_, deeper(place));
  Expr condition;
  try {
    condition = subject ? matches(site, subject, evaluate(place)) : site.truth(evaluate(place));
  } catch (const NotKnown& lack) {
    condition = steps_.not_known(lack.reason);
  }
  return branch(
      condition, place, [&] { return run(choice.bodies[body]); },
      [&] { return run_choice(choice, first + 1, subject); });
}

void Interpreter::note_skipped(const Syntax& place) {
  if (!contains(skipped_, place.word)) skipped_.push_back(place.word);
  if (first_skipped_.empty()) first_skipped_ = place.where();
}

Names Interpreter::notes() const {
  Names notes;
  if (!skipped_.empty())
    notes.push_back(
        fmt::format("{}: from here on, these are skipped, since they cannot change the solution: {}",
                    first_skipped_, join(skipped_)));
  if (!tail_.empty())
    notes.push_back(tail_ + ": the rest of the file is skipped, since nothing in it solves the model");
  for (const auto& [file, names] : loaded_)
    notes.push_back(fmt::format("{}: what is loaded from this file stays the same whatever else is swept: {}",
                                file, join({names.begin(), names.end()})));
  return notes;
}

}  // namespace episweep::dynare::matlab
