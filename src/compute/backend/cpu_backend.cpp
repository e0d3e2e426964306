#include "backend/cpu_backend.hpp"

#include <algorithm>
#include <bit>

#include "backend/flush_subnormals.hpp"
#include "core/prepare_and_finish.hpp"
#include "support/stopwatch.hpp"

namespace episweep {
namespace {

void blank_unsolved_paths(const kernels::BatchView& batch) {
  for (int index = 0; index < batch.problem.path_count; ++index) {
    const kernels::Column& path = batch.path(index);
    for (int scenario = 0; path.area == kernels::Area::paths && scenario < batch.count; ++scenario) {
      for (int period = batch.solved_periods(scenario); period < batch.problem.path_length; ++period)
        kernels::blank_cell(batch, path, batch.path_cell(scenario, period));
    }
  }
}

class CpuBackend final : public Backend {
 public:
  explicit CpuBackend(CpuTarget target) : target_(target) {}

  // A batch ends well within a checkpoint's interval, and its size is a power of two so that packs are full.
  int batch_size(const Problem& problem) override {
    // Paths are written a period at a time, so they should stay in the cache until they are read.
    const double most_bytes = problem.widths.paths > 0 ? 1e6 : 4e6;
    const double microseconds = target_ == CpuTarget::scalar ? 2e4 : 1e5;
    const double most =
        std::min(microseconds / problem.effort.microseconds,
                 most_bytes / static_cast<double>(problem.widths.batch() + problem.widths.work));
    return static_cast<int>(std::bit_floor(
        static_cast<unsigned>(std::clamp(most, problem.effort.microseconds > 1000 ? 8.0 : 32.0, 4096.0))));
  }

  void load(const Problem& problem, const Announce& announce) override {
    problem.solvers.on(target_, problem.shape.single_precision, announce);
  }
  double kernel_seconds() const override { return kernel_seconds_; }

  bool solve(const Batch& batch, const std::atomic<bool>& stop) override {
    [[maybe_unused]] const FlushSubnormals flush;
    const Stopwatch watch;
    const Problem& problem = batch.problem();
    const kernels::CpuSolver solver = problem.solvers.on(target_, problem.shape.single_precision);
    const kernels::BatchView view = batch.view(work_.reserve(batch.capacity() * problem.widths.work));
    solver.prepare(view);
    for (int stage = 0; stage < solver.stage_count; ++stage) {
      if (problem.may_need(stage)) run_stage(solver.stages[stage], list_scenarios(view, stage), view, stop);
    }
    for (int scenario = 0; scenario < view.count; ++scenario)
      kernels::blank_outcomes_if_unsolved(view, scenario);
    blank_unsolved_paths(view);
    kernel_seconds_ += watch.seconds();
    return !stop;
  }

 private:
  static bool periods_vary(const kernels::BatchView& batch) {
    return batch.column(batch.problem.periods_column).storage != Storage::none;
  }

  std::span<const int> list_scenarios(const kernels::BatchView& batch, int stage) {
    scenarios_.clear();
    for (int scenario = 0; scenario < batch.count; ++scenario) {
      if (batch.needs_stage(scenario, stage)) scenarios_.push_back(scenario);
    }
    if (periods_vary(batch))
      std::stable_sort(scenarios_.begin(), scenarios_.end(),
                       [&](int a, int b) { return batch.periods(a) < batch.periods(b); });
    return scenarios_;
  }

  // A pack's scenarios have the same number of periods.
  void run_stage(const kernels::CpuStage& stage, std::span<const int> scenarios,
                 const kernels::BatchView& batch, const std::atomic<bool>& stop) {
    constexpr int allowance = 20'000'000;  // a stop is seen within a tenth of a second or so
    while (!scenarios.empty()) {
      int count = std::min(stage.lanes, static_cast<int>(scenarios.size()));
      while (batch.periods(scenarios[count - 1]) != batch.periods(scenarios[0])) --count;
      std::byte* scratch = scratch_.reserve(stage.scratch_bytes(batch.problem.longest_periods));
      for (int round = 0;
           !stop && stage.advance(batch, scenarios.data(), count, scratch, {round, allowance});)
        ++round;
      scenarios = scenarios.subspan(count);
    }
  }

  CpuTarget target_;
  std::vector<int> scenarios_;
  Buffer work_;
  Buffer scratch_;
  double kernel_seconds_ = 0;
};

}  // namespace

std::unique_ptr<Backend> make_cpu_backend(CpuTarget target) { return std::make_unique<CpuBackend>(target); }

std::vector<unsigned> prepare_on_cpu(const Batch& batch) {
  Buffer work;
  const kernels::BatchView view = batch.view(work.reserve(batch.capacity() * batch.problem().widths.work));
  batch.problem().solvers.preparer().prepare(view);
  const int* requested = view.stages();
  std::vector<unsigned> stages(view.count);
  for (int scenario = 0; scenario < view.count; ++scenario)
    stages[scenario] =
        batch.statuses()[scenario] == Status::pending ? static_cast<unsigned>(requested[scenario]) : 0U;
  return stages;
}

}  // namespace episweep
