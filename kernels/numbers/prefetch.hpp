// A GPU runs too few of the solvers' threads to hide the time that its memory takes to answer. So a pass over
// time asks for the cells that it will read some periods later. On a CPU this does nothing.
#pragma once

#include "numbers/portable.hpp"

namespace episweep::kernels {

// How far ahead, for passes that do little in a period and for those that do much. On an H100, both longer
// and shorter distances are slower.
inline constexpr int short_periods_ahead = 2;
inline constexpr int long_periods_ahead = 1;

// The instruction `prefetch` brings a cell only as far as the second cache. An asynchronous copy to shared
// memory brings it into the first, so that is used where the GPU has it, and nothing reads the copy.
EPISWEEP_INLINE void prefetch([[maybe_unused]] const void* cell) {
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ >= 800
  __shared__ int copies[block_threads];
  const auto copy = static_cast<unsigned>(__cvta_generic_to_shared(copies + threadIdx.x));
  asm volatile("cp.async.ca.shared.global [%0], [%1], 4;" ::"r"(copy), "l"(cell));
#elif defined(__CUDA_ARCH__)
  asm volatile("prefetch.global.L1 [%0];" ::"l"(cell));
#endif
}

// A thread calls this before it ends, since its shared memory may then go to another block.
EPISWEEP_INLINE void finish_prefetching() {
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ >= 800
  asm volatile("cp.async.wait_all;");
#endif
}

}  // namespace episweep::kernels
