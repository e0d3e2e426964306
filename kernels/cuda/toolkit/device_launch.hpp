// The one __global__ function. tests/simulated_cuda has a header of the same name that loops on the host.
#pragma once

#include <cuda_runtime.h>

namespace episweep::kernels {

inline constexpr int block_threads = 128;

// __grid_constant__ lets the solvers refer to the launch's arguments without a copy in local memory.
// Asking for only one block on a multiprocessor keeps ptxas from spilling registers to fit more.
template <class Work>
__global__ void __launch_bounds__(block_threads, 1)
    run_threads(const __grid_constant__ Work work, int count) {
  const unsigned thread = blockIdx.x * block_threads + threadIdx.x;
  if (thread < static_cast<unsigned>(count)) work(static_cast<int>(thread));
}

// The caller checks for a failed launch.
template <class Work>
void for_each_thread(const Work& work, int count, cudaStream_t stream) {
  run_threads<<<(count + block_threads - 1) / block_threads, block_threads, 0, stream>>>(work, count);
}

}  // namespace episweep::kernels
