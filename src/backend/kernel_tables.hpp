// Finds a model's compiled stages.
#pragma once

#include <string_view>

#include "cpu/cpu_stage.hpp"
#include "cuda/device_stage.hpp"

namespace episweep {

enum class CpuTarget { scalar, baseline, avx2, avx512 };

const kernels::CpuStage* cpu_stages(std::string_view model, CpuTarget target, bool single_precision);
const kernels::DeviceStage* device_stages(std::string_view model, bool single_precision);

}  // namespace episweep
