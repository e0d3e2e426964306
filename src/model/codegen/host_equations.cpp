#include "codegen/host_equations.hpp"

#include <map>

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

Exprs list_risks(const Exprs& residuals, std::vector<HostEquations::DomainExit>& risks) {
  using kernels::perfect_foresight::Operation;
  const std::map<Op, Operation> operations{{Op::log, Operation::logarithm},
                                           {Op::sqrt, Operation::square_root},
                                           {Op::power, Operation::power},
                                           {Op::divide, Operation::division}};
  Exprs parts;
  for (int equation = 0; equation < std::ssize(residuals); ++equation) {
    for (const Expr part : parts_of(residuals[equation])) {
      if (!operations.contains(part.node().op)) continue;
      risks.push_back({equation, operations.at(part.node().op)});
      parts.insert(parts.end(), {part, part.operand(0), part.operand(part.operand(1).id < 0 ? 0 : 1)});
    }
  }
  return parts;
}

// Of a place.
enum Space : int { in_row, in_header, in_system };

struct CellMemory {
  std::array<const Number*, 2> spaces;
  const double* solution;
  double* results;

  static int periods() { return 0; }
  Number load(Place place, int /*period*/) const {
    return place.space == in_system ? Number(solution[place.index]) : spaces[place.space][place.index];
  }
  void store(Place place, const Number& value) const { results[place.index] = value.parts[0]; }
};

}  // namespace

CellProgram::CellProgram(const Exprs& formulas, const kernels::perfect_foresight::Shape& shape, int sides)
    : results_(formulas.size()) {
  std::vector<Store> stores;
  for (const Expr formula : formulas) stores.push_back({{0, static_cast<int>(stores.size())}, formula});
  tape_ = std::make_shared<const Tape>(write_tape(stores, [&](Symbol symbol) -> Place {
    if (symbol.kind == solution_kind) return {in_system, symbol.index * sides + symbol.shift};
    return {symbol.kind < cell::row_end ? in_row : in_header, place_of(symbol, shape)};
  }));
  registers_.resize(tape_->registers);
}

void CellProgram::run(Cells row, Cells header, const double* solution) {
  tape_->run(registers_.data(), CellMemory{{&row[0], &header[0]}, solution, results_.data()});
}

HostEquations::HostEquations(const ModelFormulas& formulas)
    : shape_(on_host(formulas.sizes)),
      errors_(joined(joined(formulas.residuals, formulas.errors), formulas.scales), shape_),
      risky_parts_(list_risks(formulas.residuals, risks_), shape_),
      slopes_(formulas.slopes, shape_),
      slope_places_(formulas.slope_places) {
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
  return {{entries, shape_},
          places,
          sides,
          period.matrix.size(),
          {shape_.variables, {places.begin(), places.begin() + std::ssize(period.matrix)}},
          {results, shape_, sides},
          targets,
          period.needs_regular_matrix};
}

// Where the matrix is singular, this leaves the last of the unknowns that could move at 0.
bool HostEquations::solve_densely(const Compiled& routine, Cells header) {
  const auto cells = static_cast<std::size_t>(LinearSystem::scratch_size(shape_.variables, routine.sides));
  system_.resize(std::max(system_.size(), cells));
  const LinearSystem system({system_.data()}, shape_.variables, routine.sides);
  system.clear();
  for (std::size_t i = 0; i < routine.places.size(); ++i)
    system.at(routine.places[i].first, routine.places[i].second) = routine.system.result(i);
  const bool is_regular = any(system.solve(header.from(shape_.start(cell::size)), 0));
  for (int i = 0; i < std::ssize(solution_); ++i)
    solution_[i] = system.solution(i / routine.sides, i % routine.sides).parts[0];
  return is_regular;
}

bool HostEquations::solve(Compiled& routine, Cells header) {
  constexpr int fewest_for_sparse = 20;
  const int count = shape_.variables;
  solution_.resize(static_cast<std::size_t>(count) * routine.sides);
  sizes_.resize(count);
  for (int i = 0; i < count; ++i) sizes_[i] = header[shape_.start(cell::size) + i].parts[0];
  if (count < fewest_for_sparse ||
      !routine.factors.factor(routine.system.results().first(routine.matrix_entries), sizes_))
    return solve_densely(routine, header);
  sides_.assign(solution_.size(), 0);
  for (std::size_t i = routine.matrix_entries; i < routine.places.size(); ++i)
    sides_[routine.places[i].first * routine.sides + routine.places[i].second - count] =
        routine.system.result(i);
  routine.factors.solve(sides_, routine.sides, solution_);
  return true;
}

void HostEquations::run(Compiled& routine, Cells row, Cells header) {
  if (routine.sides > 0) routine.system.run(row, header);
  const bool is_regular = routine.sides == 0 || solve(routine, header);
  has_met_singularity_ = has_met_singularity_ || !is_regular;
  routine.results.run(row, header, solution_.data());
  for (std::size_t i = 0; i < routine.targets.size(); ++i) {
    const Symbol& target = routine.targets[i];
    const bool is_undefined = !is_regular && routine.needs_regular_matrix &&
                              (target.kind == cell::tangent || target.kind == cell::gradient);
    (target.kind < cell::row_end ? row : header)[place_of(target, shape_)] =
        is_undefined ? kernels::not_a_number : routine.results.result(i);
  }
}

std::optional<HostEquations::DomainExit> HostEquations::find_domain_exit(Cells row, Cells header) {
  risky_parts_.run(row, header);
  const auto is_number = [&](std::size_t index) { return std::isfinite(risky_parts_.result(index)); };
  for (std::size_t i = 0; i < risks_.size(); ++i) {
    if (!is_number(3 * i) && is_number(3 * i + 1) && is_number(3 * i + 2)) return risks_[i];
  }
  return std::nullopt;
}

const CellProgram& HostEquations::measure_each(Cells row, Cells header) {
  errors_.run(row, header);
  return errors_;
}

}  // namespace episweep::codegen
