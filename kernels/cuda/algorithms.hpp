// The work on a whole batch that Thrust does: listing scenarios and slots, and finding extremes. Each call is
// ordered with its stream's other work, and throws std::runtime_error if it fails.
#pragma once

#include "cuda/batch_kernels.hpp"

struct CUstream_st;  // NOLINT(readability-identifier-naming): what cudaStream_t points to

namespace episweep::kernels {

// Where Thrust runs, and where it gets temporary device memory. It gives the latest piece back first.
class Workspace {
 public:
  virtual ~Workspace() = default;
  virtual CUstream_st* stream() const = 0;
  virtual std::byte* borrow(std::size_t bytes) = 0;
  virtual void give_back() = 0;
};

// Writes the selected scenarios to `listed`, in their order, and returns how many there are.
int list_scenarios(Workspace& workspace, const BatchView& batch, Selection selection, int* listed);

// Puts the longest horizons first. A warp's threads then have like work, and the short ones fill in at the
// end.
void sort_by_periods(Workspace& workspace, const BatchView& batch, int* listed, int count);

// Writes the indices of the slots that have a scenario to `listed`, and returns how many there are.
int list_busy_slots(Workspace& workspace, const Slot* slots, int count, int* listed);

// Fills in the lowest and the highest draws of so many outcomes, from the launch's quantity on. Each list has
// `extremes` draws, and starts empty. `candidates` has room for two numbers for each outcome and draw.
void find_extremes(Workspace& workspace, const TallyLaunch& launch, int outcomes, int extremes,
                   int* candidates);

}  // namespace episweep::kernels
