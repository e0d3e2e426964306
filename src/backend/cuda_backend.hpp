// The cuda back end: one stream on one device.
#pragma once

#include "backend/backend.hpp"
#include "cuda/device_solver.hpp"

namespace episweep {

// `sharers` is the number of back ends on this device.
std::unique_ptr<Backend> make_cuda_backend(const kernels::DeviceInfo& device, int sharers);

}  // namespace episweep
