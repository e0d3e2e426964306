// What a model's solver must supply, as `Solver` in MODEL/stages.hpp.
//
// A back end first prepares every scenario. Then it runs the stages in order, each on the scenarios that are
// still pending and asked for it. A lane's result must not depend on the other lanes.
#pragma once

#include <concepts>

#include "stages/lanes.hpp"

namespace episweep::kernels {

// A stage is called with round 0, 1, ... until it has no more to do, and keeps its state in scratch. So a
// long search is many short launches on a GPU. Results must not depend on where the rounds end.
struct Round {
  int index;
  int allowance;          // about how many instructions a lane may take before the stage should return
  int* phases = nullptr;  // one for each lane, if the back end can regroup them

  // A stage whose lanes finish their work at different times may say where each has got to. Lanes that give
  // the same phase must have the same shared counters, and all else that they need must be in scratch. The
  // back end then moves them between packs, to keep those full. True if the stage is to return for that.
  template <class N>
  EPISWEEP_INLINE bool regroup(const N& phase) {
    if (N::lanes == 1 || phases == nullptr) return false;
    const auto values = phase.values();
    for (int lane = 0; lane < N::lanes; ++lane) phases[lane] = static_cast<int>(values[lane]);
    allowance = 0;
    return true;
  }
};

template <class S, class N = Pack<double>>
concept Stage = requires(const Lanes<N>& lanes, Scratch<N> scratch, Round round, int longest_periods) {
  // True if it runs in float64 whatever the sweep asks for.
  { S::needs_double } -> std::convertible_to<bool>;
  // SIMD registers to a pack: enough to hide latency, few enough to stay in cache.
  { S::interleave } -> std::convertible_to<int>;
  // Packs of working memory.
  { S::template scratch_size<N>(longest_periods) } -> std::same_as<int>;
  // True if there is more to do.
  { S::advance(lanes, scratch, round) } -> std::same_as<bool>;
};

template <class S>
concept SingleOnly = S::needs_single;

// The numbers that a stage runs in, where the sweep asks for `Wanted`.
template <class S, class Wanted>
using ScalarFor =
    std::conditional_t<S::needs_double, double, std::conditional_t<SingleOnly<S>, float, Wanted>>;

// A scenario's stages are the bits of a number that float32 holds.
inline constexpr int most_stages = 23;

template <Stage... Stages>
struct StageList {
  static constexpr int size = sizeof...(Stages);
  static_assert(size > 0 && size <= most_stages);
};

template <class S, class N = Pack<double>>
concept ModelSolver = requires(const Lanes<N>& lanes) {
  { S::Stages::size } -> std::convertible_to<int>;
  // Completes the derived parameters, gives a status to what cannot be solved, and requests the stages. The
  // lanes may differ in their periods, and some may hold values out of range.
  S::prepare(lanes);
};

}  // namespace episweep::kernels
