// Moves a batch to the device, runs each stage there in rounds until no scenario has work left, and moves it
// back.
#include <thrust/copy.h>
#include <thrust/fill.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/remove.h>
#include <thrust/sequence.h>

#include <algorithm>
#include <chrono>
#include <new>
#include <stdexcept>

#include "cuda/device_solver.hpp"
#include "device_runtime.hpp"

namespace episweep::kernels {
namespace {

// Few enough threads that one round ends well within a display driver's few seconds.
constexpr int watchdog_wave = 16384;

struct NeedsStage {
  const double* rows;
  int columns;
  int stage;

  EPISWEEP_INLINE bool operator()(int scenario) const {
    const double* row = rows + static_cast<std::ptrdiff_t>(scenario) * columns;
    return row[common_column::status] == 0 &&
           (static_cast<unsigned>(row[common_column::stages]) >> stage & 1U) != 0;
  }
};

struct IsFinished {
  const signed char* unfinished;

  EPISWEEP_INLINE bool operator()(int slot) const { return unfinished[slot] == 0; }
};

// At least `size` elements, contents lost. Frees before it allocates, so growing never needs room for both.
template <class T>
T* reserve(DeviceVector<T>& buffer, std::size_t size) {
  if (buffer.size() < size) {
    DeviceVector<T>().swap(buffer);
    DeviceVector<T>(size).swap(buffer);
  }
  return thrust::raw_pointer_cast(buffer.data());
}

class ThrustSolver final : public DeviceSolver {
 public:
  ThrustSolver(const DeviceInfo& device, double memory_share)
      : device_(device),
        stream_(device.index),
        scratch_budget_(static_cast<std::size_t>(memory_share * static_cast<double>(stream_.free_memory()))) {
  }

  // The buffers are freed on their own device, whichever thread does it.
  ~ThrustSolver() override { stream_.settle(); }
  ThrustSolver(const ThrustSolver&) = delete;
  ThrustSolver& operator=(const ThrustSolver&) = delete;

  bool solve(const DeviceJob& job, const std::atomic<bool>& stop) override {
    try {
      stream_.select_device();
      return solve_on_device(job, stop);
    } catch (const std::bad_alloc& error) {
      throw std::runtime_error(describe() + " ran out of memory: " + error.what());
    } catch (const std::exception& error) {
      throw std::runtime_error(describe() + " failed: " + error.what());
    }
  }

  double kernel_seconds() const override { return kernel_time_.count(); }

 private:
  std::string describe() const {
    return "CUDA device " + std::to_string(device_.index) + " (" + device_.name + ")";
  }

  bool solve_on_device(const DeviceJob& job, const std::atomic<bool>& stop) {
    const auto count = static_cast<std::size_t>(job.scenario_count);
    const std::size_t cells = count * job.batch.columns;
    const std::size_t path_cells = count * job.batch.path_layout.count * job.batch.path_layout.length;
    BatchView batch = job.batch;
    batch.rows = reserve(rows_, cells);
    batch.paths = reserve(paths_, path_cells);
    double* series = reserve(series_, job.series_length);
    batch.series = series;

    // The staging memory is next touched only after the stream has been synchronised.
    double* staging = stream_.pinned(cells + std::max(path_cells, job.series_length));
    std::copy_n(job.batch.rows, cells, staging);
    std::copy_n(job.batch.series, job.series_length, staging + cells);
    stream_.copy(batch.rows, staging, cells);
    stream_.copy(series, staging + cells, job.series_length);
    thrust::fill_n(stream_.policy(), paths_.begin(), path_cells, not_a_number);

    stream_.synchronise();

    // Each round ends with a count read back from the device, so the stream is idle when a stage returns.
    const auto start = std::chrono::steady_clock::now();
    for (int stage = 0; job.stages_used >> stage != 0 && !stop; ++stage) {
      if ((job.stages_used >> stage & 1U) != 0) run_stage(job, batch, stage, stop);
    }

    kernel_time_ += std::chrono::steady_clock::now() - start;

    stream_.copy(staging, batch.rows, cells);
    stream_.copy(staging + cells, batch.paths, path_cells);
    stream_.synchronise();
    std::copy_n(staging, cells, job.batch.rows);
    std::copy_n(staging + cells, path_cells, job.batch.paths);
    return !stop;
  }

  // The scenarios that need the stage go through it in waves that fit the scratch budget.
  void run_stage(const DeviceJob& job, const BatchView& batch, int stage, const std::atomic<bool>& stop) {
    const int* scenarios = reserve(scenarios_, job.scenario_count);
    const thrust::counting_iterator<int> zero(0);
    const auto end = thrust::copy_if(stream_.policy(), zero, zero + job.scenario_count, scenarios_.begin(),
                                     NeedsStage{batch.rows, batch.columns, stage});
    const auto count = static_cast<int>(end - scenarios_.begin());
    if (count == 0) return;

    const std::size_t bytes = job.stages[stage].scratch_bytes(job.longest_periods);
    const std::size_t affordable = scratch_budget_ / std::max<std::size_t>(bytes * tile_threads, 1);
    const std::size_t wanted =
        ((device_.limits_launch_time ? std::min(count, watchdog_wave) : count) + tile_threads - 1) /
        tile_threads;
    const auto wave = static_cast<int>(std::clamp<std::size_t>(affordable, 1, wanted)) * tile_threads;
    Launch launch{batch,
                  nullptr,
                  reserve(slots_, wave),
                  0,
                  reserve(scratch_, wave * bytes / sizeof(double)),
                  bytes,
                  reserve(unfinished_, wave),
                  0};
    for (int first = 0; first < count && !stop; first += wave) {
      launch.scenarios = scenarios + first;
      launch.thread_count = std::min(wave, count - first);
      thrust::sequence(stream_.policy(), slots_.begin(), slots_.begin() + launch.thread_count);
      for (launch.round = 0; launch.thread_count > 0 && !stop; ++launch.round) {
        job.stages[stage].launch(launch, stream_.handle());
        stream_.check_launch();
        const auto left =
            thrust::remove_if(stream_.policy(), slots_.begin(), slots_.begin() + launch.thread_count,
                              IsFinished{launch.unfinished});
        launch.thread_count = static_cast<int>(left - slots_.begin());
      }
    }
  }

  DeviceInfo device_;
  Stream stream_;
  std::size_t scratch_budget_;
  std::chrono::duration<double> kernel_time_{0};
  DeviceVector<double> rows_;
  DeviceVector<double> paths_;
  DeviceVector<double> series_;
  DeviceVector<double> scratch_;
  DeviceVector<int> scenarios_;
  DeviceVector<int> slots_;
  DeviceVector<signed char> unfinished_;
};

}  // namespace

DeviceSurvey survey_devices() { return query_devices(); }

std::unique_ptr<DeviceSolver> make_device_solver(const DeviceInfo& device, double memory_share) {
  return std::make_unique<ThrustSolver>(device, memory_share);
}

}  // namespace episweep::kernels
