// A stage compiled for one instruction set and precision, as the CPU back ends call it.
#pragma once

#include <cstddef>

#include "core/batch_view.hpp"

namespace episweep::kernels {

struct CpuStage {
  int lanes;
  std::size_t (*scratch_bytes)(int periods);
  // One round on up to `lanes` scenarios; true if there is more to do.
  bool (*advance)(const BatchView& batch, const int* scenarios, int count, void* scratch, int round);
};

// Each model defines one of these for each target, as `MODEL::stages_TARGET`.
using CpuStageTable = const CpuStage*(bool single_precision);

}  // namespace episweep::kernels
