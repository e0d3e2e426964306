// A model's solver compiled for one instruction set and precision, as the CPU back ends call it.
#pragma once

#include <cstddef>

#include "stages/stage.hpp"

namespace episweep::kernels {

struct CpuStage {
  int lanes;
  bool is_single;
  std::size_t (*scratch_bytes)(int longest_periods);
  // One round on up to `lanes` scenarios, of which some may be the same; true if there is more to do.
  bool (*advance)(const BatchView& batch, const int* scenarios, int count, void* scratch, Round round);
};

struct CpuSolver {
  void (*prepare)(const BatchView& batch);
  const CpuStage* stages;
  int stage_count;
  // If the stages interpret a program, the first serves for all, and its `scratch_bytes` takes the cells that
  // it needs. `wide_stage` does the same work with more lanes, if that suits the program.
  Program program = {};
  int (*scratch_cells)(Program program, int longest_periods) = nullptr;
  const CpuStage* wide_stage = nullptr;
};

// Each model defines one of these for each target, as `MODEL::solver_TARGET`.
using CpuSolverSource = CpuSolver(bool single_precision);

}  // namespace episweep::kernels
