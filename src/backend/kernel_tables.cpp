#include "backend/kernel_tables.hpp"

#include <array>

#include "model_list.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace episweep {

// Weak, since a build has no AVX variants on another processor family and no CUDA without the toolkit.
// Those are then never chosen.
#define EPISWEEP_DECLARE_TABLES(name)                 \
  namespace kernels::name {                           \
  CpuStageTable stages_scalar, stages_baseline;       \
  __attribute__((weak)) CpuStageTable stages_avx2;    \
  __attribute__((weak)) CpuStageTable stages_avx512;  \
  __attribute__((weak)) DeviceStageTable stages_cuda; \
  }
EPISWEEP_FOR_EACH_MODEL(EPISWEEP_DECLARE_TABLES)

namespace {

struct KernelTables {
  std::array<kernels::CpuStageTable*, 4> cpu;
  kernels::DeviceStageTable* device;
};

KernelTables find_tables(std::string_view model) {
  const std::string folder = fold(model);
#define EPISWEEP_MATCH_TABLES(name)                                                     \
  if (folder == #name) {                                                                \
    using namespace kernels::name;                                                      \
    return {{stages_scalar, stages_baseline, stages_avx2, stages_avx512}, stages_cuda}; \
  }
  EPISWEEP_FOR_EACH_MODEL(EPISWEEP_MATCH_TABLES)
  fail("this build has no solver for {}", quote(model));
}

}  // namespace

const kernels::CpuStage* cpu_stages(std::string_view model, CpuTarget target, bool single_precision) {
  return find_tables(model).cpu.at(static_cast<std::size_t>(target))(single_precision);
}

const kernels::DeviceStage* device_stages(std::string_view model, bool single_precision) {
  return find_tables(model).device(single_precision);
}

}  // namespace episweep
