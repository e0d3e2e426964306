#include "dynare/step_values.hpp"

#include "spec/cached_roots.hpp"

namespace episweep::dynare {

Assignment root_assignment(const Step& step, const std::function<Exprs(const Exprs&)>& to_formulas,
                           std::vector<int> guesses, const std::vector<int>& solution) {
  Assignment assignment = Assignment::from_steady_state({.residuals = to_formulas(step.formulas),
                                                         .guesses = std::move(guesses),
                                                         .solution = solution,
                                                         .is_from_program = step.type == Step::Type::root},
                                                        solution, step.where);
  assignment.check = {Range::any_number(), step.reason, step.complaint};
  return assignment;
}

// It keeps a list in place of recursing, since a loop in the file can make a chain of any length.
double StepValues::value_of(Expr formula) {
  for (Exprs open{formula}; !open.empty();) {
    const Expr part = open.back();
    const std::size_t before = open.size();
    if (!values_.contains(part.id)) {
      for (const Expr need : needs_of(part)) {
        if (!values_.contains(need.id)) open.push_back(need);
      }
      if (open.size() > before) continue;
      values_[part.id] = work_out(part);
    }
    open.pop_back();
  }
  return values_.at(formula.id);
}

Exprs StepValues::needs_of(Expr part) const {
  const Node node = part.node();
  if (node.op != Op::symbol) return {part.operand(0), part.operand(1), part.operand(2)};
  if (node.symbol.kind != kind::result || known_.contains(node.symbol)) return {};
  const Step& step = steps_[step_of_[node.symbol.index]];
  if (!step.has_unknowns()) return step.formulas;
  Exprs needs = step.guesses;
  for (const Symbol& symbol : symbols_in(step.formulas)) {
    if (symbol.kind != kind::unknown) needs.push_back(part.graph->symbol(symbol));
  }
  return needs;
}

double StepValues::work_out(Expr part) {
  const Node node = part.node();
  if (node.op == Op::constant) return node.value;
  if (node.op != Op::symbol)
    return apply(node.op, values_.at(node.operands[0]), values_.at(node.operands[1]),
                 values_.at(node.operands[2]));
  if (node.symbol.kind == kind::result && !known_.contains(node.symbol)) {
    const Step& step = steps_[step_of_[node.symbol.index]];
    if (!step.has_unknowns()) return values_.at(step.formulas[0].id);
    find_root(step);
  }
  return known_.contains(node.symbol) ? known_.at(node.symbol) : not_a_number;
}

void StepValues::find_root(const Step& step) {
  Graph& graph = *step.formulas[0].graph;
  Formulas formulas;
  std::vector<double> columns(kernels::common_column::count);
  const auto column_with = [&](double value) {
    columns.push_back(value);
    return static_cast<int>(columns.size()) - 1;
  };
  std::vector<int> guesses;
  std::vector<int> solution;
  for (const Expr guess : step.guesses) {
    guesses.push_back(column_with(values_.at(guess.id)));
    solution.push_back(column_with(not_a_number));
  }
  const auto to_formulas = [&](const Exprs& equations) {
    return substitute(equations, *formulas.graph, [&](Symbol symbol) {
      return symbol.kind == kind::unknown ? formulas.graph->symbol({symbol_kind::unknown, symbol.index}, true)
                                          : formulas.column(column_with(values_.at(graph.symbol(symbol).id)));
    });
  };
  const std::vector<double> found = evaluate_cached(root_assignment(step, to_formulas, guesses, solution),
                                                    [&](int column) { return columns[column]; });
  for (int i = 0; i < std::ssize(found); ++i) known_[{kind::result, step.first_result + i}] = found[i];
}

}  // namespace episweep::dynare
