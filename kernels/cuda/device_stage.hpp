// A stage compiled for the device in one precision, as the CUDA back end launches it.
#pragma once

#include <cstddef>

#include "core/batch_view.hpp"

struct CUstream_st;  // NOLINT(readability-identifier-naming): what cudaStream_t points to

namespace episweep::kernels {

// A warp's threads share a tile of scratch, element by element, so that their accesses coalesce.
inline constexpr int tile_threads = 32;

// All pointers are the device's. A slot is a place in scratch, and a scenario keeps it from round to round.
struct Launch {
  BatchView batch;
  const int* scenarios;  // by slot
  const int* slots;      // those with work left, one for each thread
  int thread_count;
  void* scratch;
  std::size_t scratch_bytes;  // for each slot
  signed char* unfinished;    // by slot
  int round;
};

struct DeviceStage {
  std::size_t (*scratch_bytes)(int periods);
  void (*launch)(const Launch& launch, CUstream_st* stream);
};

// Each model defines one of these, as `MODEL::stages_cuda`.
using DeviceStageTable = const DeviceStage*(bool single_precision);

}  // namespace episweep::kernels
