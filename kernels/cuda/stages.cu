// Compiled once for each model (EPISWEEP_MODEL): a thread runs the shared solver on one scenario at a time.
#include "core/bookends.hpp"
#include "cuda/device_solver.hpp"

#include EPISWEEP_MODEL_STAGES

namespace episweep::kernels::EPISWEEP_MODEL {

// __grid_constant__ lets the solvers refer to a launch's argument without a copy in local memory.
__global__ void __launch_bounds__(block_threads) prepare(const __grid_constant__ BatchView batch) {
  const auto scenario = static_cast<int>(blockIdx.x * block_threads + threadIdx.x);
  if (scenario < batch.count) prepare_scenarios<Solver>(batch, Lanes<Pack<double>>(batch, scenario, 1));
}

// A warp's threads ask at once, so they get neighbouring scenarios.
__device__ inline Slot take_next_scenario(const StageLaunch& launch) {
  for (;;) {
    const int scenario = atomicAdd(&launch.queue->next, 1);
    if (scenario >= launch.batch.count) {
      atomicSub(&launch.queue->next, 1);  // or idle slots would overflow it in a long search
      return {-1, 0};
    }
    if (launch.batch.needs_stage(scenario, launch.stage)) {
      atomicAdd(&launch.queue->busy, 1);
      return {scenario, 0};
    }
  }
}

// Asking for only one block on a multiprocessor keeps ptxas from spilling registers to fit more.
template <class Code, class N>
__global__ void __launch_bounds__(block_threads, 1) advance(const __grid_constant__ StageLaunch launch) {
  const auto thread = static_cast<int>(blockIdx.x * block_threads + threadIdx.x);
  Slot slot = launch.slots[thread];
  if (slot.scenario < 0) slot = take_next_scenario(launch);
  __syncwarp();  // so that those that had to look further are not left to run alone
  if (slot.scenario < 0) return;

  const int place = thread % tile_threads;
  auto* tile = reinterpret_cast<N*>(launch.scratch + (thread - place) * launch.scratch_bytes);
  const bool more = Code::advance(Lanes<N>(launch.batch, slot.scenario, 1), Scratch<N>{tile, place},
                                  {slot.round, launch.allowance});
  launch.slots[thread] = {more ? slot.scenario : -1, slot.round + 1};
  if (!more) atomicSub(&launch.queue->busy, 1);
}

namespace {

template <class Code, class N>
DeviceStage compile_stage() {
  return {reinterpret_cast<const void*>(advance<Code, N>),
          [](int periods) {
            return sizeof(N) * static_cast<std::size_t>(Code::template scratch_size<N>(periods));
          },
          !N::is_single};
}

template <class Scalar, class... Stages>
DeviceSolver compile_solver(StageList<Stages...> /*list*/) {
  static const Array<DeviceStage, sizeof...(Stages)> table{
      {compile_stage<Stages, Pack<ScalarFor<Stages, Scalar>>>()...}};
  return {reinterpret_cast<const void*>(prepare), &table[0], sizeof...(Stages)};
}

}  // namespace

DeviceSolver solver_cuda(bool single_precision) {
  return single_precision ? compile_solver<float>(Solver::Stages{})
                          : compile_solver<double>(Solver::Stages{});
}

}  // namespace episweep::kernels::EPISWEEP_MODEL
