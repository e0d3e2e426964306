#include "backend/step_runner.hpp"

#include "search/each_scenario.hpp"
#include "search/trials.hpp"

namespace episweep {

WorkDone StepRunner::work_done() const {
  const std::scoped_lock lock(work_mutex_);
  return work_done_;
}

void StepRunner::count_work(const Step& step, int scenarios, double seconds) {
  if (!runs_model_stage(step)) return;
  const std::scoped_lock lock(work_mutex_);
  work_done_.at(step.stage).scenarios += scenarios;
  work_done_.at(step.stage).seconds += seconds;
}

// Solves what is left pending. A .mod file has a host solver for that, and a built-in model runs the stages
// that a GPU gave up on.
void StepRunner::fall_back(const Problem& problem, kernels::BatchView view, const std::atomic<bool>& stop) {
  assert(card().empty());
  if (problem.solvers.generated) return problem.solvers.generated->solve_pending(view, stop);
  for (const Step& step : problem.steps) {
    view.step = step;
    if (step.kind == StepKind::solve) run_stage(view, kernels::Selection::asking, stop);
  }
}

void StepRunner::lengthen(const Batch& batch, const kernels::BatchView& view, const std::atomic<bool>& stop) {
  const std::vector<int> scenarios = list_too_short(view);
  if (scenarios.empty()) return;
  if (!longer_horizon_) longer_horizon_ = std::make_unique<LongerHorizon>(make_twin());
  const EditCells edit = [&](const kernels::Column& column, bool is_path, const auto& change) {
    const std::size_t cells = batch.capacity() * (is_path ? view.problem.path_length : 1);
    edit_cells(view.areas[static_cast<int>(column.area)] + batch.capacity() * column.offset,
               cells * kernels::size_of(column.storage), change);
  };
  longer_horizon_->solve(batch, view, scenarios, edit, stop);
}

// Controls are found inside a kernel, which tells only how much it has worked.
void StepRunner::count_instructions(double instructions) {
  constexpr double instructions_a_microsecond = 8e3;  // of an effort, as searches usually turn out
  const Problem* planner = searched_ == nullptr ? nullptr : searched_->problem().searches[0].planner.get();
  if (planner == nullptr) return;
  instructions_ += instructions;
  const double count = searched_->count();
  under_way_ = count * estimate_share(instructions_ / count,
                                      instructions_a_microsecond * planner->effort.microseconds);
}

// The first search takes nearly all of the time, since each of its trials makes the later ones.
bool StepRunner::run_searches(const Batch& batch, const std::atomic<bool>& stop) {
  const std::vector<Search>& searches = batch.problem().searches;
  if (searches.empty()) return true;
  const auto forget = [](StepRunner* runner) {
    runner->searched_ = nullptr;
    runner->instructions_ = 0;
    runner->under_way_ = 0;
  };
  const std::unique_ptr<StepRunner, decltype(forget)> outermost(searched_ == nullptr ? this : nullptr,
                                                                forget);
  if (outermost) searched_ = &batch;
  for (const Search& search : searches) {
    std::function<void(double)> on_progress;
    if (outermost && &search == searches.data() && !search.of_controls)
      on_progress = [this](double done) { under_way_ = done; };
    if (!search_each_scenario(*this, search, batch, stop, on_progress)) return false;
  }
  return true;
}

bool StepRunner::solve(const Batch& batch, const std::atomic<bool>& stop) {
  using kernels::Selection;
  if (is_on_route(StepKind::finish, batch.route()) && !run_searches(batch, stop)) return false;
  kernels::BatchView view = begin(batch);
  for (const Step& step : batch.problem().steps) {
    if (stop) return false;
    if (!is_on_route(step.kind, batch.route())) continue;
    view.step = step;
    switch (step.kind) {
      case StepKind::derive:
      case StepKind::steady_state:
        run_stage(view, Selection::all, stop);
        break;
      case StepKind::prepare:
        prepare(view);
        break;
      case StepKind::solve:
      case StepKind::retry:
        run_stage(view, Selection::asking, stop);
        break;
      case StepKind::fall_back:
        fall_back(batch.problem(), view, stop);
        break;
      case StepKind::outcomes:
      case StepKind::likelihood:
        run_stage(view, Selection::solved, stop);
        break;
      case StepKind::lengthen:
        lengthen(batch, view, stop);
        break;
      case StepKind::finish:
        finish(view);
        break;
      case StepKind::reduce:
        reduce(view);
        break;
    }
  }
  end(batch);
  return true;
}

}  // namespace episweep
