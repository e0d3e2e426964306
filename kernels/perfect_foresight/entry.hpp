// The last line of generated code includes this, once it has defined `Equations` and EPISWEEP_REAL. It gives
// the host its way in.
#pragma once

#include "perfect_foresight/rough_start.hpp"
#include "perfect_foresight/stages.hpp"
#include "planner/stage.hpp"

#if defined(__CUDACC__)
#include "cuda/threads.hpp"
#else
#include "cpu/compile_stages.hpp"
#endif

namespace episweep::kernels::perfect_foresight {

using Numbers = NumbersOf<EPISWEEP_REAL>;
inline constexpr bool starts_roughly = Equations::shape().rough_blocks > 0;
inline constexpr bool plans = Equations::shape().plans();
using FirstStage = std::conditional_t<
    plans, planner::GeneratedStage<Equations>,
    std::conditional_t<starts_roughly, RoughStart<Equations, Numbers>, GeneratedStage<Equations, 0>>>;
// The solver that chooses controls never runs a second stage.
using SecondStage = std::conditional_t<plans, FirstStage, GeneratedStage<Equations, 1>>;
using FirstNumbers = std::conditional_t<starts_roughly, NumbersOf<float>, Numbers>;

#if defined(__CUDACC__)

extern "C" __global__ void __launch_bounds__(block_threads, 1)
    episweep_stage_0(const __grid_constant__ StageLaunch launch) {
  advance_own_slot<FirstStage, FirstNumbers>(launch);
}
extern "C" __global__ void __launch_bounds__(block_threads, 1)
    episweep_stage_1(const __grid_constant__ StageLaunch launch) {
  if constexpr (!plans) advance_own_slot<SecondStage, Numbers>(launch);
}

#else

extern "C" __attribute__((visibility("default"))) const CpuStage* episweep_stages() {
  static constexpr Array<CpuStage, 2> stages{
      {compile_stage<FirstStage, FirstNumbers>(), compile_stage<SecondStage, Numbers>()}};
  return &stages[0];
}

#endif

}  // namespace episweep::kernels::perfect_foresight
