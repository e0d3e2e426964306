#include "dynare/workspace.hpp"

#include <set>

#include "dynare/model_block.hpp"
#include "support/limits.hpp"

namespace episweep::dynare {

Expr Workspace::current(Symbol symbol) {
  const auto found = values_.find({symbol.kind, symbol.index});
  return found == values_.end() ? graph().constant(0) : found->second;
}

// A parameter that the file never assigns is the sweep's to give.
Expr Workspace::declared_value(const Syntax& name, Symbol symbol) {
  if (symbol.kind != kind::parameter) return current(symbol);
  ParameterValue& parameter = file_.parameters[symbol.index];
  parameter.is_used = true;
  if (parameter.result >= 0) return graph().symbol({kind::result, parameter.result});
  early_uses_.try_emplace(symbol.index, name);
  return graph().symbol(symbol);
}

Expr Workspace::add_formula(Expr formula, const std::string& where) {
  file_.steps.push_back({Step::Type::formula, file_.result_count, where, {formula}});
  return graph().symbol({kind::result, file_.result_count++});
}

void Workspace::set_parameter(int index, const Assignment& assignment) {
  if (file_.steps.size() > limits::model_steps)
    assignment.name.refuse("the file makes more than {} assignments, which is the limit",
                           limits::model_steps);
  const Expr value = add_formula(lower(assignment.value), assignment.name.where());
  ParameterValue& parameter = file_.parameters[index];
  parameter.result = value.node().symbol.index;
  parameter.text = assignment.text;
  ++parameter.assignments;
}

void Workspace::assign_parameter(const Syntax& name, Cursor& cursor) {
  const std::optional<Symbol> symbol = names_.find(name.word);
  if (!symbol)
    name.refuse(
        "{} is not declared, so Dynare would hand this line to MATLAB, which episweep does not run. Declare "
        "it with parameters. {}",
        quote(name.word), suggest(name.word, names_.all()));
  if (symbol->kind != kind::parameter)
    name.refuse("{} is a variable. Give its value in initval, endval or histval", name.word);
  const std::size_t start = cursor.offset();
  const Syntax value = cursor.expression();
  const std::string text = cursor.text_since(start);
  cursor.expect(';');
  set_parameter(symbol->index, {name, value, text});
  is_steady_state_current_ = false;
}

void Workspace::read_values(Cursor& cursor, const Syntax& block, bool all_required) {
  const bool is_end = lower_case(block.word) == "endval";
  if (initial_) block.refuse("{} cannot follow endval. Give one initval, and then one endval", block.word);
  if (is_end) initial_ = values_;
  std::set<Symbol> listed;
  while (!take_end(cursor)) {
    const Symbol symbol = names_.require(cursor.name("a variable, or end"),
                                         {kind::endogenous, kind::exogenous}, "a variable in var or varexo");
    cursor.expect('=');
    const Expr value = lower(cursor.expression());
    cursor.expect(';');
    values_[symbol] = value;
    is_steady_state_current_ = false;

    listed.insert(symbol);
  }
  for (const int own : {kind::endogenous, kind::exogenous}) {
    for (int index = 0; all_required && index < std::ssize(file_.declared.at(own)); ++index) {
      if (!listed.contains({own, index}))
        block.refuse("all values are required, and {} has none", file_.declared.at(own)[index].name);
    }
  }
}

void Workspace::read_history(Cursor& cursor) {
  history_.emplace();
  while (!take_end(cursor)) {
    const Syntax name = cursor.name("a variable, or end");
    Symbol symbol = names_.require(name, {kind::endogenous, kind::exogenous}, "a variable in var or varexo");
    if (!cursor.take('(')) cursor.refuse("histval needs the period, as in {}(0) = ...", name.word);
    symbol.shift = cursor.whole_number();
    if (symbol.shift > 0) name.refuse("histval is for period 0 and earlier");
    cursor.expect(')');
    cursor.expect('=');
    const Expr value = lower(cursor.expression());
    cursor.expect(';');
    if (!history_->emplace(symbol, value).second)
      name.refuse("{}({}) is given twice. Remove one", name.word, symbol.shift);
  }
}

// Values stand side by side, so 0.1 -0.2 is two of them.
Expr Workspace::read_shock_value(Cursor& cursor) {
  Expr value;
  if (cursor.take('(')) {
    value = lower(cursor.expression());
    cursor.expect(')');
  } else if (std::isalpha(static_cast<unsigned char>(cursor.peek())) != 0) {
    value = lower(cursor.name("a value"));
  } else {
    value = graph().constant(cursor.number());
  }
  if (std::string_view("*/^").find(cursor.peek()) != std::string_view::npos)
    cursor.refuse("put a value that is a formula in brackets, as in (2*a)");
  return value;
}

void Workspace::read_shocks(Cursor& cursor, bool overwrite) {
  constexpr const char* form = "A shock is written: var e; periods 1:4; values 0.1;";
  if (overwrite) shocks_.clear();
  while (!take_end(cursor)) {
    if (!cursor.take_word("var")) cursor.refuse("episweep has no random shocks or correlations. {}", form);
    const Symbol symbol =
        names_.require(cursor.name("a variable in varexo"), {kind::exogenous}, "a variable in varexo");
    if (!cursor.take(';') || !cursor.take_word("periods"))
      cursor.refuse("episweep solves under perfect foresight, with no variances. {}", form);
    std::vector<Shock> own;
    while (!cursor.take(';')) {
      const Syntax place = cursor.here();
      const int first = cursor.whole_number();
      own.push_back({first, cursor.take(':') ? cursor.whole_number() : first, {}, place.where()});
      if (first < 1 || own.back().last < first)
        place.refuse("periods count from 1, and a range rises. For period 0, use initval or histval");
      cursor.take(',');
    }
    const Syntax place = cursor.here();
    if (!cursor.take_word("values")) cursor.refuse("values are missing here. {}", form);
    std::size_t count = 0;
    for (; !cursor.take(';'); cursor.take(',')) {
      const Expr value = read_shock_value(cursor);
      if (count++ < own.size()) own[count - 1].value = value;
    }
    if (count != own.size())
      place.refuse("there are {} for {}. Give one value for each period or range", count_of(count, "value"),
                   count_of(own.size(), "period"));
    std::vector<Shock>& all = shocks_[symbol.index];
    all.insert(all.end(), own.begin(), own.end());
    if (all.size() > limits::periods) place.refuse("a variable can have at most {} shocks", limits::periods);
  }
}

void Workspace::read_steady_state_model(Cursor& cursor, const Syntax& block) {
  if (steady_state_model_) block.refuse("there is a steady_state_model already. Join the two");
  steady_state_model_.emplace();
  steady_state_model_place_ = block.where();
  while (!take_end(cursor)) {
    if (cursor.peek() == '[')
      cursor.refuse(
          "episweep runs no MATLAB functions. Write the values as formulas, or remove this block and let "
          "steady find them");
    Syntax name = cursor.name("a variable, or end");
    cursor.expect('=');
    const std::size_t start = cursor.offset();
    Syntax value = cursor.expression();
    steady_state_model_->push_back({std::move(name), std::move(value), cursor.text_since(start)});
    cursor.expect(';');
  }
}

// With every lead and lag dropped, at the present parameters and exogenous values.
Exprs Workspace::static_equations(const Syntax& command) {
  Exprs residuals;
  for (const Equation& equation : file_.equations) residuals.push_back(equation.residual);
  return substitute(residuals, graph(), [&](Symbol symbol) {
    if (symbol.kind == kind::steady) symbol = {symbol.shift, symbol.index};
    return symbol.kind == kind::endogenous ? graph().symbol({symbol.kind, symbol.index}, true)
                                           : declared_value(command, symbol);
  });
}

void Workspace::run_steady_state_model(const Syntax& command, bool check) {
  is_steady_state_current_ = true;
  checks_steady_state_ = check;
  for (const Assignment& assignment : *steady_state_model_) {
    const std::optional<Symbol> symbol = names_.find(assignment.name.word);
    if (symbol && symbol->kind == kind::exogenous)
      assignment.name.refuse("{} is exogenous. Give its value in initval or endval", assignment.name.word);
    if (symbol && symbol->kind == kind::parameter) {
      set_parameter(symbol->index, assignment);
      continue;
    }
    const Expr value = lower(assignment.value);
    (symbol ? values_[*symbol] : locals[assignment.name.word]) = value;
  }
  locals.clear();
  if (!check) return;
  const Exprs residuals = static_equations(command);
  const Exprs magnitudes = magnitudes_of(residuals);
  const auto at_steady_state = [&](Expr formula) {
    return substitute(formula, graph(), [&](Symbol symbol) {
      return symbol.kind == kind::endogenous ? current(symbol) : Expr{};
    });
  };
  for (std::size_t index = 0; index < residuals.size(); ++index) {
    // Dynare allows an absolute error, and files rely on that for values that are typed with few digits. It
    // does not excuse an equation whose terms are all that small, unless they are what is left of larger
    // ones.
    const Expr error = at_steady_state(residuals[index]);
    const Expr allowed = graph().make(
        Op::min, graph().constant(1e-6) * (graph().constant(1) + at_steady_state(magnitudes[index])),
        graph().constant(1e-3) * magnitudes_of({&error, 1}, true)[0]);
    const Expr here = graph().make(Op::less_equal, graph().make(Op::abs, error), allowed);
    file_.steps.push_back(
        {Step::Type::steady_check,
         file_.result_count++,
         command.where(),
         {here},
         {},
         fmt::format("what steady_state_model gives does not satisfy {}. Correct one of them",
                     file_.equations[index].describe(index))});
  }
}

void Workspace::find_steady_state(const Syntax& command, bool check) {
  if (file_.steps.size() > limits::model_steps ||
      file_.result_count > 2 * static_cast<int>(limits::model_steps))
    command.refuse("the file makes more than {} assignments, which is the limit", limits::model_steps);
  if (steady_state_model_) return run_steady_state_model(command, check);
  Step step{Step::Type::steady_state,
            file_.result_count,
            command.where(),
            static_equations(command),
            {},
            "no steady state is found from these values. Give a closer guess, or the solution in "
            "steady_state_model"};
  for (int index = 0; index < std::ssize(file_.equations); ++index) {
    step.guesses.push_back(current({kind::endogenous, index}));
    values_[{kind::endogenous, index}] = graph().symbol({kind::result, file_.result_count++});
  }
  file_.steps.push_back(std::move(step));
}

void Workspace::set_up_simulation(const Syntax& command, std::optional<int> dynare_version) {
  if (!steady_state_model_ || is_steady_state_current_) return;
  if (!dynare_version) {
    file_.notes.push_back(
        steady_state_model_place_ +
        ": no steady command follows the last change of a value, so steady_state_model has no effect on the "
        "terminal values, as in Dynare 6. Dynare 4 and 5 work it out again, and give other numbers. Write "
        "dynare = 5 in the sweep "
        "file for theirs, or dynare = 6 to keep these");
  } else if (*dynare_version <= 5) {
    find_steady_state(command, checks_steady_state_);
  }
}

void Workspace::require_assigned_before_use() const {
  for (const auto& [index, use] : early_uses_) {
    if (file_.parameters[index].result >= 0)
      use.refuse("this needs {}, which gets its value only later. Move that assignment above this line",
                 file_.declared[kind::parameter][index].name);
  }
}

void Workspace::finish() {
  require_assigned_before_use();
  for (const int own : {kind::endogenous, kind::exogenous}) {
    for (int index = 0; index < std::ssize(file_.declared.at(own)); ++index) {
      const Symbol symbol{own, index};
      Boundary boundary{current(symbol),
                        {},
                        current(symbol),
                        own == kind::exogenous ? shocks_[index] : std::vector<Shock>()};
      if (initial_ || history_)
        boundary.initial =
            history_ || !initial_->contains(symbol) ? graph().constant(0) : initial_->at(symbol);
      file_.boundaries.at(own).push_back(std::move(boundary));
    }
  }
  for (const auto& [symbol, value] : history_.value_or(std::map<Symbol, Expr>()))
    file_.boundaries.at(symbol.kind)[symbol.index].history[symbol.shift] = value;
  for (Equation& equation : file_.equations) {
    equation.with_bound = substitute(equation.with_bound, graph(), [&](Symbol symbol) {
      return symbol.kind == kind::steady ? current({symbol.shift, symbol.index}) : Expr{};
    });
  }
}

}  // namespace episweep::dynare
