// Stands in for kernels/cuda/toolkit/device_runtime.hpp, so that the CUDA back end's own code runs on
// Thrust's host system. The environment sets the scene:
//
//   SIMULATED_DEVICES       how many there are (1)
//   SIMULATED_MEMORY        their free bytes (64 MB)
//   SIMULATED_FAILURE       the launch, counted over the process, that fails
//   SIMULATED_WRONG_ANSWERS if set, results are spoilt on their way to the host
#pragma once

#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdlib>
#include <stdexcept>
#include <vector>

#include "cuda/device_solver.hpp"

namespace episweep::kernels {

inline long simulation_setting(const char* name, long otherwise) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return text == nullptr ? otherwise : std::strtol(text, nullptr, 10);
}

inline DeviceSurvey query_devices() {
  DeviceSurvey survey;
  for (int index = 0; index < simulation_setting("SIMULATED_DEVICES", 1); ++index) {
    survey.devices.push_back({index, "simulated", 86, std::size_t{1} << 30U, index % 2 == 1, ""});
  }
  if (survey.devices.empty()) survey.problem = "no CUDA device was found";
  return survey;
}

template <class T>
using DeviceVector = thrust::device_vector<T>;

// NOLINTBEGIN(readability-convert-member-functions-to-static): the real ones are members
class Stream {
 public:
  explicit Stream(int /*device*/) {}

  void select_device() const {}
  void synchronise() const {}
  void settle() const noexcept {}
  CUstream_st* handle() const { return nullptr; }
  auto policy() const { return thrust::device; }
  std::size_t free_memory() const { return simulation_setting("SIMULATED_MEMORY", 64L << 20U); }

  void check_launch() const {
    static std::atomic<long> launches = 0;
    if (++launches == simulation_setting("SIMULATED_FAILURE", -1)) {
      throw std::runtime_error("CUDA error while launching the solver: unspecified launch failure");
    }
  }

  double* pinned(std::size_t count) {
    pinned_ = std::vector<double>(count);  // exactly this many, so that ASan sees an overrun
    return pinned_.data();
  }

  void copy(double* to, const double* from, std::size_t count) const {
    std::copy_n(from, count, to);
    if (to == pinned_.data() && simulation_setting("SIMULATED_WRONG_ANSWERS", 0) != 0) {
      std::for_each(to, to + count, [](double& cell) { cell *= cell == std::floor(cell) ? 1 : 1.1; });
    }
  }

 private:
  std::vector<double> pinned_;
};
// NOLINTEND(readability-convert-member-functions-to-static)

}  // namespace episweep::kernels
