// From a model's stages to the plain functions that the CPU back ends call.
#pragma once

#include "cpu/cpu_solver.hpp"
#include "stages/prepare_and_finish.hpp"

namespace episweep::kernels {

template <class Solver, class N>
void prepare_batch(const BatchView& batch) {
  for (int first = 0; first < batch.count; first += N::lanes) {
    const int left = batch.count - first;
    prepare_scenarios<Solver>(batch, Lanes<N>(batch, first, left < N::lanes ? left : N::lanes));
  }
}

template <class Code, class N>
constexpr CpuStage compile_stage() {
  return {N::lanes, N::is_single,
          [](int periods) {
            return sizeof(N) * static_cast<std::size_t>(Code::template scratch_size<N>(periods));
          },
          [](const BatchView& batch, const int* scenarios, int count, void* scratch, Round round) {
            bool consecutive = true;
            for (int lane = 1; lane < count; ++lane)
              consecutive = consecutive && scenarios[lane] == scenarios[0] + lane;
            return Code::advance(Lanes<N>(batch, scenarios[0], count, consecutive ? nullptr : scenarios),
                                 Scratch<N>{static_cast<N*>(scratch)}, round);
          }};
}

}  // namespace episweep::kernels
