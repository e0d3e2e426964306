#include "codegen/code_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <unordered_set>

#include "codegen/routine_writer.hpp"
#include "support/limits.hpp"

namespace episweep::codegen {
namespace {

using Results = std::vector<PeriodFormulas::Result>;

void rewrite_values(Results& results, Graph& graph, const Rebuild& rebuild) {
  const Exprs values = rewrite(values_of(results), graph, rebuild);
  for (std::size_t i = 0; i < results.size(); ++i) results[i].value = values[i];
}

// A step is taken from the values at which its period was eliminated, so a call on those alone need not be
// made again. Takes such calls out of the step, and returns them.
Results hoist_calls(Results& step) {
  Graph& graph = *step.at(0).value.graph;
  std::unordered_set<int> moving;  // the parts that depend on another period
  const auto is_moving = [&](int id) { return moving.contains(id); };
  Results calls;
  rewrite_values(step, graph, [&](Expr part, const std::array<Expr, 3>& /*operands*/) -> Expr {
    const Node node = part.node();
    const bool is_shifted = node.op == Op::symbol && node.symbol.shift != 0;
    if (is_shifted || std::ranges::any_of(node.operands, is_moving)) moving.insert(part.id);
    if (!is_call(node.op) || node.timed == 0 || is_moving(part.id)) return {};
    calls.push_back({{cell::call, static_cast<int>(calls.size())}, part});
    return graph.symbol(calls.back().target, true);
  });
  return calls;
}

// Moves what is the same in every period to `constants`.
void hoist_constants(Results& results, Results& constants) {
  if (results.empty()) return;
  const Exprs roots = values_of(results);
  Graph& graph = *roots[0].graph;
  const std::unordered_set<int> used = used_over_time(roots);
  rewrite_values(results, graph, [&](Expr part, const std::array<Expr, 3>& /*operands*/) -> Expr {
    if (part.node().timed != 0) return {};
    if (part.node().op <= Op::symbol || !used.contains(part.id)) return part;
    auto known = std::find_if(constants.begin(), constants.end(),
                              [&](const PeriodFormulas::Result& own) { return own.value == part; });
    if (known == constants.end())
      known = constants.insert(known, {{cell::constant, static_cast<int>(constants.size())}, part});
    return graph.symbol(known->target);
  });
}

std::string write_equations(const kernels::perfect_foresight::Sizes& sizes) {
  const auto numbers = std::bit_cast<std::array<int, sizeof(sizes) / sizeof(int)>>(sizes);
  std::string text = fmt::format(
      "struct Equations {{\n"
      "  static EPISWEEP_INLINE constexpr Shape shape() {{\n    constexpr Shape own(Sizes{{{}}});\n    "
      "return own;\n  }}\n"
      "  template <class N>\n"
      "  static EPISWEEP_INLINE void run(Routine routine, Scratch<N> row, Scratch<N> header) {{\n",
      fmt::join(numbers, ", "));
  for (int number = 0; number < static_cast<int>(Routine::count); ++number)
    text += fmt::format(
        "    if (static_cast<int>(routine) == {0}) routine_{0}(raw_cells(row), raw_cells(header));\n",
        number);
  return text + "  }\n};\n";
}

}  // namespace

std::optional<GeneratedCode> write_code(const ModelFormulas& formulas, const std::vector<Pivot>& pivots) {
  constexpr std::size_t most_nodes = 4 * limits::model_operations;
  constexpr std::size_t most_for_rough_start = 20'000;
  if (pivots.empty()) return std::nullopt;
  std::vector<Results> routines;
  Results constants;
  for (const PeriodFormulas& period : formulas.routines) {
    std::optional<Results> results = unroll(period, pivots, most_nodes);
    if (!results) return std::nullopt;
    routines.push_back(std::move(*results));
  }
  const auto routine_for = [&](Routine which) -> Results& {
    return routines[static_cast<std::size_t>(which)];
  };
  const Results& calls = routine_for(Routine::keep_calls) = hoist_calls(routine_for(Routine::step));
  std::ranges::copy(calls, std::back_inserter(routine_for(Routine::eliminate)));
  for (Results& results : routines) hoist_constants(results, constants);
  GeneratedCode code{
      formulas.sizes,
      "#include \"perfect_foresight/numbers.hpp\"\n#include \"perfect_foresight/shape.hpp\"\n\nnamespace "
      "episweep::kernels::perfect_foresight {\n\n"};
  code.sizes.constants = static_cast<int>(constants.size());
  code.sizes.calls = static_cast<int>(calls.size());
  routine_for(Routine::find_constants) = std::move(constants);
  const kernels::perfect_foresight::Shape shape(code.sizes);
  for (int number = 0; number < std::ssize(routines); ++number) {
    const WrittenRoutine routine = write_routine(number, routines[number], shape);
    code.text += routine.text;
    code.operations += routine.operations;
    code.sizes.constants = std::max(code.sizes.constants, shape.constants + routine.spare_cells);
    if (number == static_cast<int>(Routine::eliminate) || number == static_cast<int>(Routine::step))
      code.sizes.operations += routine.operations;
  }
  if (code.operations > limits::model_operations) return std::nullopt;
  // A rough start takes half as long again to compile, which a large model's user would notice.
  if (code.operations > most_for_rough_start) code.sizes.rough_steps = 0;
  code.text += write_equations(code.sizes) + "\n}\n\n#include \"perfect_foresight/entry.hpp\"\n";
  return code;
}

}  // namespace episweep::codegen
