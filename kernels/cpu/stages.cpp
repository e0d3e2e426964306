// Compiled once for each model (EPISWEEP_MODEL) and CPU target (EPISWEEP_SOLVER_NAME, with its flags).
#include <algorithm>

#if defined(EPISWEEP_REGISTER_BYTES) && defined(__x86_64__)
#include "cpu/x86_instructions.hpp"
#endif
#if defined(EPISWEEP_REGISTER_BYTES)
#include "numbers/simd.hpp"
#endif
#include "cpu/compile_stages.hpp"

#include EPISWEEP_MODEL_STAGES

namespace episweep::kernels::EPISWEEP_MODEL {
namespace {

#if defined(EPISWEEP_REGISTER_BYTES)
// Past 32 lanes, more wait for the slowest and more registers spill than the interleaving gains.
template <class Scalar, int Interleave>
using TargetPack = Pack<Register<Scalar, EPISWEEP_REGISTER_BYTES>,
                        std::min<int>(Interleave, 32 * sizeof(Scalar) / EPISWEEP_REGISTER_BYTES)>;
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
