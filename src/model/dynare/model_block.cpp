#include "dynare/model_block.hpp"

#include "support/limits.hpp"

namespace episweep::dynare {
namespace {

class EquationScope final : public ModScope {
 public:
  EquationScope(const NameTable& names, const std::set<int>& predetermined)
      : ModScope(names), predetermined_(predetermined) {}

  // A bound on a variable makes the pair (distance from it, residual) complementary.
  Expr bound(Expr residual, const Syntax& tag) {
    const Syntax condition = parse_expression(tag.word, tag.where());
    const bool is_bound = condition.kind == Syntax::Kind::operation &&
                          contains({"<", ">", "<=", ">="}, condition.word) &&
                          condition.parts[0].kind == Syntax::Kind::name;
    if (!is_bound) tag.refuse("an mcp tag is a variable and its bound, as in mcp = 'r > 0'");
    const Symbol variable = names_.require(condition.parts[0], {kind::endogenous}, "a variable in var");
    const Expr limit = lower(condition.parts[1]);
    if (limit.node().timed != 0)
      condition.parts[1].refuse("a bound must be a number, or a formula of parameters");
    // At a lower bound the left side is to be the greater, and at an upper bound the less.
    if (const Expr slope = partial_derivative(residual, variable);
        slope.is_constant() && slope.node().value < 0)
      names_.file().notes.push_back(
          fmt::format("{0}: with an mcp tag the sides of an equation matter, and these may be the wrong way "
                      "round. To keep {1} "
                      "within its bound, {1} stands on the left side",
                      tag.where(), condition.parts[0].word));
    return graph().make(condition.word[0] == '>' ? Op::min : Op::max, graph().symbol(variable, true) - limit,
                        residual);
  }

 private:
  Expr declared_value(const Syntax& /*name*/, Symbol symbol) override {
    if (symbol.kind == kind::parameter) {
      names_.file().parameters[symbol.index].is_used = true;
      return graph().symbol({kind::parameter, symbol.index});
    }
    if (symbol.kind == kind::endogenous && predetermined_.contains(symbol.index)) --symbol.shift;
    return graph().symbol(symbol, true);
  }

  Expr shifted_value(const Syntax& call, Symbol symbol) override {
    const Expr shift = call.parts.size() == 1 ? lower(call.parts[0]) : Expr{};
    if (shift.graph == nullptr || !shift.is_constant() ||
        shift.node().value != std::floor(shift.node().value))
      call.refuse("a lead or a lag is a whole number, as in {0}(+1) or {0}(-1). To multiply, write {0}*(...)",
                  call.word);
    if (std::fabs(shift.node().value) > limits::model_variables)
      call.refuse("a lead or a lag can be at most {} periods", limits::model_variables);
    symbol.shift = static_cast<int>(shift.node().value);
    return declared_value(call, symbol);
  }

  Expr steady_state_of(const Syntax& call) override {
    if (call.parts.size() != 1) call.refuse("steady_state takes one value");
    return substitute(lower(call.parts[0]), graph(), [&](Symbol symbol) {
      return symbol.kind > kind::exogenous ? Expr{}
                                           : graph().symbol({kind::steady, symbol.index, symbol.kind});
    });
  }

  const std::set<int>& predetermined_;
};

void read_local(Cursor& cursor, const NameTable& names, EquationScope& scope) {
  const Syntax name = cursor.name("the name of a local");
  if (names.find(name.word) || scope.locals.contains(name.word))
    name.refuse("the name {} is taken. Give this local another", name.word);
  cursor.expect('=');
  const Expr value = scope.lower(cursor.expression());
  scope.locals[name.word] = value;
}

Equation read_equation(Cursor& cursor, EquationScope& scope) {
  const std::vector<Cursor::Option> tags = cursor.options('[', ']');
  Equation equation{.where = cursor.here().where()};
  equation.residual = scope.lower(cursor.expression());
  if (cursor.take('='))
    equation.residual = scope.graph().make(Op::subtract, equation.residual, scope.lower(cursor.expression()));
  equation.with_bound = equation.residual;
  for (const auto& [name, value] : tags) {
    const std::string word = lower_case(name.word);
    if (contains({"static", "dynamic", "bind", "relax"}, word))
      name.refuse("episweep has no {} equations. {}", word,
                  word.ends_with("ic")
                      ? "Keep the dynamic one with no tag, and give the steady state in steady_state_model"
                      : "Use max, min or an mcp tag");
    if (!value || value->kind != Syntax::Kind::text) name.refuse("a tag is written {} = 'text'", name.word);
    if (word == "name") equation.tag = value->word;
    if (word != "mcp") continue;
    equation.with_bound = scope.bound(equation.with_bound, *value);
    equation.has_bound = true;
  }
  return equation;
}

}  // namespace

bool take_end(Cursor& cursor) {
  if (cursor.at_end()) cursor.refuse("the file ends inside a block. Add end;");
  if (!cursor.take_word("end")) return false;
  cursor.expect(';');
  return true;
}

void read_equations(Cursor& cursor, const NameTable& names, const std::set<int>& predetermined,
                    std::map<std::string, Expr>& locals) {
  EquationScope scope(names, predetermined);
  scope.locals = locals;
  std::vector<Equation>& equations = names.file().equations;
  while (!take_end(cursor)) {
    if (equations.size() > limits::model_variables)
      cursor.refuse("the model has more than {} equations, which is the limit", limits::model_variables);
    if (cursor.take('#')) {
      read_local(cursor, names, scope);
    } else {
      equations.push_back(read_equation(cursor, scope));
    }
    cursor.expect(';');
  }
  locals = scope.locals;
}

}  // namespace episweep::dynare
