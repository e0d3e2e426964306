#include "expression/tape_writer.hpp"

#include <algorithm>
#include <map>

namespace episweep {
namespace {

using kernels::Instruction;
using kernels::Periods;

// Returns how many of an instruction's fields a, b and c are registers that it reads.
int count_operands(Op op) {
  if (op == Op::store || (op >= Op::negate && op <= Op::atan)) return 1;
  return op == Op::select ? 3 : (op >= Op::add && op <= Op::equal ? 2 : 0);
}

bool has_result(Op op) { return op < Op::store || op > Op::next_period; }

// Allocates registers by each value's live range. A value from outside a loop lives until the loop's end.
int reuse_registers(std::vector<Instruction>& instructions, int values) {
  const auto count = static_cast<int>(instructions.size());
  std::vector<int> born(values, -1);
  std::vector<int> last_use(values, -1);
  for (int at = 0, loop = -1, loop_end = -1; at < count; ++at) {
    const Instruction& instruction = instructions[at];
    if (instruction.op == Op::begin_periods) std::tie(loop, loop_end) = std::pair(at, at + instruction.c);
    const auto use = [&](int value) {
      if (born[value] < 0) born[value] = at;
      last_use[value] = std::max(at, born[value] < loop ? loop_end : 0);
    };
    const std::array operands{instruction.a, instruction.b, instruction.c};
    std::for_each_n(operands.begin(), count_operands(instruction.op), use);
    if (has_result(instruction.op)) use(instruction.result);
  }
  std::vector<std::vector<int>> ending_at(count);
  for (int value = 0; value < values; ++value) ending_at[last_use[value]].push_back(value);

  std::vector<int> register_of(values);
  std::vector<int> free;
  int registers = 0;
  for (int at = 0; at < count; ++at) {
    Instruction& instruction = instructions[at];
    if (has_result(instruction.op) && born[instruction.result] == at) {
      if (free.empty()) free.push_back(registers++);
      register_of[instruction.result] = free.back();
      free.pop_back();
    }
    const std::array operands{&instruction.a, &instruction.b, &instruction.c};
    std::for_each_n(operands.begin(), count_operands(instruction.op),
                    [&](int* operand) { *operand = register_of[*operand]; });
    if (has_result(instruction.op)) instruction.result = register_of[instruction.result];
    for (const int value : ending_at[at]) free.push_back(register_of[value]);
  }
  return std::max(1, registers);
}

class TapeWriter {
 public:
  TapeWriter(const std::function<Place(Symbol)>& place_of, int first_time)
      : place_of_(place_of), first_time_(first_time) {}

  Tape write(std::span<const Store> stores) {
    Exprs roots;
    std::unordered_set<int> outside;
    std::vector<Store> paths;
    for (const Store& store : stores) {
      roots.push_back(store.value);
      if (store.in_each_period) {
        paths.push_back(store);
        continue;
      }
      outside.insert(store.value.id);
      targets_.emplace(store.value.id, store.place);
    }
    for (const auto& [depth, round] : divide_into_rounds(roots, outside)) {
      for (const auto& [periods, reductions] : round.loops) write_loop(periods, reductions);
      for (const Expr part : round.others) finish(part, compute(part, values_));
    }
    if (!paths.empty()) write_paths(paths);
    const int registers = reuse_registers(instructions_, value_count_);
    return {std::move(instructions_), registers};
  }

 private:
  using Values = std::unordered_map<int, int>;  // by node

  // A round holds what can be worked out once the reductions of the earlier rounds are known.
  struct Round {
    std::map<Periods, Exprs> loops;
    Exprs others;
  };

  // A fold holds the running state of one reduction within a loop.
  struct Fold {
    int value;
    int time;  // of an extreme
  };

  // Outside a function of a path, a part that changes with time is a number like any other.
  static std::map<int, Round> divide_into_rounds(const Exprs& roots, std::unordered_set<int> outside) {
    const Exprs parts = parts_of(roots);
    std::for_each(parts.rbegin(), parts.rend(), [&](Expr part) {
      const Node node = part.node();
      if (!is_reduction(node.op) && outside.contains(part.id))
        outside.insert(node.operands.begin(), node.operands.end());
    });
    std::map<int, Round> rounds;
    std::unordered_map<int, int> depths{{-1, 0}};
    for (const Expr part : parts) {
      const Node node = part.node();
      int depth = 0;
      for (const int operand : node.operands) depth = std::max(depth, depths.at(operand));
      depths[part.id] = depth += is_reduction(node.op) ? 1 : 0;
      const Periods periods =
          node.op == Op::first ? Periods::first : (node.op == Op::last ? Periods::last : Periods::all);
      if (is_reduction(node.op)) {
        rounds[depth].loops[periods].push_back(part);
      } else if (node.timed == 0 || outside.contains(part.id)) {
        rounds[depth].others.push_back(part);
      }
    }
    return rounds;
  }

  int add(Op op, int a = 0, int b = 0, int c = 0) {
    instructions_.push_back({op, value_count_, a, b, c});
    return value_count_++;
  }
  int constant(double value) {
    instructions_.push_back({.op = Op::constant, .result = value_count_, .value = value});
    return value_count_++;
  }
  void update(int value, Op op, int a, int b, int c = 0) { instructions_.push_back({op, value, a, b, c}); }

  int compute(Expr part, const Values& known) {
    const Node node = part.node();
    if (node.op == Op::constant) return constant(node.value);
    if (node.op == Op::symbol) {
      const Place place = place_of_(node.symbol);
      return add(Op::symbol, 0, place.space, place.index);
    }
    const auto operand = [&](int which) {
      return node.operands.at(which) < 0 ? 0 : known.at(node.operands.at(which));
    };
    return add(node.op, operand(0), operand(1), operand(2));
  }

  void finish(Expr part, int value) {
    values_[part.id] = value;
    for (auto [target, end] = targets_.equal_range(part.id); target != end; ++target)
      instructions_.push_back({Op::store, 0, value, target->second.space, target->second.index});
  }

  static bool is_date(Op op) { return op == Op::time_of_lowest || op == Op::time_of_highest; }
  static bool seeks_highest(Op op) { return op == Op::highest || op == Op::time_of_highest; }

  Fold begin_fold(Op op) {
    const double start =
        op == Op::at ? kernels::not_a_number : (seeks_highest(op) ? -kernels::infinity : kernels::infinity);
    return {constant(op == Op::sum || op == Op::mean ? 0 : start), is_date(op) ? constant(first_time_) : 0};
  }

  // Of equal extremes the first is kept. `first` and `last` are the minimum over a loop of one period.
  void fold(Expr reduction, const Fold& kept, int value, int time) {
    const Op op = reduction.node().op;
    if (op == Op::sum || op == Op::mean) return update(kept.value, Op::add, kept.value, value);
    if (op == Op::at)
      return update(kept.value, Op::select, add(Op::equal, time, values_.at(reduction.operand(1).id)), value,
                    kept.value);
    if (is_date(op))
      update(kept.time, Op::select,
             seeks_highest(op) ? add(Op::less, kept.value, value) : add(Op::less, value, kept.value), time,
             kept.time);
    update(kept.value, seeks_highest(op) ? Op::max : Op::min, value, kept.value);
  }

  int end_fold(Op op, const Fold& kept) {
    const int count = add(Op::period_count);
    int result = op == Op::mean ? add(Op::divide, kept.value, count) : kept.value;
    if (is_date(op)) result = add(Op::select, add(Op::equal, kept.value, kept.value), kept.time, kept.value);
    return add(Op::select, count, result, constant(kernels::not_a_number));
  }

  // Writes the parts of a path that change with time, each once in a loop.
  int compute_in_loop(Expr path, Values& known) {
    Exprs open{path};
    while (!open.empty()) {
      const Expr part = open.back();
      const std::size_t height = open.size();
      if (part.node().timed == 0) known[part.id] = values_.at(part.id);
      for (int which = 0; which < 3 && !known.contains(part.id); ++which) {
        if (part.operand(which).id >= 0 && !known.contains(part.operand(which).id))
          open.push_back(part.operand(which));
      }
      if (open.size() > height) continue;
      if (!known.contains(part.id)) known.emplace(part.id, compute(part, known));
      open.pop_back();
    }
    return known.at(path.id);
  }

  void end_loop(std::size_t start) {
    instructions_[start].c = static_cast<int>(instructions_.size() - start);
    instructions_.push_back({.op = Op::next_period, .c = instructions_[start].c});
  }

  void write_paths(const std::vector<Store>& paths) {
    const std::size_t start = instructions_.size();
    instructions_.push_back({.op = Op::begin_periods, .b = static_cast<int>(Periods::all)});
    Values known;
    for (const Store& path : paths) {
      const int value = compute_in_loop(path.value, known);
      instructions_.push_back({Op::store, 0, value, path.place.space, path.place.index});
    }
    end_loop(start);
  }

  void write_loop(Periods periods, const Exprs& reductions) {
    std::vector<Fold> folds;
    for (const Expr reduction : reductions) folds.push_back(begin_fold(reduction.node().op));
    const bool needs_time = std::ranges::any_of(
        reductions, [](Expr reduction) { return reduction.node().op >= Op::time_of_lowest; });
    const int first_time = needs_time ? constant(first_time_) : 0;
    const std::size_t start = instructions_.size();
    instructions_.push_back({.op = Op::begin_periods, .b = static_cast<int>(periods)});
    const int time = needs_time ? add(Op::add, add(Op::period), first_time) : 0;
    Values known;
    for (std::size_t i = 0; i < reductions.size(); ++i)
      fold(reductions[i], folds[i], compute_in_loop(reductions[i].operand(0), known), time);
    end_loop(start);
    for (std::size_t i = 0; i < reductions.size(); ++i)
      finish(reductions[i], end_fold(reductions[i].node().op, folds[i]));
  }

  const std::function<Place(Symbol)>& place_of_;
  int first_time_;
  std::multimap<int, Place> targets_;  // by node
  Values values_;                      // of the parts that are outside the loops
  std::vector<Instruction> instructions_;
  int value_count_ = 0;
};

}  // namespace

Tape write_tape(std::span<const Store> stores, const std::function<Place(Symbol)>& place_of, int first_time) {
  return TapeWriter(place_of, first_time).write(stores);
}

}  // namespace episweep
