#include "emit/table_writer.hpp"

#include <algorithm>
#include <cstring>
#include <map>
#include <unordered_map>

namespace episweep::codegen {
namespace {

using kernels::interpreted::Space;
namespace interpreted = kernels::interpreted;

// Where the header's further cells are: each literal number, the cells of a linear system, and registers.
struct TableCells {
  Shape shape;
  std::unordered_map<int, int> literals = {};  // by node
  int system = 0;
  int registers = 0;
  int end = 0;

  Place of(Symbol symbol) const {
    if (symbol.kind == system_kind) return {Space::in_header, system + symbol.index};
    return {space_of(symbol), place_of(symbol, shape)};
  }
};

struct Operation {
  Op op;
  Expr part;
  std::array<Expr, 3> operands;
};

// A processor mispredicts nearly every jump to another kind of instruction, so those of a kind are brought
// together. Each run looks only a little ahead, or the values would no longer stay in the nearest cache.
void put_in_runs(std::vector<Operation>& operations) {
  constexpr std::size_t most_ahead = 512;
  std::unordered_map<int, std::vector<std::size_t>> readers;  // by node, while it is not worked out
  std::vector<int> lacking(operations.size());
  std::map<Op, std::vector<std::size_t>> ready;
  std::vector<Operation> ordered;
  for (std::size_t seen = 0; ordered.size() < operations.size();) {
    for (; seen < std::min(operations.size(), ordered.size() + most_ahead); ++seen) {
      for (const Expr operand : operations[seen].operands) {
        if (readers.contains(operand.id)) readers[operand.id].push_back(seen), ++lacking[seen];
      }
      readers[operations[seen].part.id];
      if (lacking[seen] == 0) ready[operations[seen].op].push_back(seen);
    }
    std::vector<std::size_t>& run =
        std::ranges::max_element(ready, {}, [](const auto& kind) { return kind.second.size(); })->second;
    for (std::size_t next = 0; next < run.size(); ++next) {  // NOLINT(modernize-loop-convert): it grows
      const auto waiting = readers.extract(ordered.emplace_back(operations[run[next]]).part.id);
      for (const std::size_t reader : waiting.mapped()) {
        if (--lacking[reader] == 0) ready[operations[reader].op].push_back(reader);
      }
    }
    run.clear();
  }
  operations = std::move(ordered);
}

// Unlike a formula's tape, it reads the header's cells where they are, fuses its products, and stores nothing
// until all is read.
class RoutineTape {
 public:
  RoutineTape(const Results& results, TableCells& cells, std::vector<kernels::Instruction>& tape)
      : cells_(cells), tape_(tape), next_register_(cells.registers) {
    const Exprs parts = order_for_registers(values_of(results));
    for (const Expr part : parts) {
      for (const int operand : part.node().operands) ++uses_[operand];
    }
    for (const PeriodFormulas::Result& result : results) ++uses_[result.value.id];
    std::vector<Operation> operations = choose_operations(parts);
    put_in_runs(operations);
    for (const Expr part : parts_of(values_of(results))) {
      if (part.node().op == Op::symbol) cell_of(part);
    }
    for (const Operation& operation : operations) add(operation);
    for (const auto& [target, value] : results) {
      const Place place = cells_.of(target);
      tape_.push_back({Op::store, 0, cell_of(value), place.space, place.index});
    }
    cells_.end = std::max(cells_.end, next_register_);
  }

 private:
  int take_register(Expr part) {
    if (free_.empty()) free_.push_back(next_register_++);
    const int taken = held_[part.id] = free_.back();
    free_.pop_back();
    return taken;
  }

  int cell_of(Expr part) {
    if (part.id < 0) return 0;
    if (const auto known = held_.find(part.id); known != held_.end()) return known->second;
    if (part.is_constant()) return cells_.literals.at(part.id);
    const Place place = cells_.of(part.node().symbol);
    if (place.space == Space::in_header) return place.index;
    return tape_
        .emplace_back(kernels::Instruction{Op::symbol, take_register(part), 0, place.space, place.index})
        .result;
  }

  // A product that only a sum uses is fused with it.
  std::vector<Operation> choose_operations(const Exprs& parts) {
    static const std::map<Op, Op> quick{
        {Op::log, Op::quick_log}, {Op::exp, Op::quick_exp}, {Op::power, Op::quick_power}};
    std::vector<Operation> operations;
    for (const Expr part : parts) {
      const Op op = part.node().op;
      Operation operation{
          quick.contains(op) ? quick.at(op) : op, part, {part.operand(0), part.operand(1), part.operand(2)}};
      for (int which = 1; which >= 0 && (operation.op == Op::add || operation.op == Op::subtract); --which) {
        const Expr product = part.operand(which);
        if (product.node().op != Op::multiply || uses_[product.id] != 1) continue;
        operation.op =
            op == Op::add ? Op::multiply_add : (which == 0 ? Op::multiply_subtract : Op::subtract_product);
        operation.operands = {product.operand(0), product.operand(1), part.operand(1 - which)};
        uses_[product.id] = 0;
      }
      operations.push_back(operation);
    }
    std::erase_if(operations, [&](const Operation& operation) { return uses_[operation.part.id] == 0; });
    return operations;
  }

  void add(const Operation& operation) {
    const std::array cells{cell_of(operation.operands[0]), cell_of(operation.operands[1]),
                           cell_of(operation.operands[2])};
    for (const Expr operand : operation.operands) {
      if (held_.contains(operand.id) && --uses_[operand.id] == 0) free_.push_back(held_.at(operand.id));
    }
    tape_.push_back({operation.op, take_register(operation.part), cells[0], cells[1], cells[2]});
  }

  TableCells& cells_;
  std::vector<kernels::Instruction>& tape_;
  std::unordered_map<int, int> uses_;  // those that are left, by node
  std::unordered_map<int, int> held_;  // registers, by node
  std::vector<int> free_;
  int next_register_;
};

class TableWriter {
 public:
  explicit TableWriter(const LoweredModel& model) : model_(model), cells_{Shape(model.sizes)} {
    cells_.system = cells_.shape.start(cell::header_end);
    int system_cells = 0;
    for (const LoweredModel::Routines& routines : model.routines) {
      for (const LoweredRoutine& routine : routines) {
        add_literals(routine.entries);
        add_literals(routine.results);
        if (routine.system) system_cells = std::max(system_cells, routine.system->count_cells());
      }
    }
    cells_.end = cells_.registers = cells_.system + system_cells;
  }

  InterpretedModel write() {
    interpreted::ModelTable head{cells_.shape};
    append_ints(written_.tables, std::span(&head, 1));
    head.blocks_at = append_ints(written_.tables, std::span(model_.blocks));
    head.places_at = append_ints(written_.tables, std::span(model_.places));
    std::vector<interpreted::RoutineTable> routines;
    for (const LoweredModel::Routines& routines_of_block : model_.routines) {
      for (const LoweredRoutine& routine : routines_of_block) {
        interpreted::RoutineTable& table = routines.emplace_back();
        if (routine.system) table = {add_tape(routine.entries), add_system(routine), {}};
        table.after = add_tape(routine.results);
      }
    }
    // The literals' instructions come just before those of the first routine, which finds the constants.
    static_assert(static_cast<int>(Routine::find_constants) == 0);
    routines[0].after.first = 0;
    head.routines_at = append_ints(written_.tables, std::span(routines));
    Sizes sizes = model_.sizes;
    sizes.rough_blocks = 0;
    sizes.constants += cells_.end - cells_.shape.start(cell::header_end);
    head.shape = Shape(sizes);
    std::memcpy(written_.tables.data(), &head, sizeof(head));
    return std::move(written_);
  }

 private:
  void add_literals(const Results& results) {
    for (const Expr part : parts_of(values_of(results))) {
      if (part.is_constant() && cells_.literals.try_emplace(part.id, cells_.system).second)
        written_.instructions.push_back(
            {.op = Op::constant, .result = cells_.system++, .value = part.node().value});
    }
  }

  kernels::TapeRange add_tape(const Results& results) {
    const auto first = static_cast<int>(written_.instructions.size());
    const RoutineTape tape(results, cells_, written_.instructions);
    return {first, static_cast<int>(written_.instructions.size())};
  }

  int add_system(const LoweredRoutine& routine) {
    const int first_size = cells_.shape.start(cell::size) + routine.first_variable;
    return routine.system->append_to(written_.tables, cells_.system, first_size);
  }

  const LoweredModel& model_;
  TableCells cells_;
  InterpretedModel written_;
};

}  // namespace

InterpretedModel write_tables(const LoweredModel& model) { return TableWriter(model).write(); }

}  // namespace episweep::codegen
