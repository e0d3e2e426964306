#include "catalogue/step_writer.hpp"

#include "backend/cpu_backend.hpp"
#include "common/stages.hpp"

namespace episweep {

namespace space = kernels::common::space;
using kernels::common::SteadyLayout;

// Before a scenario is prepared, its columns do not hold their defaults yet.
Expr StepWriter::column_value(int column) {
  if (stored_.contains(column)) return stored_.at(column);
  const kernels::Column& own = problem_.column(column);
  if (own.storage != Storage::none && (is_prepared_ || (own.given && !own.preset)))
    return graph_.symbol({space::column, column});
  return own.by_region ? graph_.symbol({space::region_default, column}) : graph_.constant(own.fixed);
}

Expr StepWriter::import(Expr formula) {
  return substitute(formula, graph_, [&](Symbol symbol) {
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

void StepWriter::add_outcomes(const std::map<int, Expr>& outcomes) {
  is_prepared_ = true;
  std::vector<Store> stores;
  for (const auto& [column, formula] : outcomes) stores.push_back({{space::column, column}, import(formula)});
  add_formulas(StepKind::outcomes, stores);
}

// The derivatives are taken before the fixed columns become constants, so that a scenario's arithmetic is the
// same whichever of its parameters vary.
void StepWriter::add_steady_state(const Assignment& assignment) {
  namespace tape = kernels::common::steady_tape;
  const SteadyEquations& equations = *assignment.steady;
  const bool is_tangent = !equations.changes.empty();
  const SteadyLayout layout{static_cast<int>(equations.residuals.size())};
  const Exprs magnitudes = magnitudes_of(equations.residuals);
  Graph& formulas = *equations.residuals[0].graph;
  std::array<std::vector<Store>, 4> tapes;
  for (int i = 0; i < layout.unknowns; ++i) {
    const auto put = [&](int which, int vector, Expr value) {
      tapes.at(which).push_back({{space::cell, layout.vector(vector) + i}, value});
    };
    put(tape::start, SteadyLayout::guess, column_value(equations.guesses[i]));
    if (is_tangent) put(tape::start, SteadyLayout::point, column_value(equations.solution[i]));
    put(tape::errors, SteadyLayout::residual,
        import((is_tangent ? equations.changes : equations.residuals)[i]));
    if (!is_tangent) put(tape::errors, SteadyLayout::magnitude, import(magnitudes[i]));
    tapes[tape::finish].push_back(
        {{space::column, assignment.writes[i]}, import(formulas.symbol({symbol_kind::unknown, i}, true))});
    for (const Symbol& by : symbols_in(equations.residuals[i])) {
      if (by.kind != symbol_kind::unknown) continue;
      const Expr slope = partial_derivative(equations.residuals[i], by, AtZero::flat);
      const Expr rounding =
          formulas.constant(kernels::common::steady_rounding) * magnitudes_of({&slope, 1}, true)[0];
      const Expr cancels = formulas.make(Op::less, formulas.make(Op::abs, slope), rounding);
      tapes[tape::slopes].push_back(
          {{space::cell, layout.slope(i, by.index)}, import(select(cancels, formulas.constant(0), slope))});
    }
  }
  Step step{StepKind::steady_state,
            is_tangent ? kernels::common::stage::steady_tangent : kernels::common::stage::steady_state, 0,
            layout.unknowns};
  for (int which = 0; which < std::ssize(tapes); ++which)
    step.scratch_size =
        std::max(step.scratch_size, layout.registers() + add_tape(step, which, tapes.at(which)));
  problem_.steps.push_back(step);
}

// A steady state is the one step of a problem with one scenario.
std::vector<double> evaluate(const Assignment& assignment,
                             const std::function<double(int column)>& value_of) {
  if (!assignment.steady) {
    Graph numbers;
    return {substitute(assignment.formula, numbers,
                       [&](Symbol symbol) { return numbers.constant(value_of(symbol.index)); })
                .node()
                .value};
  }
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
