// Runs a stage on a GPU. A step's scenarios are listed in a queue, and the stage's kernel is launched, a
// round at a time, until its slots have worked through them.
#pragma once

#include <map>
#include <optional>

#include "backend/card_sizing.hpp"
#include "cuda/runtime.hpp"

namespace episweep::cuda {

class StageLauncher {
 public:
  // Its scratch takes at most so many bytes.
  StageLauncher(Stream& stream, const Card& card, std::size_t most_bytes)
      : stream_(stream), card_(card), most_bytes_(most_bytes) {}

  // Replaces the stages with those of the problem's steps.
  void load(const Problem& problem, const CardProgram& model);
  // The most threads that a launch of one of the model's stages has.
  int solver_slots() const { return solver_slots_; }
  // See Backend::set_cramped.
  void set_cramped(bool is_cramped) { is_cramped_ = is_cramped; }

  std::vector<int> list_on_host(const kernels::BatchView& view, kernels::Selection selection);
  // Calls `on_done` with each further count of scenarios that have been through the stage.
  void run(const kernels::BatchView& view, kernels::Selection selection, const std::atomic<bool>& stop,
           const std::function<void(int)>& on_done);

 private:
  struct LoadedStage {
    Kernel kernel;
    std::size_t scratch_bytes;  // for each slot
    int slots;
    RoundLength rounds;
  };
  using StageKey = std::tuple<StepKind, int, int>;

  static StageKey key_of(const Step& step) { return {step.kind, step.stage, step.scratch_size}; }
  LoadedStage load_stage(const CardProgram::Stage& stage, const Step& step, const Problem& problem) const;
  int list_scenarios(const kernels::BatchView& view, kernels::Selection selection);
  kernels::StageLaunch start_queue(const LoadedStage& stage, const kernels::BatchView& view, int scenarios);
  // Launches so many rounds, and returns the state of the queue after them.
  kernels::Queue take_rounds(LoadedStage& stage, kernels::StageLaunch& launch, int rounds);
  void gather_busy_slots(kernels::StageLaunch& launch, int slots);

  Stream& stream_;
  const Card& card_;
  std::size_t most_bytes_;
  bool is_cramped_ = false;

  std::shared_ptr<const std::string> module_code_;
  std::optional<Module> module_;
  std::map<StageKey, LoadedStage> stages_;
  int solver_slots_ = 0;
  bool periods_vary_ = false;

  Buffer scenarios_ = stream_.device_buffer();
  Buffer scratch_ = stream_.device_buffer();
  Buffer slots_ = stream_.device_buffer();
  Buffer busy_slots_ = stream_.device_buffer();
  Buffer queue_ = stream_.device_buffer();
  Buffer queue_on_host_{[this](std::size_t bytes) { return stream_.allocate_on_host(bytes); }};
};

}  // namespace episweep::cuda
