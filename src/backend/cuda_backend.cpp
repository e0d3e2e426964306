#include "backend/cuda_backend.hpp"

#include <algorithm>
#include <cmath>

#include "backend/cpu_backend.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// Far looser than the back ends agree, since this is to catch a broken card or driver. Dates can differ on a
// tie.
bool rows_agree(const double* a, const double* b, int columns, bool single_precision) {
  namespace column = kernels::common_column;
  const double tolerance = single_precision ? 1e-2 : 1e-4;
  if (a[column::status] != b[column::status]) return false;
  if (a[column::status] != static_cast<int>(kernels::Status::solved)) return true;
  return std::equal(a + column::count, a + columns, b + column::count, [&](double x, double y) {
    const bool both_whole = x == std::floor(x) && y == std::floor(y);
    return both_whole || (std::isnan(x) && std::isnan(y)) ||
           std::fabs(x - y) <= tolerance * (std::fabs(y) + 0.02);
  });
}

class CudaBackend final : public Backend {
 public:
  CudaBackend(const kernels::DeviceInfo& device, int sharers)
      : device_(device), solver_(kernels::make_device_solver(device, 0.6 / sharers)) {}

  Appetite appetite() const override { return {65536, 30, 16e6}; }
  double kernel_seconds() const override { return solver_->kernel_seconds(); }

  bool solve(const Problem& problem, Batch& batch, const std::atomic<bool>& stop) override {
    if ((batch.stages_used() & ~checked_stages_) != 0) check_against_cpu(problem, batch, stop);
    return solve_on_device(problem, batch, stop);
  }

 private:
  bool solve_on_device(const Problem& problem, Batch& batch, const std::atomic<bool>& stop) {
    int longest = 0;
    for (int scenario = 0; scenario < batch.count; ++scenario) {
      if (batch.stages(scenario) != 0) longest = std::max(longest, batch.periods(scenario));
    }
    if (longest == 0) return true;
    return solver_->solve(
        {batch.view(problem), batch.count, problem.series.size(),
         device_stages(problem.model, problem.single_precision), batch.stages_used(), longest},
        stop);
  }

  // The first time a stage comes up, a few of its scenarios are solved on both.
  void check_against_cpu(const Problem& problem, const Batch& batch, const std::atomic<bool>& stop) {
    constexpr std::size_t most = 5;
    std::vector<int> chosen;
    for (int scenario = 0; scenario < batch.count && chosen.size() < most; ++scenario) {
      if ((batch.stages(scenario) & ~checked_stages_) != 0) chosen.push_back(scenario);
    }
    Batch on_device;
    on_device.reset(problem, 0, static_cast<int>(chosen.size()));
    for (int i = 0; i < on_device.count; ++i)
      std::copy_n(batch.row(chosen[i]), batch.columns, on_device.row(i));
    checked_stages_ |= on_device.stages_used();
    Batch on_cpu = on_device;
    if (!solve_on_device(problem, on_device, stop) ||
        !make_cpu_backend(best_cpu_target())->solve(problem, on_cpu, stop))
      return;
    int differing = 0;
    for (int i = 0; i < on_device.count; ++i)
      differing +=
          rows_agree(on_device.row(i), on_cpu.row(i), batch.columns, problem.single_precision) ? 0 : 1;
    // One scenario at the edge of convergence may differ with nothing wrong.
    if (2 * differing > on_device.count) {
      fail(
          "CUDA device {} ({}) and the CPU disagree on {} of {} test scenarios, so its results cannot be "
          "trusted. Check the card and driver, or use --backend cpu",
          device_.index, device_.name, differing, on_device.count);
    }
  }

  kernels::DeviceInfo device_;
  std::unique_ptr<kernels::DeviceSolver> solver_;
  unsigned checked_stages_ = 0;
};

}  // namespace

std::unique_ptr<Backend> make_cuda_backend(const kernels::DeviceInfo& device, int sharers) {
  return std::make_unique<CudaBackend>(device, sharers);
}

}  // namespace episweep
