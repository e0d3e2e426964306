// Takes the place of kernels/cuda/thrust_system.hpp, and runs the same calls on Thrust's host system. The
// emulated device's memory is the host's.
#pragma once

#include <thrust/system/cpp/execution_policy.h>

struct CUstream_st;  // NOLINT(readability-identifier-naming)

namespace emulator {
// Counts as a launch, and does the stream's earlier work first. Throws if the device has faulted.
void begin_algorithm(CUstream_st* stream);
}  // namespace emulator

namespace episweep::kernels {

template <class Allocator>
auto on_stream(CUstream_st* stream, Allocator& allocator) {
  emulator::begin_algorithm(stream);
  return thrust::cpp::par(allocator);
}

}  // namespace episweep::kernels
