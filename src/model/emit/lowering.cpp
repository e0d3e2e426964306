#include "emit/lowering.hpp"

#include <algorithm>
#include <cassert>
#include <unordered_set>

#include "emit/unrolling.hpp"

namespace episweep::codegen {
namespace {

void rewrite_values(Results& results, const Rebuild& rebuild) {
  if (results.empty()) return;
  const Exprs values = rewrite(values_of(results), *results[0].value.graph, rebuild);
  for (std::size_t i = 0; i < results.size(); ++i) results[i].value = values[i];
}

EliminationPlan plan_for(const PeriodFormulas& period, std::span<const Pivot> chosen) {
  std::vector<Position> entries;
  for (const auto& [row, column, value] : period.matrix) entries.push_back({row, column});
  std::vector<Pivot> pivots(chosen.begin(), chosen.end());
  for (Pivot& pivot : pivots) pivot.may_vanish = pivot.may_vanish && !period.needs_regular_matrix;
  EliminationPlan plan(entries, pivots, static_cast<int>(period.right_sides.size()), period.is_transposed);
  plan.solve_only_for(used_unknowns(period));
  return plan;
}

LoweredRoutine lower_routine(const PeriodFormulas& period, std::span<const Pivot> pivots,
                             int first_variable) {
  // Past `most_nodes`, tables are as fast as straight code, which no longer fits in the processor's caches.
  // The second limit only saves trying what is sure to be too large.
  constexpr std::size_t most_nodes = 12'000;
  constexpr std::size_t most_multiplications = 200'000;
  if (period.right_sides.empty()) return {period.results};
  const EliminationPlan plan = plan_for(period, pivots);
  if (plan.multiplications < most_multiplications) {
    if (auto results = unroll(period, plan, first_variable, most_nodes + 10 * pivots.size()))
      return {std::move(*results)};
  }
  LoweredRoutine routine{period.results, plan, {}, first_variable};
  for (const auto& [row, column, value] : period.matrix)
    routine.entries.push_back({{system_kind, plan.matrix_cell({row, column})}, value});
  for (int side = 0; side < plan.sides; ++side) {
    for (int index = 0; index < plan.size; ++index) {
      const Expr value = period.right_sides[side][index];
      if (!value.is(0)) routine.entries.push_back({{system_kind, plan.side_cell(index, side)}, value});
    }
  }
  rewrite_values(routine.results, [&](Expr part, const std::array<Expr, 3>& /*operands*/) -> Expr {
    const Node node = part.node();
    if (node.op != Op::symbol) return {};
    const auto in_cell = [&](int index) { return part.graph->symbol({system_kind, index}, true); };
    // The executor leaves each pivot's reciprocal in its cell, or 0 where it has vanished.
    if (node.symbol.kind == singularity_kind)
      return has_vanished_pivot(plan, *part.graph, [&](int k) { return in_cell(k * plan.size + k); });
    if (node.symbol.kind != solution_kind) return {};
    return in_cell(plan.solution_cell(node.symbol.index, node.symbol.shift));
  });
  return routine;
}

// The variables below `end` are the same in every period, and so is what follows from them alone.
void mark_as_constant(Results& results, int end) {
  rewrite_values(results, [&](Expr part, const std::array<Expr, 3>& /*operands*/) -> Expr {
    const Node node = part.node();
    const bool is_constant = node.op == Op::symbol && node.symbol.kind == cell::value &&
                             node.symbol.index < end && node.symbol.shift == 0;
    return is_constant ? part.graph->symbol(node.symbol) : Expr{};
  });
}

// A step is taken from the values at which its period was eliminated, so a call on those alone need not be
// made again. Takes such calls out of the step, and returns them.
Results hoist_calls(Results& step) {
  std::unordered_set<int> moving;  // the parts that depend on another period
  const auto is_moving = [&](int id) { return moving.contains(id); };
  Results calls;
  rewrite_values(step, [&](Expr part, const std::array<Expr, 3>& /*operands*/) -> Expr {
    const Node node = part.node();
    const bool is_shifted = node.op == Op::symbol && node.symbol.shift != 0;
    if (is_shifted || std::ranges::any_of(node.operands, is_moving)) moving.insert(part.id);
    if (!is_call(node.op) || node.timed == 0 || is_moving(part.id)) return {};
    calls.push_back({{cell::call, static_cast<int>(calls.size())}, part});
    return part.graph->symbol(calls.back().target, true);
  });
  return calls;
}

// Moves what is the same in every period into the header, where one routine works it out.
class Constants {
 public:
  void hoist_from(Results& results) {
    const std::unordered_set<int> used = used_over_time(values_of(results));
    rewrite_values(results, [&](Expr part, const std::array<Expr, 3>& /*operands*/) -> Expr {
      if (part.node().timed != 0) return {};
      const bool is_variable = part.node().op == Op::symbol && part.node().symbol.kind == cell::value;
      if ((part.node().op <= Op::symbol && !is_variable) || !used.contains(part.id)) return part;
      const auto [known, is_new] = places_.try_emplace(part.id, found.size());
      if (is_new) found.push_back({{cell::constant, known->second}, part});
      return part.graph->symbol({cell::constant, known->second});
    });
  }

  Results found;

 private:
  std::unordered_map<int, int> places_;  // by node
};

std::size_t count_operations(const LoweredRoutine& routine) {
  std::size_t count = routine.system ? 2 * routine.system->multiplications : 0;
  for (const Results* results : {&routine.entries, &routine.results}) {
    for (const Expr part : parts_of(values_of(*results)))
      count += part.node().op > Op::symbol ? operations_in(part.node().op) : 0;
  }
  return count;
}

LoweredRoutine& routine_of(LoweredModel::Routines& all, Routine which) {
  return all.at(static_cast<std::size_t>(which));
}
Results& first_formulas(LoweredRoutine& routine) {
  return routine.system ? routine.entries : routine.results;
}

void add_block(LoweredModel& model, const BlockFormulas& formulas, const Tuning& tuning,
               Constants& constants) {
  Block& block = model.blocks.emplace_back(formulas.block);
  block.rough_steps = block.index < std::ssize(tuning.rough_steps) ? tuning.rough_steps[block.index] : 0;
  LoweredModel::Routines& routines = model.routines.emplace_back();
  const int constant_variables =
      block.index > 0 && model.blocks[0].method == Method::newton_once ? model.blocks[0].size : 0;
  for (std::size_t index = 0; index < routines.size(); ++index) {
    LoweredRoutine& routine = routines.at(index) = lower_routine(
        formulas.routines.at(index), std::span(tuning.pivots).subspan(block.first, block.size), block.first);
    if (tuning.choices.needs_stacking)
      std::erase_if(routine.results, [](const auto& result) { return result.target.kind == cell::singular; });
    for (Results* results : {&routine.entries, &routine.results}) {
      if (constant_variables > 0) mark_as_constant(*results, constant_variables);
    }
  }
  if (LoweredRoutine& eliminate = routine_of(routines, Routine::eliminate); !eliminate.results.empty()) {
    const Results calls = hoist_calls(first_formulas(routine_of(routines, Routine::step)));
    std::ranges::copy(calls, std::back_inserter(first_formulas(eliminate)));
    model.sizes.calls = std::max(model.sizes.calls, static_cast<int>(calls.size()));
  }
  for (LoweredRoutine& routine : routines) {
    constants.hoist_from(routine.entries);
    constants.hoist_from(routine.results);
    model.operations += count_operations(routine);
  }
  for (const Routine routine : {Routine::assign, Routine::eliminate, Routine::step})
    block.operations += 1 + static_cast<int>(count_operations(routine_of(routines, routine)));
}

}  // namespace

bool LoweredModel::is_unrolled() const {
  return std::ranges::all_of(routines, [](const Routines& of_block) {
    return std::ranges::none_of(of_block,
                                [](const LoweredRoutine& routine) { return routine.system.has_value(); });
  });
}

// A call is slow, and may take all of the registers, so those come first. Then each value comes just before
// it is needed.
Exprs order_for_registers(const Exprs& roots) {
  Exprs stack(roots.rbegin(), roots.rend());
  for (const Expr part : parts_of(roots)) {
    if (is_call(part.node().op)) stack.push_back(part);
  }
  Exprs ordered;
  std::unordered_set<int> done{-1};
  while (!stack.empty()) {
    const Expr part = stack.back();
    const std::size_t height = stack.size();
    for (int which = 2; which >= 0; --which) {
      if (!done.contains(part.operand(which).id)) stack.push_back(part.operand(which));
    }
    if (stack.size() > height) continue;
    stack.pop_back();
    if (done.insert(part.id).second && part.node().op > Op::symbol) ordered.push_back(part);
  }
  return ordered;
}

LoweredModel lower(const ModelFormulas& formulas, const Tuning& tuning) {
  assert(std::ssize(tuning.pivots) == formulas.sizes.variables);
  LoweredModel model{.sizes = formulas.sizes, .places = formulas.places};
  model.sizes.marches = tuning.choices.marches ? 1 : 0;
  model.sizes.anchored = tuning.choices.is_anchored ? 1 : 0;
  model.sizes.starts_nearby = tuning.choices.is_anchored || tuning.anchor.empty() ? 0 : 1;
  model.sizes.rough_blocks = static_cast<int>(tuning.rough_steps.size());
  if (tuning.choices.needs_stacking) model.sizes.tests_roots = 0;
  Constants constants;
  for (const BlockFormulas& block : formulas.blocks) add_block(model, block, tuning, constants);
  model.sizes.constants = static_cast<int>(constants.found.size());
  routine_of(model.routines[0], Routine::find_constants).results = std::move(constants.found);
  return model;
}

}  // namespace episweep::codegen
