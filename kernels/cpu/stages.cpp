// Compiled once for each model (EPISWEEP_MODEL) and CPU target (EPISWEEP_SOLVER_NAME, with its flags).
#if defined(EPISWEEP_SIMD)
#include "cpu/simd_primitives.hpp"
#endif

#include <algorithm>

#include "cpu/compile_stages.hpp"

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

template <class Scalar, class... Stages>
CpuSolver compile_solver(StageList<Stages...> /*list*/) {
  static constexpr Array<CpuStage, sizeof...(Stages)> table{
      {compile_stage<Stages, TargetPack<ScalarFor<Stages, Scalar>, Stages::interleave>>()...}};
  return {prepare_batch<Solver, TargetPack<double, 4>>, &table[0], sizeof...(Stages)};
}

}  // namespace

CpuSolver EPISWEEP_SOLVER_NAME(bool single_precision) {
  return single_precision ? compile_solver<float>(Solver::Stages{})
                          : compile_solver<double>(Solver::Stages{});
}

}  // namespace episweep::kernels::EPISWEEP_MODEL
