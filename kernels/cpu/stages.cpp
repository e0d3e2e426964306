// Compiled once for each model (EPISWEEP_MODEL) and CPU target (EPISWEEP_STAGE_TABLE, with its flags).
#if defined(EPISWEEP_SIMD)
#include "cpu/simd_primitives.hpp"
#endif

#include <algorithm>

#include "core/lanes.hpp"
#include "cpu/cpu_stage.hpp"

#include EPISWEEP_MODEL_STAGES

namespace episweep::kernels::EPISWEEP_MODEL {
namespace {

#if defined(EPISWEEP_SIMD)
// Past 32 lanes, more wait for the slowest and more registers spill than the interleaving gains.
template <class Scalar, int Interleave>
using TargetPack = Pack<xsimd::batch<Scalar>, std::min<int>(Interleave, 32 / xsimd::batch<Scalar>::size)>;
#else
template <class Scalar, int Interleave>
using TargetPack = Pack<Scalar>;
#endif

template <class Stage, class Scalar>
constexpr CpuStage compile_stage() {
  using N = TargetPack<std::conditional_t<Stage::needs_double, double, Scalar>, Stage::interleave>;
  return {N::lanes,
          [](int periods) {
            return sizeof(N) * static_cast<std::size_t>(Stage::template scratch_size<N>(periods));
          },
          [](const BatchView& batch, const int* scenarios, int count, void* scratch, int round) {
            return Stage::advance(Lanes<N>(batch, scenarios, count),
                                  Scratch<N>{static_cast<N*>(scratch), 1, 0}, round);
          }};
}

template <class Scalar, class... Stage>
const CpuStage* compile_stages(StageList<Stage...> /*list*/) {
  static constexpr Array<CpuStage, sizeof...(Stage)> table{{compile_stage<Stage, Scalar>()...}};
  return &table[0];
}

}  // namespace

const CpuStage* EPISWEEP_STAGE_TABLE(bool single_precision) {
  return single_precision ? compile_stages<float>(Stages{}) : compile_stages<double>(Stages{});
}

}  // namespace episweep::kernels::EPISWEEP_MODEL
