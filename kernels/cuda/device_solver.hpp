// What the rest of the program sees of CUDA. device_solver.cu implements it; no_toolkit.cpp stands in
// otherwise.
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "cuda/device_stage.hpp"

namespace episweep::kernels {

struct DeviceInfo {
  int index = 0;
  std::string name;
  int capability = 0;  // 86 for sm_86
  std::size_t memory_bytes = 0;
  bool limits_launch_time = false;  // as a card that drives a display does
  std::string problem;              // why it cannot be used; empty if it can
};

struct DeviceSurvey {
  std::vector<DeviceInfo> devices;
  std::string problem;  // why there are none
};

DeviceSurvey survey_devices();

// A batch in host memory, and what to run on it.
struct DeviceJob {
  BatchView batch;
  int scenario_count;
  std::size_t series_length;
  const DeviceStage* stages;
  unsigned stages_used;
  int longest_periods;
};

// One stream on one device, with its own buffers. Use it from one thread at a time; several on a device
// overlap their copies and kernels. Failures are thrown as std::runtime_error.
class DeviceSolver {
 public:
  virtual ~DeviceSolver() = default;
  // False if it gave up because `stop` was set.
  virtual bool solve(const DeviceJob& job, const std::atomic<bool>& stop) = 0;
  // Time spent in the stages so far, without the copies.
  virtual double kernel_seconds() const = 0;
};

// `memory_share` is the part of the device's free memory that this solver's scratch may take.
std::unique_ptr<DeviceSolver> make_device_solver(const DeviceInfo& device, double memory_share);

}  // namespace episweep::kernels
