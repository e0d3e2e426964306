// Compiled once for each model (EPISWEEP_MODEL).
#include <typeinfo>

#include "cuda/threads.hpp"

#include EPISWEEP_MODEL_STAGES

namespace episweep::kernels::EPISWEEP_MODEL {

// __grid_constant__ lets the solvers refer to a launch's argument without a copy in local memory.
__global__ void __launch_bounds__(block_threads) prepare(const __grid_constant__ BatchView batch) {
  prepare_own_scenario<Solver>(batch);
}

// Asking for only one block on a multiprocessor keeps ptxas from spilling registers to fit more.
template <class Code, class N>
__global__ void __launch_bounds__(block_threads, 1) advance(const __grid_constant__ StageLaunch launch) {
  advance_own_slot<Code, N>(launch);
}

namespace {

template <class Code, class N>
DeviceStage compile_stage() {
  if constexpr (requires { typename Code::OnCard; }) {
    return compile_stage<typename Code::OnCard, N>();
  } else {
    return {{reinterpret_cast<const void*>(advance<Code, N>), typeid(Code).name()},
            [](int periods) {
              return sizeof(N) * static_cast<std::size_t>(Code::template scratch_size<N>(periods));
            },
            !N::is_single};
  }
}

template <class Scalar, class... Stages>
DeviceSolver compile_solver(StageList<Stages...> /*list*/) {
  static const Array<DeviceStage, sizeof...(Stages)> table{
      {compile_stage<Stages, Pack<ScalarFor<Stages, Scalar>>>()...}};
  return {reinterpret_cast<const void*>(prepare), &table[0], sizeof...(Stages)};
}

}  // namespace

DeviceSolver solver_cuda(bool single_precision) {
  return single_precision ? compile_solver<float>(Solver::Stages{})
                          : compile_solver<double>(Solver::Stages{});
}

}  // namespace episweep::kernels::EPISWEEP_MODEL
