#include "backend/cpu_backend.hpp"

#include <algorithm>
#include <bit>
#include <optional>

#include "backend/cpu_tally.hpp"
#include "backend/flush_subnormals.hpp"
#include "backend/pack_runner.hpp"
#include "backend/step_runner.hpp"
#include "stages/prepare_and_finish.hpp"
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

class CpuBackend final : public StepRunner {
 public:
  explicit CpuBackend(CpuTarget target) : target_(target), common_(common_solvers().on(target, false)) {}

  // A summary's tally may take megabytes, and merging it must not outweigh the solving.
  int batch_size(const Problem& problem) override {
    const int size = slice_size(problem);
    const double most = std::min(2e5 / problem.effort.microseconds, 65536.0);
    return problem.widths.tally == 0
               ? size
               : std::max(size, static_cast<int>(std::bit_floor(static_cast<unsigned>(most))));
  }

  bool solve(const Batch& batch, const std::atomic<bool>& stop) override {
    return batch.problem().widths.tally == 0 ? StepRunner::solve(batch, stop) : solve_in_slices(batch, stop);
  }

  void load(const Problem& problem, const Announce& announce) override {
    problem.solvers.on(target_, problem.shape.single_precision, announce);
    if (const Problem* planner = problem.planner()) load(*planner, announce);
  }
  double kernel_seconds() const override { return kernel_seconds_; }

  // The stages that each scenario of the last batch asked for.
  const int* stages_asked_for() const { return batch_->view(work_.data()).stages(); }

 private:
  // A batch ends well within a checkpoint's interval, and its size is a power of two so that packs are full.
  int slice_size(const Problem& problem) const {
    // Paths are written a period at a time, so they should stay in the cache until they are read.
    // But a summary's bins are only worth fetching for many draws.
    const double most_bytes = problem.widths.tally > 0 ? 1e7 : (problem.shape.wants_paths ? 1e6 : 4e6);
    const double microseconds = target_ == CpuTarget::scalar ? 2e4 : 1e5;
    const double most =
        std::min(microseconds / problem.effort.microseconds,
                 most_bytes / static_cast<double>(problem.widths.batch() + problem.widths.work));
    // Long searches take many packs' worth to keep their lanes full.
    const double fewest =
        problem.effort.searches
            ? std::clamp(2e6 / problem.effort.microseconds, 8.0, 1024.0)
            : (problem.effort.microseconds > (target_ == CpuTarget::scalar ? 1e3 : 1e4) ? 8 : 32);
    return static_cast<int>(std::bit_floor(static_cast<unsigned>(std::clamp(most, fewest, 4096.0))));
  }

  // A summary's batch is solved in slices, so that the paths that wait to be tallied take little memory.
  bool solve_in_slices(const Batch& batch, const std::atomic<bool>& stop) {
    const Problem& problem = batch.problem();
    const int size = std::max(1, slice_size(problem) / problem.shape.group) * problem.shape.group;
    batch.totals() = {};
    std::ranges::fill(batch.tally(), 0);
    whole_ = &batch;
    for (int first = 0; first < batch.count(); first += size) {
      slice_.reset(problem, batch.first() + first, std::min(size, batch.count() - first), batch.route());
      const auto part_of = [&](const kernels::Column& column) {
        return batch.bytes(column).subspan(static_cast<std::size_t>(first) * kernels::size_of(column.storage),
                                           slice_.bytes(column).size());
      };
      for (const kernels::Column& column : problem.columns) {
        if (column.area == kernels::Area::values && column.given)
          std::ranges::copy(part_of(column), slice_.bytes(column).begin());
      }
      if (!StepRunner::solve(slice_, stop)) return false;
      std::ranges::copy(slice_.statuses(), batch.statuses().begin() + first);
      for (int total = 0; total < kernels::total_count; ++total)
        batch.totals().cells[total] += slice_.totals().cells[total];
    }
    return true;
  }

  kernels::BatchView begin(const Batch& batch) override {
    watch_.restart();
    batch_ = &batch;
    const Problem& problem = batch.problem();
    const bool only_prepares = !is_on_route(StepKind::solve, batch.route()) && problem.solvers.generated;
    solver_ = only_prepares ? problem.solvers.preparer()
                            : problem.solvers.on(target_, problem.shape.single_precision);
    const std::size_t work_bytes = batch.capacity() * problem.widths.work;
    if (batch.route() == Route::prepare_only) std::fill_n(work_.reserve(work_bytes), work_bytes, std::byte{});
    kernels::BatchView view = batch.view(work_.reserve(work_bytes));
    view.problem.program = solver_.program;
    return view;
  }

  void end(const Batch& /*batch*/) override { kernel_seconds_ += watch_.seconds(); }

  void prepare(const kernels::BatchView& view) override {
    [[maybe_unused]] const FlushSubnormals flush;
    solver_.prepare(view);
  }

  std::vector<int> list_too_short(const kernels::BatchView& view) override {
    list_scenarios(view, kernels::Selection::too_short, false);
    return scenarios_;
  }
  void edit_cells(std::byte* cells, std::size_t /*bytes*/,
                  const std::function<void(std::byte*)>& change) override {
    change(cells);
  }
  std::unique_ptr<Backend> make_twin() const override { return make_cpu_backend(target_); }

  void finish(const kernels::BatchView& view) override {
    for (int scenario = 0; scenario < view.count; ++scenario)
      kernels::blank_outcomes_if_unsolved(view, scenario);
    blank_unsolved_paths(view);
  }

  void reduce(const kernels::BatchView& view) override {
    for (int group = 0; view.problem.group > 1 && group < view.count / view.problem.group; ++group)
      tally::keep_group_together(view, group);
    if (batch_ == &slice_)
      tally_batch(view, whole_->plan(), whole_->plan().first_draw + (slice_.first() - whole_->first()),
                  whole_->tally().data());
    for (int total = 0; total < kernels::total_count; ++total) {
      unsigned long long sum = 0;
      for (int scenario = 0; scenario < view.count; ++scenario)
        sum += kernels::share_of_total(view, scenario, total);
      batch_->totals().cells[total] = sum;
    }
  }

  static const kernels::CpuStage& choose_stage(const kernels::CpuSolver& solver, int index, int measure,
                                               std::size_t scenarios) {
    constexpr std::size_t most_wide_bytes = 128 << 20;
    if (solver.scratch_cells == nullptr) return solver.stages[index];
    const kernels::CpuStage* wide = solver.wide_stage;
    const bool is_wide = wide != nullptr && 2 * scenarios > static_cast<std::size_t>(wide->lanes) &&
                         wide->scratch_bytes(measure) <= most_wide_bytes;
    return is_wide ? *wide : solver.stages[0];
  }

  // Once they are prepared, a pack's scenarios have the same number of periods.
  void run_stage(const kernels::BatchView& view, kernels::Selection selection,
                 const std::atomic<bool>& stop) override {
    std::optional<FlushSubnormals> flush;
    if (runs_model_stage(view.step)) flush.emplace();
    const kernels::CpuSolver& solver = runs_model_stage(view.step) ? solver_ : common_;
    int measure = scratch_measure(view.step, view.problem);
    if (solver.scratch_cells != nullptr) measure = solver.scratch_cells(solver.program, measure);
    const bool by_periods = selection != kernels::Selection::all &&
                            view.column(view.problem.periods_column).storage != Storage::none;
    for (std::span<const int> scenarios = list_scenarios(view, selection, by_periods); !scenarios.empty();) {
      std::size_t count = by_periods ? 1 : scenarios.size();
      while (count < scenarios.size() && view.periods(scenarios[count]) == view.periods(scenarios[0]))
        ++count;
      const kernels::CpuStage& stage = choose_stage(solver, view.step.stage, measure, count);
      const Stopwatch watch;
      packs_.run(stage, stage.scratch_bytes(measure), view, scenarios.first(count), stop,
                 [this](double instructions) { count_instructions(instructions); });
      if (!stop) count_work(view.step, static_cast<int>(count), watch.seconds());
      scenarios = scenarios.subspan(count);
    }
  }

  std::span<const int> list_scenarios(const kernels::BatchView& view, kernels::Selection selection,
                                      bool by_periods) {
    scenarios_.clear();
    for (int scenario = 0; scenario < view.count; ++scenario) {
      if (view.is_selected(scenario, selection)) scenarios_.push_back(scenario);
    }
    if (by_periods)
      std::stable_sort(scenarios_.begin(), scenarios_.end(),
                       [&](int a, int b) { return view.periods(a) < view.periods(b); });
    return scenarios_;
  }

  CpuTarget target_;
  kernels::CpuSolver common_;
  kernels::CpuSolver solver_{};
  const Batch* batch_ = nullptr;
  const Batch* whole_ = nullptr;  // the batch that `batch_` is a slice of, if it is one
  Batch slice_;
  Stopwatch watch_;
  std::vector<int> scenarios_;
  Buffer work_;
  PackRunner packs_;
  double kernel_seconds_ = 0;
};

}  // namespace

std::unique_ptr<Backend> make_cpu_backend(CpuTarget target) { return std::make_unique<CpuBackend>(target); }

std::vector<unsigned> prepare_on_cpu(const Batch& batch) {
  assert(!is_on_route(StepKind::finish, batch.route()));
  CpuBackend backend(CpuTarget::scalar);
  backend.solve(batch, false);
  const int* requested = backend.stages_asked_for();
  std::vector<unsigned> stages(batch.count());
  for (int scenario = 0; scenario < batch.count(); ++scenario)
    stages[scenario] =
        batch.statuses()[scenario] == Status::pending ? static_cast<unsigned>(requested[scenario]) : 0U;
  return stages;
}

}  // namespace episweep
