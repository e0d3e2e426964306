// Stands in for kernels/cuda/toolkit/device_launch.hpp: a launch is a loop on the host.
#pragma once

#include "cuda/device_stage.hpp"

namespace episweep::kernels {

// Backwards, since a card promises no order.
template <class Work>
void for_each_thread(const Work& work, int count, CUstream_st* /*stream*/) {
  for (int thread = count - 1; thread >= 0; --thread) work(thread);
}

}  // namespace episweep::kernels
