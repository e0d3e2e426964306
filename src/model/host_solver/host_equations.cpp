#include "host_solver/host_equations.hpp"

#include <map>

namespace episweep::codegen {
namespace {

Shape on_host(Sizes sizes) {
  sizes.differentiates = 1;  // the line search keeps its step in the tangents' cells
  return Shape(sizes);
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

// The space of the places in a linear system's solution.
constexpr int in_system = 3;
constexpr int of_singularity = 4;

struct CellMemory {
  std::array<const Number*, in_system> spaces;
  const double* solution;
  bool is_singular;
  double* results;

  static int periods() { return 0; }
  Number load(Place place, int /*period*/) const {
    if (place.space == of_singularity) return is_singular ? 1 : 0;
    return place.space == in_system ? Number(solution[place.index]) : spaces[place.space][place.index];
  }
  void store(Place place, const Number& value) const { results[place.index] = value.parts[0]; }
};

}  // namespace

CellProgram::CellProgram(const Exprs& formulas, const Shape& shape, int sides) : results_(formulas.size()) {
  std::vector<Store> stores;
  for (const Expr formula : formulas) stores.push_back({{0, static_cast<int>(stores.size())}, formula});
  tape_ = std::make_shared<const Tape>(write_tape(stores, [&](Symbol symbol) -> Place {
    if (symbol.kind == solution_kind) return {in_system, symbol.index * sides + symbol.shift};
    if (symbol.kind == singularity_kind) return {of_singularity, 0};
    return {space_of(symbol), place_of(symbol, shape)};
  }));
  registers_.resize(tape_->registers);
}

void CellProgram::run(Cells row, Cells header, Cells rule, const double* solution, bool is_singular) {
  tape_->run(registers_.data(),
             CellMemory{{row.tile, rule.tile, header.tile}, solution, is_singular, results_.data()});
}

HostEquations::HostEquations(const ModelFormulas& formulas)
    : shape_(on_host(formulas.sizes)), places_(formulas.places) {
  for (const BlockFormulas& source : formulas.blocks) {
    std::vector<DomainExit> risks;
    const Exprs risky_parts = list_risks(source.residuals, risks);
    Exprs partials;
    for (const BlockFormulas::Partial& partial : source.partials) partials.push_back(partial.value);
    CompiledBlock& compiled = blocks_.emplace_back(
        CompiledBlock{source.block,
                      source.equations,
                      source.partials,
                      risks,
                      {risky_parts, shape_},
                      {joined(joined(source.residuals, source.errors), source.scales), shape_},
                      {partials, shape_},
                      {}});
    compiled.block.operations = source.block.size * source.block.size;
    for (std::size_t index = 0; index <= source.routines.size(); ++index) {
      const PeriodFormulas& period =
          index < source.routines.size() ? source.routines.at(index) : source.linear_step;
      if (!period.results.empty())
        compiled.routines.emplace(static_cast<Routine>(index), compile(period, source.block.size));
    }
  }
}

void HostEquations::forget_pivots() {
  for (CompiledBlock& block : blocks_) {
    for (auto& [routine, compiled] : block.routines) compiled.system.forget_pivots();
  }
}

HostEquations::Compiled HostEquations::compile(const PeriodFormulas& period, int size) const {
  Exprs values;
  std::vector<Position> entries;
  for (const auto& [row, column, value] : period.matrix) {
    values.push_back(value);
    entries.push_back(period.is_transposed ? Position{column, row} : Position{row, column});
  }
  const auto sides = static_cast<int>(period.right_sides.size());
  std::vector<Position> side_entries;
  for (int side = 0; side < sides; ++side) {
    for (int row = 0; row < size; ++row) {
      if (period.right_sides[side][row].is(0)) continue;
      values.push_back(period.right_sides[side][row]);
      side_entries.push_back({row, side});
    }
  }
  std::vector<Symbol> targets;
  for (const auto& [target, value] : period.results) targets.push_back(target);
  return {{values, shape_},
          PeriodSystem({size, sides, std::move(entries), std::move(side_entries), used_unknowns(period)}),
          {values_of(period.results), shape_, sides},
          targets,
          period.needs_regular_matrix};
}

void HostEquations::run_period(Compiled& routine, const Block& block, const Stretch& at) {
  bool is_regular = true;
  if (routine.system.sides() > 0) {
    routine.entries.run(at.row, at.header, at.rule);
    const Cells sizes = at.header.from(shape_.start(cell::size) + block.first);
    is_regular = routine.system.solve(routine.entries.results(), sizes, work_);
  }
  has_met_singularity_ = has_met_singularity_ || !is_regular;
  routine.results.run(at.row, at.header, at.rule, work_.solution.data(), !is_regular);
  const std::array spaces{at.row, at.rule, at.header};
  for (std::size_t i = 0; i < routine.targets.size(); ++i) {
    const Symbol& target = routine.targets[i];
    const bool is_undefined = !is_regular && routine.needs_regular_matrix &&
                              (target.kind == cell::tangent || target.kind == cell::model);
    spaces.at(space_of(target))[codegen::place_of(target, shape_)] =
        is_undefined ? kernels::not_a_number : routine.results.result(i);
  }
}

void HostEquations::run(Routine routine, int block, Stretch stretch) {
  CompiledBlock& compiled = blocks_[block];
  const auto found = compiled.routines.find(routine);
  for (; found != compiled.routines.end() && stretch.count > 0; --stretch.count) {
    run_period(found->second, compiled.block, stretch);
    stretch.row = stretch.row.from(stretch.direction * shape_.row_size());
    stretch.rule = stretch.rule.from(stretch.direction * shape_.rule_size());
  }
}

std::optional<HostEquations::DomainExit> HostEquations::find_domain_exit(const Block& block, Cells row,
                                                                         Cells header) {
  CompiledBlock& compiled = blocks_[block.index];
  compiled.risky_parts.run(row, header);
  const auto is_number = [&](std::size_t index) { return std::isfinite(compiled.risky_parts.result(index)); };
  for (std::size_t i = 0; i < compiled.risks.size(); ++i) {
    if (!is_number(3 * i) && is_number(3 * i + 1) && is_number(3 * i + 2)) return compiled.risks[i];
  }
  return std::nullopt;
}

const CellProgram& HostEquations::find_partials(const Block& block, Cells row, Cells header) {
  blocks_[block.index].partial_values.run(row, header);
  return blocks_[block.index].partial_values;
}

const CellProgram& HostEquations::measure_each(const Block& block, Cells row, Cells header) {
  blocks_[block.index].errors.run(row, header);
  return blocks_[block.index].errors;
}

}  // namespace episweep::codegen
