// The cuda back end: one stream of a card. A batch goes over as its given columns, and comes back as the cube
// stores it. In between, a step's scenarios are compacted into a queue, and its stage is launched until that
// is empty.
#include <algorithm>
#include <map>
#include <mutex>
#include <optional>

#include "backend/card_sizing.hpp"
#include "backend/step_runner.hpp"
#include "cuda/runtime.hpp"
#include "support/error.hpp"
#include "support/stopwatch.hpp"

namespace episweep {
namespace {

using kernels::block_threads;

int blocks_for(int items, int each = block_threads) { return (items + each - 1) / each; }

// The time in which some stream of a card is waiting for its kernels.
class BusyClock {
 public:
  void enter() {
    const std::scoped_lock lock(mutex_);
    if (waiting_++ == 0) watch_.restart();
  }
  void leave() {
    const std::scoped_lock lock(mutex_);
    if (--waiting_ == 0) seconds_ += watch_.seconds();
  }
  double seconds() {
    const std::scoped_lock lock(mutex_);
    return seconds_;
  }

 private:
  std::mutex mutex_;
  int waiting_ = 0;
  Stopwatch watch_;
  double seconds_ = 0;
};

class CudaBackend final : public StepRunner {
 public:
  CudaBackend(const Card& card, double memory_share, std::shared_ptr<BusyClock> clock)
      : card_(card),
        stream_(card.index),
        clock_(std::move(clock)),
        budget_(static_cast<std::size_t>(memory_share * static_cast<double>(stream_.free_memory()))) {}

  // The buffers are freed on their own device, whichever thread does it.
  ~CudaBackend() override { stream_.settle(); }
  CudaBackend(const CudaBackend&) = delete;
  CudaBackend& operator=(const CudaBackend&) = delete;

  std::string card() const override { return fmt::format("CUDA device {} ({})", card_.index, card_.name); }
  double kernel_seconds() const override { return clock_->seconds(); }

  Memory allocate(std::size_t bytes) override {
    return naming_the_card([&] { return stream_.allocate_pinned(bytes); });
  }

  void load(const Problem& problem, const Announce& announce) override {
    naming_the_card([&] { load_on_card(problem, announce); });
  }

  int batch_size(const Problem& problem) override {
    load(problem, {});
    return card_batch_size(problem, solver_slots_, budget_ / 3);
  }

  bool solve(const Batch& batch, const std::atomic<bool>& stop) override {
    try {
      return naming_the_card([&] { return StepRunner::solve(batch, stop); });
    } catch (...) {
      stream_.settle();
      throw;
    }
  }

 private:
  // A stage as one step runs it.
  struct LoadedStage {
    cuda::Kernel kernel;
    std::size_t scratch_bytes;  // for each slot
    int slots;
  };

  template <class Action>
  std::invoke_result_t<Action> naming_the_card(Action action) const {
    try {
      return action();
    } catch (const std::runtime_error& error) {
      fail("{} failed: {}", card(), error.what());
    }
  }

  Buffer device_buffer() const {
    return Buffer([this](std::size_t bytes) { return stream_.allocate_on_device(bytes); });
  }

  template <class Table, class T = typename Table::value_type>
  const T* upload(Buffer& buffer, const Table& table) const {
    stream_.upload(buffer.reserve(table.size() * sizeof(T)), table.data(), table.size() * sizeof(T));
    return reinterpret_cast<const T*>(buffer.data());
  }

  using StageKey = std::tuple<StepKind, int, int>;
  static StageKey key_of(const Step& step) { return {step.kind, step.stage, step.scratch_size}; }

  LoadedStage load_stage(const CardProgram::Stage& stage, const Step& step, const Problem& problem) const {
    const cuda::Kernel kernel = stage.kernel != nullptr ? stage.kernel : module_->kernel(stage.name);
    const std::size_t bytes = stage.scratch_bytes(scratch_measure(step, problem.shape));
    const std::size_t affordable =
        std::max<std::size_t>(1, budget_ / 3 * 2 / (block_threads * bytes + 1)) * block_threads;
    const int slots = count_slots(card_, stream_.resident_threads(kernel), stage.in_float64,
                                  runs_model_stage(step) ? problem.effort : Effort{});
    return {kernel, bytes, static_cast<int>(std::min<std::size_t>(affordable, slots))};
  }

  void load_on_card(const Problem& problem, const Announce& announce) {
    stream_.select_device();
    if (loaded_ == problem.identity) return;
    loaded_ = 0;
    const CardProgram model =
        problem.solvers.on_card(card_.capability, problem.shape.single_precision, announce);
    const CardProgram common = common_solvers().on_card(card_.capability, false, {});
    if (model.module && model.module != module_code_) {
      module_code_.reset();
      module_.emplace(*model.module);
      module_code_ = model.module;
    }
    prepare_ = model.prepare;
    stages_.clear();
    solver_slots_ = block_threads;
    for (const Step& step : problem.steps) {
      if (!runs_model_stage(step) && !runs_common_stage(step)) continue;
      const LoadedStage own =
          load_stage((runs_model_stage(step) ? model : common).stages[step.stage], step, problem);
      stages_[key_of(step)] = own;
      if (runs_model_stage(step)) solver_slots_ = std::max(solver_slots_, own.slots);
    }
    problem_ = {problem.shape,
                upload(tables_[0], problem.columns),
                upload(tables_[1], problem.defaults),
                upload(tables_[2], problem.series),
                upload(tables_[3], problem.series_starts),
                upload(tables_[4], problem.instructions),
                {upload(tables_[5], model.tables), upload(tables_[6], model.instructions)}};
    stream_.wait();
    loaded_ = problem.identity;
  }

  // Waits for the kernels that `queue_up` launches.
  template <class QueueUp>
  void run(QueueUp queue_up) const {
    const std::unique_ptr<BusyClock, void (*)(BusyClock*)> busy(clock_.get(),
                                                                [](BusyClock* own) { own->leave(); });
    busy->enter();
    queue_up();
    stream_.wait();
  }

  // The host's block with its totals and its tally, then the paths as the solver writes them, its work, and a
  // step's scenarios.
  kernels::BatchView begin(const Batch& batch) override {
    load_on_card(batch.problem(), {});
    const Widths& widths = batch.problem().widths;
    const std::size_t capacity = batch.capacity();
    std::byte* block = batch_.reserve(capacity * (widths.batch() + widths.paths + widths.work + sizeof(int)) +
                                      sizeof(kernels::Totals) + widths.tally);
    cube_paths_ = widths.paths > 0 ? block + capacity * widths.values : nullptr;
    totals_ = reinterpret_cast<kernels::Totals*>(block + capacity * widths.batch());
    auto* paths_by_period = reinterpret_cast<std::byte*>(totals_ + 1) + widths.tally;
    std::byte* work = paths_by_period + capacity * widths.paths;
    scenarios_ = reinterpret_cast<int*>(work + capacity * widths.work);
    stream_.upload(block, batch.given().data(), batch.given().size());
    upload(rules_, batch.rules());
    plan_ = widths.tally > 0 ? &batch.plan() : nullptr;
    tally_bytes_ = widths.tally;
    stream_.wait();
    return {problem_, {{block, paths_by_period, work}}, batch.count(), static_cast<int>(capacity), true};
  }

  // Of a summary's scenarios the host needs to know only which are left for the fallback, if any is.
  void end(const Batch& batch) override {
    const std::size_t sums = plan_ == nullptr ? 0 : sizeof(kernels::Totals) + tally_bytes_;
    if (sums > 0) {
      stream_.download(&batch.totals(), totals_, sums);
      stream_.wait();
      if (batch.totals().with(Status::pending) == 0) return;
    }
    stream_.download(batch.returned().data(),
                     batch_.data() + batch.capacity() * batch.problem().widths.not_returned,
                     batch.returned().size() - sums);
    stream_.wait();
  }

  void prepare(const kernels::BatchView& view) override {
    run([&] { stream_.launch(prepare_, blocks_for(view.count), view); });
  }

  void finish(const kernels::BatchView& view) override {
    run([&] {
      stream_.launch(kernels::blanking_kernel(), blocks_for(view.count), view);
      if (cube_paths_ != nullptr)
        stream_.launch(kernels::path_turning_kernel(), blocks_for(view.count, kernels::tile_threads),
                       kernels::PathLaunch{view, cube_paths_});
    });
  }

  void reduce(const kernels::BatchView& view) override {
    stream_.fill(totals_, 0, sizeof(kernels::Totals) + tally_bytes_);
    run([&] {
      if (plan_ != nullptr) launch_tally(view);
      stream_.launch(kernels::reducing_kernel(), blocks_for(view.count),
                     kernels::ReduceLaunch{view, totals_});
    });
  }

  void launch_tally(const kernels::BatchView& view) const {
    const kernels::TallyKernels own = kernels::tally_kernels();
    kernels::TallyLaunch launch{view, reinterpret_cast<const kernels::tally::Plan*>(rules_.data()),
                                reinterpret_cast<kernels::tally::Word*>(totals_ + 1)};
    const int stretches = blocks_for(view.count, kernels::tally_stretch);
    const int groups = view.count / plan_->group();
    if (plan_->factors > 0) stream_.launch(own.keep_groups, blocks_for(groups), launch);
    stream_.launch(own.verdicts, stretches, launch);
    for (; launch.quantity < plan_->quantities; ++launch.quantity) {
      const kernels::tally::Quantity& quantity = plan_->quantity(launch.quantity);
      stream_.launch(own.series, stretches * quantity.series, launch);
      if (quantity.is_path != 0) continue;
      stream_.launch(own.extremes, 2, launch);
      if (plan_->factors > 0)
        stream_.launch(own.groups, blocks_for(groups, kernels::tally_stretch) * (plan_->factors + 1), launch);
    }
  }

  void run_stage(const kernels::BatchView& view, kernels::Selection selection,
                 const std::atomic<bool>& stop) override {
    auto* queue = reinterpret_cast<kernels::Queue*>(queue_.reserve(sizeof(kernels::Queue)));
    auto& seen = *reinterpret_cast<kernels::Queue*>(seen_queue_.reserve(sizeof(kernels::Queue)));
    const auto launch_and_look = [&](const cuda::Kernel& kernel, int blocks, const auto& argument) {
      run([&] {
        stream_.launch(kernel, blocks, argument);
        stream_.download(&seen, queue, sizeof(seen));
      });
    };
    stream_.fill(queue, 0, sizeof(kernels::Queue));
    launch_and_look(kernels::selecting_kernel(), blocks_for(view.count),
                    kernels::SelectLaunch{view, selection, queue, scenarios_});
    if (seen.count == 0) return;

    const LoadedStage& stage = stages_.at(key_of(view.step));
    const int blocks = blocks_for(std::min(stage.slots, seen.count));
    const auto slots = static_cast<std::size_t>(blocks) * block_threads;
    const kernels::StageLaunch launch{
        view,
        launch_allowance,
        reinterpret_cast<kernels::Slot*>(slots_.reserve(slots * sizeof(kernels::Slot))),
        queue,
        scenarios_,
        scratch_.reserve(slots * stage.scratch_bytes),
        stage.scratch_bytes};
    stream_.fill(launch.slots, 0xFF, slots * sizeof(kernels::Slot));
    while (!stop && (seen.next < seen.count || seen.busy > 0)) launch_and_look(stage.kernel, blocks, launch);
  }

  Card card_;
  cuda::Stream stream_;
  std::shared_ptr<BusyClock> clock_;
  std::size_t budget_;  // of the card's memory: two thirds for scratch, and a third for the batch

  std::uint64_t loaded_ = 0;
  std::shared_ptr<const std::string> module_code_;
  std::optional<cuda::Module> module_;
  const void* prepare_ = nullptr;
  std::map<StageKey, LoadedStage> stages_;
  int solver_slots_ = 0;  // the most that one of the model's stages has
  kernels::ProblemView problem_{};
  // Parts of the present batch.
  std::byte* cube_paths_ = nullptr;
  kernels::Totals* totals_ = nullptr;
  int* scenarios_ = nullptr;
  const kernels::tally::Plan* plan_ = nullptr;  // on the host, if it is a summary's
  std::size_t tally_bytes_ = 0;
  std::array<Buffer, 7> tables_{device_buffer(), device_buffer(), device_buffer(), device_buffer(),
                                device_buffer(), device_buffer(), device_buffer()};
  Buffer batch_ = device_buffer();
  Buffer rules_ = device_buffer();
  Buffer scratch_ = device_buffer();
  Buffer slots_ = device_buffer();
  Buffer queue_ = device_buffer();
  Buffer seen_queue_{[this](std::size_t bytes) { return stream_.allocate_pinned(bytes); }};
};

}  // namespace

Backends open_card(const Card& card, int processes) {
  constexpr double memory_share = 0.6;  // the rest is for the display, and for threads' local memory
  const auto clock = std::make_shared<BusyClock>();
  Backends streams;
  for (int stream = 0; stream < streams_a_card; ++stream)
    streams.push_back(
        std::make_unique<CudaBackend>(card, memory_share / (streams_a_card * processes), clock));
  return streams;
}

}  // namespace episweep
