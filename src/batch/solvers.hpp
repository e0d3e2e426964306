// A model's solver, compiled for each target.
#pragma once

#include <array>

#include "cpu/cpu_solver.hpp"
#include "cuda/device_solver.hpp"

namespace episweep {

enum class CpuTarget { scalar, baseline, avx2, avx512 };

struct Solvers {
  std::array<kernels::CpuSolverSource*, 4> cpu{};  // by target
  kernels::DeviceSolverSource* device = nullptr;

  kernels::CpuSolver on(CpuTarget target, bool single_precision) const {
    return cpu.at(static_cast<std::size_t>(target))(single_precision);
  }
};

}  // namespace episweep

// Defines `kernels::model::solvers()` for the folder kernels/model. Some are weak, since a build has no AVX
// variants on another processor family and no CUDA without the toolkit. Those are then never chosen.
#define EPISWEEP_LINK_SOLVERS(model)                                                    \
  namespace episweep::kernels::model {                                                  \
  CpuSolverSource solver_scalar, solver_baseline;                                       \
  __attribute__((weak)) CpuSolverSource solver_avx2;                                    \
  __attribute__((weak)) CpuSolverSource solver_avx512;                                  \
  __attribute__((weak)) DeviceSolverSource solver_cuda;                                 \
  inline Solvers solvers() {                                                            \
    return {{solver_scalar, solver_baseline, solver_avx2, solver_avx512}, solver_cuda}; \
  }                                                                                     \
  }
