// The kernels that make a solved batch what the cube stores, and count its scenarios by status.
#include <cub/block/block_reduce.cuh>

#include "cuda/batch_kernels.hpp"
#include "stages/prepare_and_finish.hpp"

namespace episweep::kernels {

__global__ void __launch_bounds__(block_threads) blank_unsolved(const __grid_constant__ BatchView batch) {
  const auto scenario = static_cast<int>(blockIdx.x * block_threads + threadIdx.x);
  if (scenario < batch.count) blank_outcomes_if_unsolved(batch, scenario);
}

// The extra cell puts a column's cells in different banks of shared memory.
using Square = Array<Array<double, tile_threads + 1>, tile_threads>;

// Goes through shared memory a square at a time, so that a warp both reads and writes neighbouring cells. A
// path need not start on a sector of 32 bytes, so each is cut into squares where its sectors begin: the cells
// before its first boundary come from the square before.
template <class T>
__device__ void turn_path(const PathLaunch& launch, const Column& path, Array<Square, 2>& squares) {
  constexpr int warps = block_threads / tile_threads;
  constexpr int sector_cells = 32 / sizeof(T);
  const BatchView& batch = launch.batch;
  const int length = batch.problem.path_length;
  const auto first = static_cast<int>(blockIdx.x * tile_threads);
  const auto lane = static_cast<int>(threadIdx.x % tile_threads);
  const auto warp = static_cast<int>(threadIdx.x / tile_threads);
  const int solved = first + lane < batch.count ? batch.solved_periods(first + lane) : 0;
  const T* from = batch.cells<T>(path);
  T* to = reinterpret_cast<T*>(launch.paths + static_cast<std::ptrdiff_t>(path.offset) * batch.capacity);
  const auto held = [&](int period, int scenario) -> T& {
    return reinterpret_cast<T*>(&squares[period / tile_threads % 2][period % tile_threads])[scenario];
  };
  for (int start = 0; start < length + sector_cells - 1; start += tile_threads) {
    for (int period = start + warp; period < start + tile_threads; period += warps)
      held(period, lane) =
          period < solved ? from[batch.path_cell(first + lane, period)] : static_cast<T>(not_a_number);
    __syncthreads();
    for (int scenario = warp; scenario < tile_threads && first + scenario < batch.count; scenario += warps) {
      const std::ptrdiff_t origin = static_cast<std::ptrdiff_t>(first + scenario) * length;
      const int period = start + lane - static_cast<int>(origin % sector_cells);
      if (period >= 0 && period < length) to[origin + period] = held(period, scenario);
    }
    __syncthreads();
  }
}

__global__ void __launch_bounds__(block_threads) turn_paths(const __grid_constant__ PathLaunch launch) {
  __shared__ Array<Square, 2> squares;
  const Column& path = launch.batch.path(launch.path);
  if (path.storage == Storage::float64) turn_path<double>(launch, path, squares);
  if (path.storage == Storage::float32) turn_path<float>(launch, path, squares);
}

__global__ void __launch_bounds__(block_threads) add_to_totals(const __grid_constant__ TotalsLaunch launch) {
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

FinishingKernels finishing_kernels() {
  return {EPISWEEP_NAMED_KERNEL(blank_unsolved), EPISWEEP_NAMED_KERNEL(turn_paths),
          EPISWEEP_NAMED_KERNEL(add_to_totals)};
}

}  // namespace episweep::kernels
