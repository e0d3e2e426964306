// What a card's thread does in each of a model's kernels: it runs the shared solver on one scenario.
#pragma once

#include "cuda/device_solver.hpp"
#include "stages/prepare_and_finish.hpp"

namespace episweep::kernels {

template <class Solver>
__device__ __forceinline__ void prepare_own_scenario(const BatchView& batch) {
  const auto scenario = static_cast<int>(blockIdx.x * block_threads + threadIdx.x);
  if (scenario < batch.count) prepare_scenarios<Solver>(batch, Lanes<Pack<double>>(batch, scenario, 1));
}

// A warp's threads ask at once, so they get neighbouring scenarios.
__device__ inline Slot take_next_scenario(const StageLaunch& launch) {
  const int place = atomicAdd(&launch.queue->next, 1);
  if (place >= launch.scenario_count) {
    atomicSub(&launch.queue->next, 1);  // or idle slots would overflow it in a long search
    return {-1, 0};
  }
  atomicAdd(&launch.queue->busy, 1);
  return {launch.scenarios[place], 0};
}

template <class Code, class N>
__device__ __forceinline__ void advance_own_slot(const StageLaunch& launch) {
  const auto thread = static_cast<int>(blockIdx.x * block_threads + threadIdx.x);
  if (thread >= launch.threads) return;
  const int index = launch.slot_of_thread == nullptr ? thread : launch.slot_of_thread[thread];
  Slot slot = launch.slots[index];
  if (slot.scenario < 0) slot = take_next_scenario(launch);
  __syncwarp();  // so that those that took one do not run apart from the others
  if (slot.scenario < 0) return;

  const int place = index % tile_threads;
  auto* tile = reinterpret_cast<N*>(launch.scratch + (index - place) * launch.scratch_bytes);
  const bool more = Code::advance(Lanes<N>(launch.batch, slot.scenario, 1), Scratch<N>{tile, place},
                                  {slot.round, launch.allowance});
  finish_prefetching();
  launch.slots[index] = {more ? slot.scenario : -1, slot.round + 1};
  if (more) atomicAdd(&launch.queue->pauses, 1U);
  if (!more) atomicSub(&launch.queue->busy, 1);
}

}  // namespace episweep::kernels
