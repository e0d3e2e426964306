// Adds a solved batch to a summary's tally, on a GPU.
#pragma once

#include "cuda/runtime.hpp"

namespace episweep::cuda {

class TallyLauncher {
 public:
  explicit TallyLauncher(Stream& stream) : stream_(stream) {}

  // `batch` is the host's, which has the rules, and `view` the GPU's. The tally's words start as zeros.
  void add(const Batch& batch, const kernels::BatchView& view, kernels::tally::Word* tally);

 private:
  void add_outcomes(const kernels::tally::Plan& plan, const kernels::TallyLaunch& launch, int outcomes);

  Stream& stream_;
  Buffer rules_ = stream_.device_buffer();
  Buffer candidates_ = stream_.device_buffer();
};

}  // namespace episweep::cuda
