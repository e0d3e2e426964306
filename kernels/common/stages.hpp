// The stages that belong to no model. They are compiled as a model's are, and most run the tapes of the
// problem's steps. Their scratch is then as large as the step says.
#pragma once

#include "common/likelihood.hpp"
#include "common/steady_state.hpp"

namespace episweep::kernels::common {

namespace stage {
enum : int { formulas, steady_state, steady_tangent, small_root, likelihood };
}

template <int Interleave>
struct TapeStage {
  static constexpr bool needs_double = true;
  static constexpr int interleave = Interleave;
  template <class N>
  static EPISWEEP_INLINE int scratch_size(int cells) {
    return cells;
  }
};

struct Formulas : TapeStage<4> {
  template <class N>
  static EPISWEEP_INLINE int scratch_size(int cells) {
    return cells + PausingStepMemory<N>::saved_count;
  }
  template <class N>
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    if constexpr (is_on_gpu) {
      constexpr int cost_of_an_instruction = 64;
      constexpr int fewest = 256;
      return PausingStepMemory<N>::advance(lanes, scratch, round.index == 0,
                                           fewest + round.allowance / cost_of_an_instruction);
    } else {
      StepMemory<N>{lanes, scratch}.run(0, scratch);
      return false;
    }
  }
};

struct SteadyState : TapeStage<1> {
  template <class N>
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    return SteadySearch<N>(lanes, scratch).advance(round);
  }
};

// A few unknowns have room for more lanes, which share the cost of reading a long tape.
struct SmallRoot : SteadyState {
  using OnCard = SteadyState;
  static constexpr int interleave = 4;
  static constexpr int most_unknowns = 24;
};

struct SteadyTangent : TapeStage<1> {
  template <class N>
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    return SteadySearch<N>(lanes, scratch).differentiate(round);
  }
};

struct Solver {
  using Stages = StageList<Formulas, SteadyState, SteadyTangent, SmallRoot, Likelihood>;

  // This prepares scenarios for a generated solver, whose inputs the tapes have completed.
  template <class N>
  static EPISWEEP_INLINE void prepare(const Lanes<N>& lanes) {
    lanes.request_stage(MaskOf<N>::all(true), 0);
  }
};

}  // namespace episweep::kernels::common
