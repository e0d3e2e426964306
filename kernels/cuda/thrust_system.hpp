// Runs Thrust's algorithms on a GPU. The emulator has a header of its own in place of this one.
#pragma once

#include <thrust/system/cuda/execution_policy.h>

namespace episweep::kernels {

// An algorithm then waits for the stream only if it returns a result.
template <class Allocator>
auto on_stream(cudaStream_t stream, Allocator& allocator) {
  return thrust::cuda::par_nosync(allocator).on(stream);
}

}  // namespace episweep::kernels
