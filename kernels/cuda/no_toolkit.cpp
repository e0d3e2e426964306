// The CUDA interface in a build without the toolkit.
#include <stdexcept>

#include "cuda/device_solver.hpp"

namespace episweep::kernels {

DeviceSurvey survey_devices() {
  return {{}, "this build has no CUDA support (install the CUDA toolkit and build again)"};
}

std::unique_ptr<DeviceSolver> make_device_solver(const DeviceInfo& /*device*/, double /*memory_share*/) {
  throw std::runtime_error(survey_devices().problem);
}

}  // namespace episweep::kernels
