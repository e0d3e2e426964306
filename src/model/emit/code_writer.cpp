#include "emit/code_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "emit/routine_writer.hpp"

namespace episweep::codegen {
namespace {

std::string write_lookups(const LoweredModel& model, const Sizes& sizes) {
  const auto numbers = std::bit_cast<std::array<int, sizeof(sizes) / sizeof(int)>>(sizes);
  std::string text = fmt::format(
      "  static EPISWEEP_INLINE constexpr Shape shape() {{\n    constexpr Shape shape(Sizes{{{}}});\n    "
      "return shape;\n  }}\n  static EPISWEEP_INLINE Block block(int index) {{\n",
      fmt::join(numbers, ", "));
  for (const Block& block : model.blocks)
    text += fmt::format("    if ({}) return {{{}, {}, {}, Method({}), {}, {}, {}, {}}};\n",
                        block.index + 1 == sizes.blocks ? "true" : fmt::format("index == {}", block.index),
                        block.index, block.first, block.size, static_cast<int>(block.method), block.slopes,
                        block.rough_steps, block.operations, block.led);
  text += "  }\n  static EPISWEEP_INLINE int place_of(int path) {\n    switch (path) {\n";
  for (int path = 0; path < std::ssize(model.places); ++path) {
    if (model.places[path] != path)
      text += fmt::format("      case {}: return {};\n", path, model.places[path]);
  }
  return text + "    }\n    return path;\n  }\n";
}

// Returns 1 or -1 for the direction in time, or 0 if the routine runs both ways.
int direction_of(Routine routine, const Block& block) {
  if (routine == Routine::respond || routine == Routine::respond_backwards) return 0;
  const bool goes_back = routine == Routine::assign && block.method == Method::backwards;
  return routine == Routine::eliminate || goes_back ? -1 : 1;
}

// A large model's routines are shared out, so that each part takes about as long to compile. The first part
// has the solver that calls them.
class Parts {
 public:
  Parts(int count, bool has_floats) : lengths_(count), has_floats_(has_floats) {
    constexpr std::size_t solvers_length = 300'000;
    lengths_[0] = solvers_length;
  }

  std::string place(const std::string& name, const std::string& text) {
    if (lengths_.size() == 1) return text;
    const auto shortest = std::ranges::min_element(lengths_);
    *shortest += text.size();
    const auto head = [&](const char* type) {
      return fmt::format("void {0}({1}*, {1}*, {1}*, int, int);\n", name, type);
    };
    return fmt::format(
        "#if EPISWEEP_HAS_PART({})\n{}#if defined(EPISWEEP_PART)\ntemplate {}{}#endif\n#else\ntemplate "
        "<class Raw>\n{}#endif\n\n",
        shortest - lengths_.begin(), text, head("RawOf<EPISWEEP_REAL>"),
        has_floats_ ? "template " + head("RawOf<float>") : "", head("Raw"));
  }

 private:
  std::vector<std::size_t> lengths_;
  bool has_floats_;
};

}  // namespace

bool is_worth_compiling(const LoweredModel& model) {
  constexpr std::size_t most_operations = 100'000;
  constexpr std::size_t operations_for_a_block = 1000;  // its functions take as long as so many more
  return model.is_unrolled() &&
         model.operations + operations_for_a_block * model.blocks.size() <= most_operations;
}

GeneratedCode write_code(const LoweredModel& model) {
  constexpr std::size_t most_for_rough_start = 25'000;
  constexpr std::size_t most_for_one_part = 10'000;
  GeneratedCode code{
      model.sizes,
      "#include \"perfect_foresight/numbers.hpp\"\n\nnamespace episweep::kernels::perfect_foresight {\n\n"};
  // A rough start takes half as long again to compile, which a large model's user would notice.
  if (model.operations > most_for_rough_start) code.sizes.rough_blocks = 0;
  code.parts = model.operations > most_for_one_part ? 3 : 1;
  Parts parts(code.parts, code.sizes.rough_blocks > 0);
  const Shape shape(model.sizes);
  std::string calls;
  for (const Block& block : model.blocks) {
    for (int number = 0; number < static_cast<int>(Routine::count); ++number) {
      const Results& results = model.routines[block.index].at(number).results;
      if (results.empty()) continue;
      const std::string name = fmt::format("routine_{}_{}", number, block.index);
      const WrittenRoutine routine =
          write_routine(name, results, shape, direction_of(static_cast<Routine>(number), block));
      code.text += parts.place(name, routine.text);
      code.sizes.constants = std::max(code.sizes.constants, shape.constants + routine.spare_cells);
      calls += fmt::format(
          "    if (routine == Routine({}) && block == {})\n      return {}(raw_cells(at.row), "
          "raw_cells(at.rule), "
          "raw_cells(at.header), at.count, at.direction);\n",
          number, block.index, name);
    }
  }
  code.text += fmt::format(
      "struct Equations {{\n{}  template <class N>\n"
      "  static EPISWEEP_INLINE void run(Routine routine, int block, const Stretch<N>& at) {{\n{}  }}\n}};\n"
      "\n}}\n\n#if EPISWEEP_HAS_PART(0)\n#include \"perfect_foresight/entry.hpp\"\n#endif\n",
      write_lookups(model, code.sizes), calls);
  return code;
}

}  // namespace episweep::codegen
