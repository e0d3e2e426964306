// The kernels in which a batch's threads work together: compacting its scenarios, and adding them up. They
// use CUB's block-wide forms, and so go through the same launcher as every other kernel.
#include <cub/block/block_reduce.cuh>
#include <cub/block/block_scan.cuh>

#include "common/totals.hpp"
#include "cuda/device_solver.hpp"

namespace episweep::kernels {

__global__ void __launch_bounds__(block_threads)
    select_scenarios(const __grid_constant__ SelectLaunch launch) {
  using Scan = cub::BlockScan<int, block_threads, cub::BLOCK_SCAN_WARP_SCANS>;
  __shared__ Scan::TempStorage storage;
  __shared__ int block_start;
  const auto scenario = static_cast<int>(blockIdx.x * block_threads + threadIdx.x);
  const bool is_selected =
      scenario < launch.batch.count && launch.batch.is_selected(scenario, launch.selection);
  int place = 0;
  int count = 0;
  Scan(storage).ExclusiveSum(is_selected ? 1 : 0, place, count);
  if (threadIdx.x == 0) block_start = atomicAdd(&launch.queue->count, count);
  __syncthreads();
  if (is_selected) launch.scenarios[block_start + place] = scenario;
}

__global__ void __launch_bounds__(block_threads) add_to_totals(const __grid_constant__ ReduceLaunch launch) {
  using Reduce = cub::BlockReduce<unsigned long long, block_threads>;
  __shared__ Reduce::TempStorage storage;
  const auto scenario = static_cast<int>(blockIdx.x * block_threads + threadIdx.x);
#pragma unroll 1
  for (int total = 0; total < total_count; ++total) {
    const unsigned long long sum = Reduce(storage).Sum(
        scenario < launch.batch.count ? share_of_total(launch.batch, scenario, total) : 0);
    if (threadIdx.x == 0 && sum != 0) atomicAdd(&launch.totals->cells[total], sum);
    __syncthreads();  // before the storage is used again
  }
}

const void* selecting_kernel() { return reinterpret_cast<const void*>(select_scenarios); }
const void* reducing_kernel() { return reinterpret_cast<const void*>(add_to_totals); }

}  // namespace episweep::kernels
