#include "dynare/model_block.hpp"

#include "expression/lowering.hpp"
#include "support/limits.hpp"

namespace episweep::dynare {
namespace {

bool has_shift(Symbol symbol) { return symbol.kind <= kind::exogenous || symbol.kind == kind::helper; }

class EquationScope final : public Scope {
 public:
  EquationScope(const NameTable& names, ModelBlocks& model, Refusals& refusals)
      : Scope(*names.file().graph), names_(names), model_(model), refusals_(refusals) {}

  Bound read_bound(const Syntax& condition, const Syntax& place) {
    const bool is_bound = condition.kind == Syntax::Kind::operation &&
                          contains({"<", ">", "<=", ">="}, condition.word) &&
                          condition.parts[0].kind == Syntax::Kind::name;
    if (!is_bound) place.refuse("a bound is a variable and its limit, as in r > 0");
    const Symbol variable = names_.require(condition.parts[0], {kind::endogenous}, "a variable in var");
    const Expr limit = lower(condition.parts[1]);
    if (limit.node().timed != 0)
      condition.parts[1].refuse("a bound must be a number, or a formula of parameters");
    return {variable, limit, condition.word[0] == '>'};
  }

  Expr bound(Expr residual, const Syntax& condition, const Syntax& tag) {
    const Bound limit = read_bound(condition, tag);
    // The left side must exceed the right at a lower bound, and fall short of it at an upper bound.
    if (const Expr slope = partial_derivative(residual, limit.variable);
        slope.is_constant() && slope.node().value < 0)
      names_.file().warnings.push_back(
          fmt::format("{0}: with an mcp tag the sides of an equation matter, and these may be the wrong way "
                      "round. To keep {1} within its bound, {1} stands on the left side",
                      tag.where(), condition.parts[0].word));
    return limit.paired_with(residual);
  }

 private:
  // An undeclared name is noted and reading goes on, so that all of them are reported at once.
  Expr value_of(const Syntax& name) override {
    if (model_.locals.contains(name.word)) return model_.locals.at(name.word);
    if (const auto symbol = names_.find(name.word)) return declared_value(name, *symbol);
    if (lower_case(name.word) == "inf") return graph().constant(std::numeric_limits<double>::infinity());
    if (undeclared_.insert(name.word).second)
      refusals_.add(refusal_at(name, fmt::format("{} is not declared with var, varexo or parameters. {}",
                                                 quote(name.word), suggest(name.word, known_names()))));
    return graph().constant(1);
  }

  Expr lower_special_call(const Syntax& call) override {
    if (model_.locals.contains(call.word))
      call.refuse(
          "{} is a local name, which has no leads or lags. Make it a variable with an equation of its own; "
          "to "
          "multiply, write *",
          call.word);
    if (std::optional<Symbol> symbol = names_.find(call.word)) {
      symbol->shift = read_shift(call, call.parts.size() == 1 ? call.parts.data() : nullptr);
      return declared_value(call, *symbol);
    }
    const std::string word = lower_case(call.word);
    if (word == "steady_state") return steady_state_of(call);
    if (word == "expectation") return expectation_of(call);
    if (word == "diff" && call.parts.size() == 1) {
      const Expr level = lower(call.parts[0]);
      return level - shifted(level, -1);
    }
    const bool is_known = is_function(word) || apply_function(word, graph().constant(0)).graph != nullptr;
    if (word == call.word || !is_known) return {};
    Syntax plain = call;
    plain.word = word;
    return lower(plain);
  }

  bool is_dynare() const override { return true; }

  Names known_names() const override {
    Names names = names_.all();
    for (const auto& [name, value] : model_.locals) names.push_back(name);
    return names;
  }

  Expr declared_value(const Syntax& name, Symbol symbol) {
    if (symbol.kind == kind::parameter) return graph().symbol({kind::parameter, symbol.index});
    if (symbol.kind == kind::endogenous && model_.predetermined.contains(symbol.index)) --symbol.shift;
    if (symbol.kind != kind::endogenous || symbol.shift <= 0 || !model_.differences_leads)
      return graph().symbol(symbol, true);
    // With differentiate_forward_vars, x(+n) = x + dx(+1) + ... + dx(+n). The terminal condition is then that
    // the change dx is 0, and no longer that the level is given.
    Expr level = graph().symbol({symbol.kind, symbol.index}, true);
    const Expr change = helper_for(level - shifted(level, -1), "the change in " + name.word, name);
    for (int lead = 1; lead <= symbol.shift; ++lead) level = level + shifted(change, lead);
    return level;
  }

  Expr helper_for(Expr definition, const std::string& meaning, const Syntax& place) {
    auto found = std::ranges::find(model_.helpers, definition, &ModelBlocks::Helper::definition);
    if (model_.helpers.size() > limits::model_variables)
      place.refuse("the model needs more than {} further variables, which is the limit",
                   limits::model_variables);
    if (found == model_.helpers.end())
      found = model_.helpers.insert(found, {definition, meaning, place.where()});
    return graph().symbol({kind::helper, static_cast<int>(found - model_.helpers.begin())}, true);
  }

  int read_shift(const Syntax& call, const Syntax* periods) {
    const Expr shift = periods != nullptr ? lower(*periods) : Expr{};
    if (shift.graph == nullptr || !shift.is_constant() ||
        shift.node().value != std::floor(shift.node().value))
      call.refuse("a lead or a lag is a whole number, as in {0}(+1) or {0}(-1). To multiply, write {0}*(...)",
                  call.word);
    if (std::fabs(shift.node().value) > limits::model_variables)
      call.refuse("a lead or a lag can be at most {} periods", limits::model_variables);
    return static_cast<int>(shift.node().value);
  }

  // Returns expectation(-n)(x), which differs from x only just after the start or a surprise.
  Expr expectation_of(const Syntax& call) {
    if (call.parts.size() != 2) call.refuse("this is written expectation(-1)(x)");
    const int shift = read_shift(call, call.parts.data());
    const Expr value = lower(call.parts[1]);
    return shift == 0 ? value : shifted(helper_for(shifted(value, -shift), "an expectation", call), shift);
  }

  Expr steady_state_of(const Syntax& call) {
    if (call.parts.size() != 1) call.refuse("steady_state takes one value");
    return substitute(without_time({lower(call.parts[0])}, model_)[0], graph(), [&](Symbol symbol) {
      return symbol.kind > kind::exogenous ? Expr{}
                                           : graph().symbol({kind::steady, symbol.index, symbol.kind});
    });
  }

  const NameTable& names_;
  ModelBlocks& model_;
  Refusals& refusals_;
  std::set<std::string> undeclared_;
};

void read_local(Cursor& cursor, const NameTable& names, EquationScope& scope, ModelBlocks& model) {
  const Syntax name = cursor.name("the name of a local");
  if (names.find(name.word) || model.locals.contains(name.word))
    name.refuse("the name {} is taken. Give this local another", name.word);
  cursor.expect('=');
  Expr value = scope.graph().constant(1);
  // The local is defined even if its formula is refused, so that its uses are not refused too.
  const std::optional<InputError> refusal = refusal_of([&] { value = scope.lower(cursor.expression()); });
  model.locals[name.word] = value;
  if (refusal) throw InputError(*refusal);
}

void read_equation(Cursor& cursor, EquationScope& scope, ModelBlocks& model,
                   std::vector<Equation>& equations) {
  const std::vector<Cursor::Option> tags = cursor.options('[', ']');
  Equation equation{.where = cursor.here().where()};
  equation.residual = scope.lower(cursor.expression());
  if (cursor.take('='))
    equation.residual = scope.graph().make(Op::subtract, equation.residual, scope.lower(cursor.expression()));
  equation.with_bound = equation.residual;
  // Dynare 6 writes an mcp tag with the complementarity sign.
  if (cursor.take("_|_") || cursor.take("\u27C2")) {
    const Syntax condition = cursor.expression();
    equation.with_bound = scope.bound(equation.residual, condition, condition);
    equation.has_bound = true;
  }
  bool is_static = false;
  for (const auto& [name, value] : tags) {
    const std::string word = lower_case(name.word);
    if (word == "bind" || word == "relax")
      name.refuse("episweep has no {} equations. Use max, min or an mcp tag", word);
    is_static = is_static || word == "static";
    if (word == "dynamic") model.only_dynamic.push_back(static_cast<int>(equations.size()));
    if (word != "name" && word != "mcp") continue;
    if (!value || value->kind != Syntax::Kind::text) name.refuse("a tag is written {} = 'text'", name.word);
    if (word == "name") equation.tag = value->word;
    if (word == "mcp")
      equation.with_bound =
          scope.bound(equation.with_bound, parse_expression(value->word, value->where()), *value);
    equation.has_bound = equation.has_bound || word == "mcp";
  }
  (is_static ? model.only_static : equations).push_back(std::move(equation));
}

}  // namespace

Expr Bound::paired_with(Expr residual) const {
  Graph& graph = *residual.graph;
  return graph.make(is_lower ? Op::min : Op::max, graph.symbol(variable, true) - limit, residual);
}

void read_equations(Cursor& cursor, const NameTable& names, ModelBlocks& model, Refusals& refusals) {
  EquationScope scope(names, model, refusals);
  std::vector<Equation>& equations = names.file().equations;
  while (!cursor.take_end()) {
    if (equations.size() + model.only_static.size() > 2 * limits::model_variables)
      cursor.refuse("the model has more than {} equations, which is the limit", limits::model_variables);
    const std::optional<InputError> refusal = refusal_of([&] {
      if (cursor.take('#')) {
        read_local(cursor, names, scope, model);
      } else {
        read_equation(cursor, scope, model, equations);
      }
      cursor.expect(';');
    });
    if (!refusal) continue;
    refusals.add(*refusal);
    if (lower_case(std::string(cursor.next_word())) != "end") cursor.skip_statement();
  }
}

Expr lower_as_in_model(const Syntax& formula, const NameTable& names, ModelBlocks& model,
                       Refusals& refusals) {
  return EquationScope(names, model, refusals).lower(formula);
}

Bound read_bound(const Syntax& condition, const Syntax& place, const NameTable& names, ModelBlocks& model,
                 Refusals& refusals) {
  return EquationScope(names, model, refusals).read_bound(condition, place);
}

Expr shifted(Expr formula, int periods) {
  return substitute(formula, *formula.graph, [&](Symbol symbol) {
    symbol.shift += periods;
    return has_shift(symbol) ? formula.graph->symbol(symbol, true) : Expr{};
  });
}

Exprs without_time(const Exprs& formulas, const ModelBlocks& model) {
  if (formulas.empty()) return {};
  Graph& graph = *formulas[0].graph;
  Exprs helpers;
  const auto replace = [&](Symbol symbol) {
    if (symbol.kind == kind::helper) return helpers.at(symbol.index);
    if (symbol.kind == kind::steady) symbol = {symbol.shift, symbol.index};
    return symbol.kind <= kind::exogenous ? graph.symbol({symbol.kind, symbol.index}, true) : Expr{};
  };
  for (const ModelBlocks::Helper& helper : model.helpers)
    helpers.push_back(substitute(helper.definition, graph, replace));
  return substitute(formulas, graph, replace);
}

}  // namespace episweep::dynare
