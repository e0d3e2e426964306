#include "spec/assignment.hpp"

namespace episweep {
namespace {

void add_columns_in(const Exprs& formulas, std::vector<int>& columns) {
  for (const Symbol& symbol : symbols_in(formulas)) {
    if (symbol.kind == symbol_kind::column) columns.push_back(symbol.index);
  }
}

}  // namespace

Assignment Assignment::from_formula(int column, Expr formula, std::string where, InputRanges::Origin origin) {
  Assignment assignment{{}, {column}, formula, nullptr, std::move(where), origin};
  add_columns_in({formula}, assignment.reads);
  return assignment;
}

Assignment Assignment::from_steady_state(SteadyEquations equations, std::vector<int> columns,
                                         std::string where) {
  Assignment assignment{.reads = equations.guesses, .writes = std::move(columns), .where = std::move(where)};
  add_columns_in(equations.residuals, assignment.reads);
  add_columns_in(equations.changes, assignment.reads);
  if (!equations.changes.empty())
    assignment.reads.insert(assignment.reads.end(), equations.solution.begin(), equations.solution.end());
  assignment.steady = std::make_shared<const SteadyEquations>(std::move(equations));
  return assignment;
}

double evaluate(Expr formula, const std::function<double(int column)>& value_of, double time) {
  Graph numbers;
  const auto number_for = [&](Symbol symbol) {
    return numbers.constant(symbol.kind == symbol_kind::time ? time : value_of(symbol.index));
  };
  return substitute(formula, numbers, number_for).node().value;
}

// Formulas have no operations on bits. For a power of two b, b floor(x / b) is x without its bits below b. So
// the difference between that for b and for 2b is the solver's own bit b, which the condition replaces.
void Formulas::raise_doubt(const Declaration& declared, const std::string& name, Expr condition) {
  const Expr from_solver = column(kernels::common_column::doubts);
  const auto from_bit = [&](double bit) {
    return graph->constant(bit) * graph->make(Op::floor, from_solver * graph->constant(1 / bit));
  };
  const double bit =
      std::exp2(std::ranges::find(declared.doubts, name, &Reason::name) - declared.doubts.begin());
  Expr& bits = outcomes.try_emplace(kernels::common_column::doubts, from_solver).first->second;
  bits = bits - (from_bit(bit) - from_bit(2 * bit)) +
         select(condition, graph->constant(bit), graph->constant(0));
}

}  // namespace episweep
