// Solves some of a batch's scenarios again for twice as many periods, as a batch of the problem's `longer`.
//
// Their results are then replaced by the longer ones, with the paths cut to their old length. Or, if the
// lengthening has a doubt, that is lifted wherever no result moves by more than 1%. A scenario that is not
// solved for the longer horizon stays as it was.
#pragma once

#include "backend/backend.hpp"

namespace episweep {

// Calls change(cells) with a column's or a path's cells in host memory, and keeps what it changes.
using EditCells = std::function<void(const kernels::Column& column, bool is_path,
                                     const std::function<void(std::byte* cells)>& change)>;

class LongerHorizon {
 public:
  // The back end is not the one that holds the shorter batch.
  explicit LongerHorizon(std::unique_ptr<Backend> backend)
      : backend_(std::move(backend)),
        longer_([this](std::size_t bytes) { return backend_->allocate(bytes); }) {}
  LongerHorizon(const LongerHorizon&) = delete;
  LongerHorizon& operator=(const LongerHorizon&) = delete;

  // `view` is of the batch where it is being solved, and `edit` reaches its cells there.
  void solve(const Batch& batch, const kernels::BatchView& view, std::span<const int> scenarios,
             const EditCells& edit, const std::atomic<bool>& stop);

 private:
  std::unique_ptr<Backend> backend_;
  Batch longer_;
};

}  // namespace episweep
