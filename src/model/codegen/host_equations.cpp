#include "codegen/host_equations.hpp"

namespace episweep::codegen {
namespace {

kernels::perfect_foresight::Shape on_host(kernels::perfect_foresight::Sizes sizes) {
  sizes.differentiates = 1;  // the line search keeps its step in the tangents' cells
  sizes.operations = sizes.variables * sizes.variables;
  return kernels::perfect_foresight::Shape(sizes);
}

Exprs joined(Exprs first, const Exprs& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

}  // namespace

CellProgram::CellProgram(const Exprs& formulas, const kernels::perfect_foresight::Shape& shape)
    : program_(std::make_shared<const Program>(formulas)), registers_(program_->make_registers()) {
  for (const Symbol& symbol : program_->symbols())
    places_.push_back(symbol.kind == solution_kind ? 0 : place_of(symbol, shape));
}

void CellProgram::run(Cells row, Cells header, const DenseSolver* solver) {
  const std::vector<Symbol>& symbols = program_->symbols();
  for (std::size_t i = 0; i < symbols.size(); ++i) {
    const Symbol& symbol = symbols[i];
    registers_[i] = symbol.kind == solution_kind
                        ? solver->solution(symbol.index, symbol.shift)
                        : (symbol.kind < cell::row_end ? row : header)[places_[i]].parts[0];
  }
  program_->run(registers_.data());
}

HostEquations::HostEquations(const ModelFormulas& formulas)
    : shape_(on_host(formulas.sizes)),
      errors_(joined(formulas.residuals, formulas.errors), shape_),
      solver_(shape_.variables, 0) {
  for (const PeriodFormulas& period : formulas.routines) routines_.push_back(compile(period));
  routines_.push_back(compile(formulas.linear_step));
}

HostEquations::Compiled HostEquations::compile(const PeriodFormulas& period) const {
  Exprs entries;
  std::vector<std::pair<int, int>> places;
  for (const auto& [row, column, value] : period.matrix) {
    entries.push_back(value);
    places.push_back(period.is_transposed ? std::pair(column, row) : std::pair(row, column));
  }
  const auto sides = static_cast<int>(period.right_sides.size());
  for (int side = 0; side < sides; ++side) {
    for (int row = 0; row < shape_.variables; ++row) {
      if (period.right_sides[side][row].is(0)) continue;
      entries.push_back(period.right_sides[side][row]);
      places.emplace_back(row, shape_.variables + side);
    }
  }
  Exprs results;
  std::vector<Symbol> targets;
  for (const auto& [target, value] : period.results) {
    targets.push_back(target);
    results.push_back(value);
  }
  return {{entries, shape_}, places, sides, {results, shape_}, targets};
}

void HostEquations::run(Compiled& routine, Cells row, Cells header) {
  bool is_regular = true;
  if (routine.sides > 0) {
    routine.system.run(row, header);
    solver_.set_sides(routine.sides);
    for (std::size_t i = 0; i < routine.places.size(); ++i)
      solver_.at(routine.places[i].first, routine.places[i].second) = routine.system.result(i);
    is_regular = solver_.solve();
  }
  routine.results.run(row, header, &solver_);
  for (std::size_t i = 0; i < routine.targets.size(); ++i) {
    const Symbol& target = routine.targets[i];
    // A step may leave what is undetermined as it is, since the residual judges it. Nothing judges a
    // derivative.
    const bool is_undefined =
        !is_regular &&
        (&routine == &routines_[static_cast<std::size_t>(Routine::respond)] || target.kind == cell::gradient);
    (target.kind < cell::row_end ? row : header)[place_of(target, shape_)] =
        is_undefined ? kernels::not_a_number : routine.results.result(i);
  }
}

const CellProgram& HostEquations::measure_each(Cells row, Cells header) {
  errors_.run(row, header);
  return errors_;
}

}  // namespace episweep::codegen
