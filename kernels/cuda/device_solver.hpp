// A model's kernels and their arguments, as the CUDA back end launches them. Each kernel is known by the
// address that cudaLaunchKernel takes, and has one argument. All pointers in an argument are the device's.
#pragma once

#include <cstddef>

#include "stages/batch_view.hpp"

namespace episweep::kernels {

// A kernel, and what messages call it.
struct NamedKernel {
  const void* address;
  const char* name;
};

// A place in scratch. A scenario keeps its slot from launch to launch, and when it is done the slot takes the
// next one.
struct alignas(8) Slot {
  int scenario;  // negative if the slot is free
  int round;
};

// How far a step has got through its list of scenarios.
struct Queue {
  int next;         // the first that no slot has taken
  int busy;         // slots that have one
  unsigned pauses;  // rounds that left their scenario unfinished

  bool operator==(const Queue&) const = default;
};

// One round of a stage, with a thread for each slot that is in use.
struct StageLaunch {
  BatchView batch;
  int allowance;
  int threads;
  int scenario_count;
  const int* scenarios;
  Queue* queue;
  Slot* slots;
  const int* slot_of_thread;  // null while each thread has the slot of its own number
  std::byte* scratch;
  std::size_t scratch_bytes;  // for each slot
};

struct DeviceStage {
  NamedKernel kernel;  // takes a StageLaunch, and has its stage's mangled name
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

}  // namespace episweep::kernels
