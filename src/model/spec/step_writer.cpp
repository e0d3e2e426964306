#include "spec/step_writer.hpp"

#include <utility>

#include "backend/cpu_backend.hpp"
#include "common/stages.hpp"

namespace episweep {

namespace space = kernels::common::space;
using kernels::common::SteadyLayout;

namespace {

// Along a long chain, what could have cancelled grows without bound, so only the last few sums count.
Expr size_of_last_terms(Expr residual, int depth = 3) {
  const Op op = residual.node().op;
  if (depth == 0 || (op != Op::add && op != Op::subtract)) return residual.graph->make(Op::abs, residual);
  return size_of_last_terms(residual.operand(0), depth - 1) +
         size_of_last_terms(residual.operand(1), depth - 1);
}

Exprs residual_sizes(const SteadyEquations& equations) {
  if (!equations.is_from_program) return magnitudes_of(equations.residuals);
  Exprs sizes;
  for (const Expr residual : equations.residuals) sizes.push_back(size_of_last_terms(residual));
  return sizes;
}

// Returns the Jacobian's entries, in the formulas' graph. A slope that is no larger than the rounding error
// of its terms becomes 0.
std::vector<Store> slopes_of(const SteadyEquations& equations, const SteadyLayout& layout) {
  Graph& graph = *equations.residuals[0].graph;
  std::vector<Store> stores;
  std::vector<std::vector<int>> equations_with(layout.unknowns);
  for (int i = 0; i < layout.unknowns; ++i) {
    for (const Symbol& symbol : symbols_in(equations.residuals[i])) {
      if (symbol.kind == symbol_kind::unknown) equations_with[symbol.index].push_back(i);
    }
  }
  for (int unknown = 0; unknown < layout.unknowns; ++unknown) {
    Exprs residuals;
    for (const int i : equations_with[unknown]) residuals.push_back(equations.residuals[i]);
    const Exprs slopes = differentiate(
        residuals,
        [&](Symbol symbol) {
          return symbol == Symbol{symbol_kind::unknown, unknown} ? graph.constant(1) : Expr{};
        },
        AtZero::flat);
    for (std::size_t i = 0; i < slopes.size(); ++i) {
      Expr slope = slopes[i];
      if (slope.is(0)) continue;
      if (!equations.is_from_program) {
        const Expr rounding =
            graph.constant(kernels::common::steady_rounding) * magnitudes_of({&slope, 1}, true)[0];
        slope = select(graph.make(Op::less, graph.make(Op::abs, slope), rounding), graph.constant(0), slope);
      }
      stores.push_back({{space::cell, layout.slope(equations_with[unknown][i], unknown)}, slope});
    }
  }
  return stores;
}

}  // namespace

// Before a scenario is prepared, its columns do not hold their defaults yet.
Expr StepWriter::column_value(int column) {
  if (stored_.contains(column)) return stored_.at(column);
  const kernels::Column& described = problem_.column(column);
  if (described.storage != Storage::none && (is_prepared_ || (described.given && !described.preset)))
    return graph_.symbol({space::column, column});
  return described.by_region ? graph_.symbol({space::region_default, column})
                             : graph_.constant(described.fixed);
}

Exprs StepWriter::import(const Exprs& formulas) {
  return substitute(formulas, graph_, [&](Symbol symbol) {
    if (symbol.kind == symbol_kind::column) return column_value(symbol.index);
    if (symbol.kind == symbol_kind::unknown)
      return graph_.symbol({space::cell, SteadyLayout{}.vector(SteadyLayout::point) + symbol.index}, true);
    return graph_.symbol({symbol.kind == symbol_kind::path ? space::path : space::time, symbol.index}, true);
  });
}

int StepWriter::add_tape(Step& step, int which, const std::vector<Store>& stores) {
  const Tape tape = write_tape(
      stores,
      [](Symbol symbol) {
        return Place{symbol.kind, symbol.index};
      },
      problem_.shape.first_time);
  std::vector<kernels::Instruction>& all = problem_.instructions;
  step.tapes[which] = {static_cast<int>(all.size()), static_cast<int>(all.size() + tape.instructions.size())};
  all.insert(all.end(), tape.instructions.begin(), tape.instructions.end());
  return tape.registers;
}

void StepWriter::add_formulas(StepKind kind, const std::vector<Store>& stores) {
  if (stores.empty()) return;
  Step& step = problem_.steps.emplace_back(Step{kind, kernels::common::stage::formulas});
  step.scratch_size = add_tape(step, 0, stores);
  stored_.clear();
}

void StepWriter::add_assignments(std::span<const Assignment> assignments) {
  std::vector<Store> stores;
  for (const Assignment& assignment : assignments) {
    if (assignment.steady) {
      add_formulas(StepKind::derive, std::exchange(stores, {}));
      add_steady_state(assignment);
    } else {
      stores.push_back({{space::column, assignment.writes[0]}, import(assignment.formula)});
      stored_[assignment.writes[0]] = stores.back().value;
    }
  }
  add_formulas(StepKind::derive, stores);
}

void StepWriter::add_policies(const std::map<int, Expr>& paths) {
  std::vector<Store> stores;
  for (const auto& [path, formula] : paths) stores.push_back({{space::path, path}, import(formula), true});
  add_formulas(StepKind::derive, stores);
}

void StepWriter::add_outcomes(const std::map<int, Expr>& outcomes, const std::map<int, Expr>& paths) {
  is_prepared_ = true;
  std::vector<Store> stores;
  for (const auto& [column, formula] : outcomes) stores.push_back({{space::column, column}, import(formula)});
  for (const auto& [path, formula] : paths) stores.push_back({{space::path, path}, import(formula), true});
  add_formulas(StepKind::outcomes, stores);
}

// The derivatives are taken before the fixed columns become constants, so that a scenario's arithmetic is the
// same whichever of its parameters vary.
void StepWriter::add_steady_state(const Assignment& assignment) {
  namespace tape = kernels::common::steady_tape;
  const SteadyEquations& equations = *assignment.steady;
  const bool is_tangent = !equations.changes.empty();
  const SteadyLayout layout{static_cast<int>(equations.residuals.size())};
  const Exprs magnitudes = residual_sizes(equations);
  Graph& formulas = *equations.residuals[0].graph;
  const auto column = [&](int index) { return formulas.symbol({symbol_kind::column, index}); };
  std::array<std::vector<Store>, 4> tapes;
  for (int i = 0; i < layout.unknowns; ++i) {
    const auto put = [&](int which, int vector, Expr value) {
      tapes.at(which).push_back({{space::cell, layout.vector(vector) + i}, value});
    };
    put(tape::start, SteadyLayout::guess, column(equations.guesses[i]));
    if (is_tangent) put(tape::start, SteadyLayout::point, column(equations.solution[i]));
    put(tape::errors, SteadyLayout::residual, (is_tangent ? equations.changes : equations.residuals)[i]);
    if (!is_tangent) put(tape::errors, SteadyLayout::magnitude, magnitudes[i]);
    tapes[tape::finish].push_back(
        {{space::column, assignment.writes[i]}, formulas.symbol({symbol_kind::unknown, i}, true)});
  }
  tapes[tape::slopes] = slopes_of(equations, layout);
  for (std::vector<Store>& stores : tapes) {
    Exprs values;
    for (const Store& store : stores) values.push_back(store.value);
    values = import(values);
    for (std::size_t i = 0; i < stores.size(); ++i) stores[i].value = values[i];
  }
  namespace stage = kernels::common::stage;
  const bool is_small = layout.unknowns <= kernels::common::SmallRoot::most_unknowns;
  Step step{StepKind::steady_state,
            is_tangent ? stage::steady_tangent : (is_small ? stage::small_root : stage::steady_state), 0,
            layout.unknowns, equations.is_from_program ? 1 : 0};
  for (int which = 0; which < std::ssize(tapes); ++which)
    step.scratch_size =
        std::max(step.scratch_size, layout.registers() + add_tape(step, which, tapes.at(which)));
  problem_.steps.push_back(step);
}

// A steady state is found by the usual step, in a problem that has only that step and one scenario.
std::vector<double> evaluate(const Assignment& assignment,
                             const std::function<double(int column)>& value_of) {
  if (!assignment.steady) return {evaluate(assignment.formula, value_of)};
  Problem problem{.solvers = common_solvers()};
  problem.shape.column_count =
      1 + std::max(std::ranges::max(assignment.reads), std::ranges::max(assignment.writes));
  problem.columns.resize(problem.shape.column_count);
  for (const int column : assignment.reads) problem.columns[column].fixed = value_of(column);
  for (const int column : assignment.writes) {
    problem.columns[column] = {.offset = static_cast<int>(problem.widths.values),
                               .storage = Storage::float64,
                               .area = kernels::Area::values};
    problem.widths.values += sizeof(double);
  }
  StepWriter(problem).add_assignments({&assignment, 1});
  Batch batch;
  batch.reset(problem, 0, 1);
  make_cpu_backend(CpuTarget::scalar)->solve(batch, false);
  std::vector<double> found;
  for (const int column : assignment.writes) found.push_back(batch.value(column, 0));
  return found;
}

}  // namespace episweep
