// Compiled once for each model (EPISWEEP_MODEL) and CPU target (EPISWEEP_SOLVER_NAME, with its flags).
#if defined(EPISWEEP_SIMD)
#include "cpu/simd_primitives.hpp"
#endif

#include <algorithm>

#include "core/bookends.hpp"
#include "cpu/cpu_solver.hpp"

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

void prepare_batch(const BatchView& batch) {
  using N = TargetPack<double, 4>;
  for (int first = 0; first < batch.count; first += N::lanes) {
    const int left = batch.count - first;
    prepare_scenarios<Solver>(batch, Lanes<N>(batch, first, left < N::lanes ? left : N::lanes));
  }
}

template <class Code, class N>
constexpr CpuStage compile_stage() {
  return {N::lanes,
          [](int periods) {
            return sizeof(N) * static_cast<std::size_t>(Code::template scratch_size<N>(periods));
          },
          [](const BatchView& batch, const int* scenarios, int count, void* scratch, Round round) {
            const bool consecutive = scenarios[count - 1] - scenarios[0] == count - 1;
            return Code::advance(Lanes<N>(batch, scenarios[0], count, consecutive ? nullptr : scenarios),
                                 Scratch<N>{static_cast<N*>(scratch)}, round);
          }};
}

template <class Scalar, class... Stages>
CpuSolver compile_solver(StageList<Stages...> /*list*/) {
  static constexpr Array<CpuStage, sizeof...(Stages)> table{
      {compile_stage<Stages, TargetPack<ScalarFor<Stages, Scalar>, Stages::interleave>>()...}};
  return {prepare_batch, &table[0], sizeof...(Stages)};
}

}  // namespace

CpuSolver EPISWEEP_SOLVER_NAME(bool single_precision) {
  return single_precision ? compile_solver<float>(Solver::Stages{})
                          : compile_solver<double>(Solver::Stages{});
}

}  // namespace episweep::kernels::EPISWEEP_MODEL
