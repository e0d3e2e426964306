#include "dynare/planner.hpp"

namespace episweep::dynare {
namespace {

Syntax named(Syntax place, std::string name) {
  place.word = std::move(name);
  return place;
}

void read_planner_option(Cursor& cursor, RamseyProblem& planner) {
  const Syntax option = cursor.name("the name of an option");
  const std::string word = lower_case(option.word);
  cursor.expect('=');
  if (word == "planner_discount") {
    const std::size_t start = cursor.offset();
    planner.discount = cursor.value();
    planner.discount_text = cursor.text_since(start);
  } else if (word == "instruments") {
    cursor.expect('(');
    for (; !cursor.take(')'); cursor.take(',')) planner.instruments.push_back(cursor.name("a variable"));
  } else if (word == "planner_discount_latex_name" && cursor.peek() == '$') {
    cursor.quoted('$');
  } else {
    option.refuse("ramsey_model has no option {}. {}", quote(option.word),
                  suggest(option.word, {"planner_discount", "instruments"}));
  }
}

void read_ramsey_model(Cursor& cursor, const Syntax& first, NameTable& names, RamseyProblem& planner) {
  if (planner.command) first.refuse("there is a ramsey_model already. Remove one");
  planner.command = first;
  if (cursor.take('(')) {
    for (; !cursor.take(')'); cursor.take(',')) read_planner_option(cursor, planner);
  }
  cursor.expect(';');
  for (const Syntax& instrument : planner.instruments)
    names.require(instrument, {kind::endogenous}, "a variable in var");
  if (!planner.discount && names.find(discount_name)) return;
  names.declare(kind::parameter, named(first, discount_name)).long_name = "the planner's discount factor";
  if (planner.discount) return;
  planner.discount = Syntax{.value = 1, .source = first.source, .offset = first.offset};
  planner.discount_text = "1";
}

void require_plain_model(const RamseyProblem& planner, const ModFile& file, const ModelBlocks& model) {
  const Syntax& command = *planner.command;
  if (!planner.objective) command.refuse("ramsey_model needs a planner_objective");
  if (file.equations.size() >= file.declared[kind::endogenous].size())
    command.refuse(
        "the model has {} and {}, which leaves the planner nothing to choose. Remove the equation that sets "
        "the policy",
        count_of(file.equations.size(), "equation"),
        count_of(file.declared[kind::endogenous].size(), "variable"));
  if (!model.helpers.empty())
    command.refuse("with a planner, episweep cannot have {}, as at {}", model.helpers[0].meaning,
                   model.helpers[0].where);
  if (!model.only_static.empty() || !model.only_dynamic.empty())
    command.refuse("as in Dynare, a planner's model cannot have [static] or [dynamic] equations");
  const auto bounded = std::ranges::find_if(file.equations, &Equation::has_bound);
  if (bounded != file.equations.end())
    command.refuse("a planner's model cannot have the mcp tag at {}. Write the bound in ramsey_constraints",
                   bounded->where);
}

}  // namespace

void read_planner(Cursor& cursor, const Syntax& first, NameTable& names, RamseyProblem& planner) {
  const std::string word = lower_case(first.word);
  if (word == "ramsey_model") return read_ramsey_model(cursor, first, names, planner);
  if (word == "planner_objective") {
    if (planner.objective) first.refuse("there is a planner_objective already. Remove one");
    planner.objective = cursor.expression();
    return cursor.expect(';');
  }
  for (cursor.expect(';'); !cursor.take_end(); cursor.expect(';'))
    planner.bounds.push_back(cursor.expression());
}

// As in Dynare, with objective U, discount b and equations f_i (left side less right), the Lagrangian is
//   L = sum over t of b^t [U(x(t)) + sum over i of m_i(t) f_i(..., x(t + s), ...)].
// So the condition for x is dU/dx + sum over i and s of b^-s [m_i df_i/dx(+s)](-s) = 0.
void add_conditions_of_optimum(RamseyProblem& planner, NameTable& names, ModelBlocks& model,
                               Refusals& refusals) {
  ModFile& file = names.file();
  Graph& graph = *file.graph;
  const Expr objective =
      planner.objective ? lower_as_in_model(*planner.objective, names, model, refusals) : Expr{};
  require_plain_model(planner, file, model);
  Exprs conditions(file.declared[kind::endogenous].size(), graph.constant(0));
  for (const Symbol& symbol : symbols_in(objective)) {
    if (symbol.kind != kind::endogenous) continue;
    if (symbol.shift != 0)
      planner.objective->refuse(
          "planner_objective cannot have a lead, a lag or a predetermined variable, as {} is here. Give that "
          "value a variable of its own in the model",
          file.declared[kind::endogenous][symbol.index].name);
    conditions[symbol.index] = partial_derivative(objective, symbol);
  }
  const Expr discount =
      graph.symbol(names.require(named(*planner.command, discount_name), {kind::parameter}, "a parameter"));
  file.planner_discount = graph.constant(1);  // it matters only if the periods are linked
  for (std::size_t i = 0; i < file.equations.size(); ++i) {
    const Equation& constraint = file.equations[i];
    const Syntax name = named(*planner.command, fmt::format("MULT_{}", i + 1));
    names.declare(kind::endogenous, name).long_name = fmt::format("multiplier of equation {}", i + 1);
    const Expr multiplier = graph.symbol(*names.find(name.word), true);
    for (const Symbol& symbol : symbols_in(constraint.residual)) {
      if (symbol.kind != kind::endogenous) continue;
      const Expr term = shifted(multiplier * partial_derivative(constraint.residual, symbol), -symbol.shift);
      if (symbol.shift != 0 && !term.is(0)) file.planner_discount = discount;
      const Expr weight = graph.make(Op::power, discount, graph.constant(-symbol.shift));
      conditions[symbol.index] = conditions[symbol.index] + (symbol.shift == 0 ? term : weight * term);
    }
  }
  planner.constraints = file.equations.size();
  file.planner_constraints = static_cast<int>(planner.constraints);
  for (std::size_t i = 0; i < conditions.size(); ++i)
    file.equations.push_back({conditions[i], conditions[i], planner.command->where(),
                              "the planner's choice of " + file.declared[kind::endogenous][i].name});
  for (const Syntax& bound : planner.bounds) {
    const Bound limit = read_bound(bound, bound, names, model, refusals);
    if (limit.variable.index >= std::ssize(conditions)) bound.refuse("a multiplier cannot have a bound");
    Equation& condition = file.equations[planner.constraints + limit.variable.index];
    condition.with_bound = limit.paired_with(condition.with_bound);
    condition.has_bound = true;
    condition.where = bound.where();
  }
  if (!planner.bounds.empty())
    file.notes.push_back(planner.bounds[0].where() +
                         ": as in Dynare, these bounds take planner_objective to be a loss, which is made "
                         "least. If it is a welfare, write its negative");
}

}  // namespace episweep::dynare
