#include "cuda/stage_launcher.hpp"

#include <algorithm>

#include "backend/step_runner.hpp"
#include "support/error.hpp"

namespace episweep::cuda {

using kernels::block_threads;

StageLauncher::LoadedStage StageLauncher::load_stage(const CardProgram::Stage& stage, const Step& step,
                                                     const Problem& problem) const {
  const Kernel kernel =
      stage.kernel != nullptr ? Kernel({stage.kernel, stage.name.c_str()}) : module_->kernel(stage.name);
  const std::size_t bytes = stage.scratch_bytes(scratch_measure(step, problem.shape));
  const std::size_t affordable =
      std::max<std::size_t>(1, most_bytes_ / (block_threads * bytes + 1)) * block_threads;
  const int slots = count_slots(card_, stream_.resident_threads(kernel), stage.in_float64,
                                runs_model_stage(step) ? problem.effort : Effort{});
  return {kernel, bytes, static_cast<int>(std::min<std::size_t>(affordable, slots)), RoundLength(card_)};
}

void StageLauncher::load(const Problem& problem, const CardProgram& model) {
  const CardProgram common = common_solvers().on_card(card_.capability, false, {});
  if (model.module && model.module != module_code_) {
    module_code_.reset();
    module_.emplace(*model.module);
    module_code_ = model.module;
  }
  stages_.clear();
  solver_slots_ = block_threads;
  periods_vary_ = problem.column(problem.shape.periods_column).storage != Storage::none;
  for (const Step& step : problem.steps) {
    if (!runs_model_stage(step) && !runs_common_stage(step)) continue;
    const LoadedStage stage =
        load_stage((runs_model_stage(step) ? model : common).stages[step.stage], step, problem);
    stages_.emplace(key_of(step), stage);
    if (runs_model_stage(step)) solver_slots_ = std::max(solver_slots_, stage.slots);
  }
}

int StageLauncher::list_scenarios(const kernels::BatchView& view, kernels::Selection selection) {
  auto* listed = reinterpret_cast<int*>(scenarios_.reserve(view.capacity * sizeof(int)));
  int count = 0;
  stream_.run_thrust("list_scenarios", [&](kernels::Workspace& workspace) {
    count = kernels::list_scenarios(workspace, view, selection, listed);
    // Before the scenarios are prepared, a horizon may still have to be worked out.
    if (periods_vary_ && selection != kernels::Selection::all)
      kernels::sort_by_periods(workspace, view, listed, count);
  });
  return count;
}

std::vector<int> StageLauncher::list_on_host(const kernels::BatchView& view, kernels::Selection selection) {
  std::vector<int> scenarios(list_scenarios(view, selection));
  if (scenarios.empty()) return scenarios;
  stream_.download(scenarios.data(), scenarios_.data(), scenarios.size() * sizeof(int));
  stream_.wait();
  return scenarios;
}

kernels::StageLaunch StageLauncher::start_queue(const LoadedStage& stage, const kernels::BatchView& view,
                                                int scenarios) {
  const int threads = std::min(stage.slots, is_cramped_ ? (scenarios + 1) / 2 : scenarios);
  const auto slots = static_cast<std::size_t>(blocks_for(threads)) * block_threads;
  const kernels::StageLaunch launch{
      .batch = view,
      .threads = threads,
      .scenario_count = scenarios,
      .scenarios = reinterpret_cast<const int*>(scenarios_.data()),
      .queue = reinterpret_cast<kernels::Queue*>(queue_.reserve(sizeof(kernels::Queue))),
      .slots = reinterpret_cast<kernels::Slot*>(slots_.reserve(stage.slots * sizeof(kernels::Slot))),
      .scratch = scratch_.reserve(slots * stage.scratch_bytes),
      .scratch_bytes = stage.scratch_bytes};
  stream_.fill(launch.queue, 0, sizeof(kernels::Queue));
  stream_.fill(launch.slots, 0xFF, threads * sizeof(kernels::Slot));
  return launch;
}

kernels::Queue StageLauncher::take_rounds(LoadedStage& stage, kernels::StageLaunch& launch, int rounds) {
  auto& queue = *reinterpret_cast<kernels::Queue*>(queue_on_host_.reserve(sizeof(kernels::Queue)));
  launch.allowance = is_cramped_ ? std::max(1, stage.rounds.allowance() / 8) : stage.rounds.allowance();
  const double seconds = stream_.seconds_of([&] {
    for (int round = 0; round < rounds; ++round)
      stream_.launch(stage.kernel, blocks_for(launch.threads), launch);
    stream_.download(&queue, launch.queue, sizeof(queue));
  });
  stage.rounds.observe(seconds / rounds);
  return queue;
}

void StageLauncher::gather_busy_slots(kernels::StageLaunch& launch, int slots) {
  auto* listed = reinterpret_cast<int*>(busy_slots_.reserve(slots * sizeof(int)));
  stream_.run_thrust("list_busy_slots", [&](kernels::Workspace& workspace) {
    launch.threads = kernels::list_busy_slots(workspace, launch.slots, slots, listed);
  });
  launch.slot_of_thread = listed;
}

void StageLauncher::run(const kernels::BatchView& view, kernels::Selection selection,
                        const std::atomic<bool>& stop, const std::function<void(int)>& on_done) {
  const int count = list_scenarios(view, selection);
  if (count == 0) return;
  LoadedStage& stage = stages_.at(key_of(view.step));
  kernels::StageLaunch launch = start_queue(stage, view, count);
  const int slots = launch.threads;
  kernels::Queue queue{};
  for (int done = 0; done < count && !stop;) {
    // Once the queue is empty, the last searches are gathered into full warps. That leaves the rest of the
    // GPU to the other stream.
    if (queue.next == count && launch.threads > kernels::tile_threads && queue.busy < 0.85 * launch.threads)
      gather_busy_slots(launch, slots);
    // No fewer rounds could empty the queue, so the host need not look between them.
    const int needed = blocks_for(count - queue.next, slots);
    const kernels::Queue before = queue;
    queue = take_rounds(stage, launch, std::clamp(needed, 1, stage.rounds.most_at_once()));
    if (queue == before) fail("the kernel {} left its scenarios untouched", stage.kernel.name);
    on_done(queue.next - queue.busy - done);
    done = queue.next - queue.busy;
  }
}

}  // namespace episweep::cuda
