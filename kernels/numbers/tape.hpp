// Expressions as a list of plain instructions, which any pack can run: on the host, in SIMD or in a kernel.
//
// The caller gives the registers, and a `Memory`, which says what a place is:
//   load(place, period), store(place, value), and periods(), which is the same in all lanes.
#pragma once

#include "numbers/operations.hpp"
#include "stages/scratch.hpp"

namespace episweep::kernels {

struct Place {
  int space;
  int index;
};

// The periods that a loop goes through.
enum class Periods : int { all, first, last };

// The operands a, b and c are registers, but for these:
//   constant        gives `value`
//   symbol          loads the place {b, c}
//   store           puts the register a at the place {b, c}
//   begin_periods   starts a loop through the Periods b, which ends c instructions on and holds no other
//   next_period     goes back c instructions
//   period          gives the loop's, from 0
struct Instruction {
  Op op;
  int result = 0;
  int a = 0;
  int b = 0;
  int c = 0;
  double value = 0;
};

template <class Memory>
concept HoldsEquations = Memory::holds_equations;
// Such a memory's `store` takes the period too.
template <class Memory>
concept StoresPaths = Memory::stores_paths;
// Such a memory has resume(next, period, last_period), and pauses_at(the same), which may end the run.
template <class Memory>
concept Pauses = Memory::pauses;

template <class N, class Memory>
EPISWEEP_LARGE_PASS void run_tape(const Instruction* next, const Instruction* end, Scratch<N> registers,
                                  Memory memory) {
  int period = 0;
  int last_period = 0;
  if constexpr (Pauses<Memory>) memory.resume(next, period, last_period);
  for (; next != end; ++next) {
    if constexpr (Pauses<Memory>) {
      if (memory.pauses_at(next, period, last_period)) return;
    }
    const Instruction& instruction = *next;
    N& result = registers[instruction.result];
    switch (instruction.op) {
#define EPISWEEP_CASE_IF(applies, name, value)                \
  case Op::name:                                              \
    if constexpr (applies) {                                  \
      const N& a = registers[instruction.a];                  \
      [[maybe_unused]] const N& b = registers[instruction.b]; \
      [[maybe_unused]] const N& c = registers[instruction.c]; \
      result = value;                                         \
    }                                                         \
    break;
#define EPISWEEP_CASE(name, value) EPISWEEP_CASE_IF(true, name, value)
      EPISWEEP_OPERATIONS(EPISWEEP_CASE)
      // NOLINTNEXTLINE(bugprone-branch-clone): these are all empty on a tape of formulas
      EPISWEEP_CASE_IF(HoldsEquations<Memory>, multiply_add, a * b + c)
      EPISWEEP_CASE_IF(HoldsEquations<Memory>, multiply_subtract, a * b - c)
      EPISWEEP_CASE_IF(HoldsEquations<Memory>, subtract_product, c - a * b)
      EPISWEEP_CASE_IF(HoldsEquations<Memory>, quick_log, full_log(a))
      EPISWEEP_CASE_IF(HoldsEquations<Memory>, quick_exp, exp(a))
      EPISWEEP_CASE_IF(HoldsEquations<Memory>, quick_power, pow(a, b))
#undef EPISWEEP_CASE
#undef EPISWEEP_CASE_IF
      case Op::constant:
        result = instruction.value;
        break;
      case Op::symbol:
        result = memory.load({instruction.b, instruction.c}, period);
        break;
      case Op::store:
        if constexpr (StoresPaths<Memory>) {
          memory.store({instruction.b, instruction.c}, period, registers[instruction.a]);
        } else {
          memory.store({instruction.b, instruction.c}, registers[instruction.a]);
        }
        break;
      case Op::begin_periods:
        last_period = static_cast<Periods>(instruction.b) == Periods::first ? 0 : memory.periods() - 1;
        period = static_cast<Periods>(instruction.b) == Periods::last ? last_period : 0;
        if (memory.periods() == 0) next += instruction.c;
        break;
      case Op::next_period:
        if (period++ < last_period) next -= instruction.c;
        break;
      default:
        result = instruction.op == Op::period ? period : memory.periods();
    }
  }
}

}  // namespace episweep::kernels
