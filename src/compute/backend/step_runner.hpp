// How a batch goes through its problem's steps. This is the same for every back end, which only supplies the
// ways to run code on scenarios.
#pragma once

#include <mutex>

#include "backend/longer_horizon.hpp"

namespace episweep {

// A step runs one of the model's stages, one of the common stages, or neither.
inline bool runs_model_stage(const Step& step) {
  return step.kind == StepKind::solve || step.kind == StepKind::retry;
}
inline bool runs_common_stage(const Step& step) {
  return step.kind < StepKind::prepare || step.kind == StepKind::outcomes ||
         step.kind == StepKind::likelihood;
}

// Returns the argument of a stage's `scratch_bytes`.
inline int scratch_measure(const Step& step, const kernels::ProblemShape& shape) {
  return runs_model_stage(step) ? shape.longest_periods : step.scratch_size;
}

class StepRunner : public Backend {
 public:
  bool solve(const Batch& batch, const std::atomic<bool>& stop) override;
  WorkDone work_done() const override;
  double searches_under_way() const override { return under_way_; }

 protected:
  // Records that more scenarios have been through the step's stage.
  void count_work(const Step& step, int scenarios, double seconds = 0);
  // Records the work of a stage that has not ended, summed over its scenarios.
  void count_instructions(double instructions);

  // Brings the batch to where it is solved, and gives its view there.
  virtual kernels::BatchView begin(const Batch& batch) = 0;
  // Each of these gets that view, with its step.
  virtual void run_stage(const kernels::BatchView& view, kernels::Selection selection,
                         const std::atomic<bool>& stop) = 0;
  virtual void prepare(const kernels::BatchView& view) = 0;
  virtual void finish(const kernels::BatchView& view) = 0;
  virtual void reduce(const kernels::BatchView& view) = 0;
  // These three serve the step `lengthen`. The last makes a back end on the same hardware.
  virtual std::vector<int> list_too_short(const kernels::BatchView& view) = 0;
  virtual void edit_cells(std::byte* cells, std::size_t bytes,
                          const std::function<void(std::byte*)>& change) = 0;
  virtual std::unique_ptr<Backend> make_twin() const = 0;
  // Brings back what the batch returns.
  virtual void end(const Batch& batch) = 0;

 private:
  bool run_searches(const Batch& batch, const std::atomic<bool>& stop);
  void fall_back(const Problem& problem, kernels::BatchView view, const std::atomic<bool>& stop);
  void lengthen(const Batch& batch, const kernels::BatchView& view, const std::atomic<bool>& stop);

  std::unique_ptr<LongerHorizon> longer_horizon_;
  mutable std::mutex work_mutex_;
  WorkDone work_done_{};
  // This is the batch whose searches are running. Their trials may have searches of their own.
  const Batch* searched_ = nullptr;
  double instructions_ = 0;  // that have been counted for it
  std::atomic<double> under_way_ = 0;
};

}  // namespace episweep
