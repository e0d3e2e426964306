// A model's kernels and their arguments, as the CUDA back end launches them. Each kernel is known by the
// address that cudaLaunchKernel takes, and has one argument. All pointers in an argument are the device's.
#pragma once

#include <cstddef>

#include "core/batch_view.hpp"

namespace episweep::kernels {

// Small blocks let a multiprocessor fill up with kernels of 200 registers.
inline constexpr int block_threads = 64;

// A thread's place in scratch. A scenario keeps its slot from launch to launch, and when it is done the slot
// takes the next one.
struct alignas(8) Slot {
  int scenario;  // negative if the slot is free
  int round;
};

// The scenarios that a step works on.
struct Queue {
  int count;
  int next;  // the first that no slot has taken
  int busy;  // slots that have one
};

// One round of a stage, with a thread for each slot.
struct StageLaunch {
  BatchView batch;
  int allowance;
  Slot* slots;
  Queue* queue;
  const int* scenarios;  // those of the queue
  std::byte* scratch;
  std::size_t scratch_bytes;  // for each slot
};

struct DeviceStage {
  const void* kernel;  // takes a StageLaunch
  std::size_t (*scratch_bytes)(int longest_periods);
  bool in_float64;
};

struct DeviceSolver {
  const void* prepare;  // takes a BatchView, with a thread for each scenario
  const DeviceStage* stages;
  int stage_count;
};

// Each model defines one of these, as `MODEL::solver_cuda`.
using DeviceSolverSource = DeviceSolver(bool single_precision);

// These have a thread for each scenario.

// Lists the selected scenarios, in no order but within each block, and counts them in a queue that starts
// empty.
struct SelectLaunch {
  BatchView batch;
  Selection selection;
  Queue* queue;
  int* scenarios;
};
const void* selecting_kernel();

// Takes a BatchView.
const void* blanking_kernel();

// Adds the batch to the totals.
struct Totals;
struct ReduceLaunch {
  BatchView batch;
  Totals* totals;
};
const void* reducing_kernel();

// These add the batch to a summary's tally: see common/tally_layout.hpp. A block takes so many draws or
// groups.
inline constexpr int tally_stretch = 2048;
namespace tally {
struct Plan;
}
struct TallyLaunch {
  BatchView batch;
  const tally::Plan* plan;
  unsigned long long* tally;
  int quantity = 0;
};
struct TallyKernels {
  const void* keep_groups;  // a thread for each group
  const void* verdicts;     // a block for each stretch,
  const void* series;       // that times the quantity's series,
  const void* groups;       // or times the factors and one more
  const void* extremes;     // two blocks
};
TallyKernels tally_kernels();

// A block turns `tile_threads` scenarios' paths from [period][scenario] into the cube's order, at `paths`.
struct PathLaunch {
  BatchView batch;
  std::byte* paths;
};
const void* path_turning_kernel();

}  // namespace episweep::kernels
