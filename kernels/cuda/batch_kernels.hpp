// The kernels that finish a batch and add it up, which are the same for every model.
#pragma once

#include "common/tally_layout.hpp"
#include "common/totals.hpp"
#include "cuda/device_solver.hpp"

namespace episweep::kernels {

// A block turns one path of `tile_threads` scenarios from [period][scenario] into the cube's order.
struct PathLaunch {
  BatchView batch;
  int path;
  std::byte* paths;  // the batch's area of paths, in the cube's order
};

struct TotalsLaunch {
  BatchView batch;
  Totals* totals;
};

struct FinishingKernels {
  NamedKernel blank_unsolved;  // takes a BatchView, with a thread for each scenario
  NamedKernel turn_paths;      // takes a PathLaunch
  NamedKernel add_to_totals;   // takes a TotalsLaunch, with a thread for each scenario
};
FinishingKernels finishing_kernels();

// A block adds a stretch of so many draws, or of so many Saltelli groups, to a summary's tally.
inline constexpr int tally_stretch = 512;
inline constexpr int group_stretch = block_threads;

struct TallyLaunch {
  BatchView batch;
  const tally::Plan* plan;
  tally::Word* tally;
  int quantity = 0;  // a path, or the first of some outcomes in a row
};

struct TallyKernels {
  NamedKernel keep_groups;  // has a thread for each group
  NamedKernel verdicts;     // has a block for each stretch
  NamedKernel series;       // has a block for each stretch and each outcome, or each period of the path
  NamedKernel groups;       // has a block for each stretch, each outcome, and each factor and one more
};
TallyKernels tally_kernels();

}  // namespace episweep::kernels

#define EPISWEEP_NAMED_KERNEL(name) \
  { reinterpret_cast<const void*>(name), #name }
