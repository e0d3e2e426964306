#include "backend/choose.hpp"

#include <algorithm>
#include <map>
#include <thread>

#include "backend/cpu_backend.hpp"
#include "backend/cuda_backend.hpp"
#include "support/error.hpp"
#include "support/text_table.hpp"

namespace episweep {
namespace {

using kernels::DeviceInfo;

std::string describe(const DeviceInfo& device) {
  return fmt::format("{}: {}, sm_{}, {}", device.index, device.name, device.capability,
                     format_bytes(static_cast<double>(device.memory_bytes)));
}

// Throws std::runtime_error, with the reason alone, if there is none.
std::vector<DeviceInfo> usable_devices(const std::vector<int>& wanted) {
  const kernels::DeviceSurvey survey = kernels::survey_devices();
  if (survey.devices.empty()) fail("{}", survey.problem);
  std::vector<DeviceInfo> devices;
  for (const int index : wanted) {
    if (index < 0 || index >= std::ssize(survey.devices))
      refuse("--devices", "there is no device {}. They are numbered 0 to {}", index,
             survey.devices.size() - 1);
    if (std::count(wanted.begin(), wanted.end(), index) > 1)
      refuse("--devices", "device {} is listed twice", index);
    if (!survey.devices[index].problem.empty())
      fail("device {} cannot be used: {}", index, survey.devices[index].problem);
    devices.push_back(survey.devices[index]);
  }
  if (wanted.empty())
    std::copy_if(survey.devices.begin(), survey.devices.end(), std::back_inserter(devices),
                 [](const DeviceInfo& device) { return device.problem.empty(); });
  if (devices.empty()) fail("device 0 cannot be used: {}", survey.devices[0].problem);
  return devices;
}

// Two streams a device, so that one's copying and writing overlap the other's kernels.
Workers cuda_workers(const Execution& execution, const Seat& seat) {
  std::vector<DeviceInfo> devices = usable_devices(execution.devices);
  const int count = static_cast<int>(devices.size());
  const int processes = (seat.count + count - 1) / count;
  if (seat.count > 1) devices = {devices[seat.index % count]};
  const int streams =
      execution.threads == 0 ? 2 : std::max(1, execution.threads / static_cast<int>(devices.size()));
  Workers workers{"cuda", "", {}};
  Names names;
  for (const DeviceInfo& device : devices) {
    for (int stream = 0; stream < streams; ++stream)
      workers.backends.push_back(make_cuda_backend(device, streams * processes));
    names.push_back(describe(device));
  }
  workers.hardware = join(names, "; ");
  return workers;
}

Workers cpu_workers(CpuTarget target, const Execution& execution, const Seat& seat) {
  if (!is_supported(target)) fail("this processor does not have {}. Use --backend cpu", describe(target));
  const int fair_share =
      std::clamp(static_cast<int>(std::thread::hardware_concurrency()) / seat.count, 1, core_count());
  const int threads = execution.threads == 0 ? fair_share : execution.threads;
  Workers workers{target == CpuTarget::scalar ? "scalar" : "cpu",
                  fmt::format("{}, {}", describe(target), count_of(threads, "thread")),
                  {}};
  for (int thread = 0; thread < threads; ++thread) workers.backends.push_back(make_cpu_backend(target));
  return workers;
}

}  // namespace

Workers choose_workers(const Execution& execution, const Seat& seat) {
  constexpr int most_threads = 1024;
  constexpr int largest_batch = 1 << 20;
  if (execution.threads < 0 || execution.threads > most_threads)
    refuse("--threads", "{} is out of range. Give 1 to {}", execution.threads, most_threads);
  if (execution.batch_size < 0 || execution.batch_size > largest_batch)
    refuse("--batch-size", "{} is out of range. Give 1 to {}", execution.batch_size, largest_batch);
  const std::map<std::string, CpuTarget> targets{{"cpu", best_cpu_target()},
                                                 {"scalar", CpuTarget::scalar},
                                                 {"baseline", CpuTarget::baseline},
                                                 {"avx2", CpuTarget::avx2},
                                                 {"avx512", CpuTarget::avx512}};
  if (targets.contains(execution.backend)) {
    if (!execution.devices.empty())
      refuse("--devices", "it chooses CUDA devices, and the back end is {}. Remove one of the two options",
             execution.backend);
    return cpu_workers(targets.at(execution.backend), execution, seat);
  }
  if (execution.backend != "auto" && execution.backend != "cuda") {
    refuse("--backend", "unknown back end {}. {}", quote(execution.backend),
           suggest(execution.backend, {"auto", "cuda", "cpu", "scalar", "avx512", "avx2", "baseline"}));
  }
  try {
    return cuda_workers(execution, seat);
  } catch (const InputError&) {
    throw;
  } catch (const std::runtime_error& reason) {
    if (execution.backend == "cuda" || !execution.devices.empty())
      fail("CUDA cannot be used: {}. Use --backend cpu", reason.what());
    note(execution, fmt::format("using the CPU, not CUDA: {}", reason.what()));
  }
  return cpu_workers(best_cpu_target(), execution, seat);
}

std::string describe_backends() {
  TextTable table({"back end", "usable", "details"}, 3);
  const kernels::DeviceSurvey survey = kernels::survey_devices();
  if (survey.devices.empty()) table.add({"cuda", "no", survey.problem});
  for (const DeviceInfo& device : survey.devices) {
    table.add({"cuda", device.problem.empty() ? "yes" : "no",
               describe(device) + (device.problem.empty() ? "" : ": " + device.problem)});
  }
  table.add({"cpu", "yes",
             fmt::format("{}, {}, {}", processor_name(), describe(best_cpu_target()),
                         count_of(core_count(), "core"))});
  table.add({"scalar", "yes", "one scenario at a time on each core"});
  return table.render();
}

}  // namespace episweep
