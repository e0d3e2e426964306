// The cuda back end: one stream of a card. A batch goes over as its given columns, and comes back as the cube
// stores it. In between, each stage is launched a round at a time until its queue is empty.
#include <algorithm>
#include <mutex>

#include "backend/card_sizing.hpp"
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

class CudaBackend final : public Backend {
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
    return card_batch_size(problem, *std::max_element(slot_counts_.begin(), slot_counts_.end()), budget_ / 3);
  }

  bool solve(const Batch& batch, const std::atomic<bool>& stop) override {
    try {
      return naming_the_card([&] { return solve_on_card(batch, stop); });
    } catch (...) {
      stream_.settle();
      throw;
    }
  }

 private:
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

  template <class T>
  const T* upload(Buffer& buffer, const std::vector<T>& table) const {
    stream_.upload(buffer.reserve(table.size() * sizeof(T)), table.data(), table.size() * sizeof(T));
    return reinterpret_cast<const T*>(buffer.data());
  }

  void load_on_card(const Problem& problem, const Announce& announce) {
    stream_.select_device();
    if (loaded_ == problem.identity) return;
    loaded_ = 0;
    solver_ = problem.solvers.on_card(card_.capability, problem.shape.single_precision, announce);
    slot_counts_.assign(solver_.stages.size(), 0);
    for (int index = 0; index < std::ssize(solver_.stages); ++index) {
      if (!problem.may_need(index)) continue;
      const CardProgram::Stage& stage = solver_.stages[index];
      const std::size_t block_bytes = block_threads * stage.scratch_bytes(problem.shape.longest_periods);
      const std::size_t affordable =
          std::max<std::size_t>(1, budget_ / 3 * 2 / (block_bytes + 1)) * block_threads;
      slot_counts_[index] = static_cast<int>(std::min<std::size_t>(
          affordable,
          count_slots(card_, stream_.resident_threads(stage.kernel), stage.in_float64, problem.effort)));
    }
    problem_ = {problem.shape, upload(tables_[0], problem.columns), upload(tables_[1], problem.defaults),
                upload(tables_[2], problem.series), upload(tables_[3], problem.series_starts)};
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

  bool solve_on_card(const Batch& batch, const std::atomic<bool>& stop) {
    load_on_card(batch.problem(), {});
    const Widths& widths = batch.problem().widths;
    const std::size_t capacity = batch.capacity();
    // The host's block, then the paths as the solver writes them, then its work.
    std::byte* block = batch_.reserve(capacity * (widths.batch() + widths.paths + widths.work));
    std::byte* paths_by_period = block + capacity * widths.batch();
    const kernels::BatchView view{problem_,
                                  {{block, paths_by_period, paths_by_period + capacity * widths.paths}},
                                  batch.count(),
                                  static_cast<int>(capacity),
                                  true};
    stream_.upload(block, batch.given().data(), batch.given().size());
    stream_.wait();
    run([&] { stream_.launch(solver_.prepare, blocks_for(view.count), view); });
    for (int stage = 0; stage < std::ssize(solver_.stages); ++stage) {
      if (slot_counts_[stage] > 0) run_stage(view, stage, stop);
    }
    if (stop) return false;
    run([&] {
      stream_.launch(kernels::blanking_kernel(), blocks_for(view.count), view);
      if (widths.paths > 0)
        stream_.launch(kernels::path_turning_kernel(), blocks_for(view.count, kernels::tile_threads),
                       kernels::PathLaunch{view, block + capacity * widths.values});
    });
    stream_.download(batch.returned().data(), block + capacity * widths.not_returned,
                     batch.returned().size());
    stream_.wait();
    return true;
  }

  void run_stage(const kernels::BatchView& view, int index, const std::atomic<bool>& stop) {
    const CardProgram::Stage& stage = solver_.stages[index];
    const int blocks = blocks_for(std::min(slot_counts_[index], view.count));
    const auto slots = static_cast<std::size_t>(blocks) * block_threads;
    const std::size_t scratch_bytes = stage.scratch_bytes(view.problem.longest_periods);
    const kernels::StageLaunch launch{
        view,
        index,
        launch_allowance,
        reinterpret_cast<kernels::Slot*>(slots_.reserve(slots * sizeof(kernels::Slot))),
        reinterpret_cast<kernels::Queue*>(queue_.reserve(sizeof(kernels::Queue))),
        scratch_.reserve(slots * scratch_bytes),
        scratch_bytes};
    auto& seen = *reinterpret_cast<kernels::Queue*>(seen_queue_.reserve(sizeof(kernels::Queue)));
    stream_.fill(launch.slots, 0xFF, slots * sizeof(kernels::Slot));
    stream_.fill(launch.queue, 0, sizeof(kernels::Queue));
    do {
      run([&] {
        stream_.launch(stage.kernel, blocks, launch);
        stream_.download(&seen, launch.queue, sizeof(seen));
      });
    } while (!stop && (seen.next < view.count || seen.busy > 0));
  }

  Card card_;
  cuda::Stream stream_;
  std::shared_ptr<BusyClock> clock_;
  std::size_t budget_;  // of the card's memory: two thirds for scratch, and a third for the batch

  std::uint64_t loaded_ = 0;
  CardProgram solver_;
  kernels::ProblemView problem_{};
  std::vector<int> slot_counts_;  // by stage

  std::array<Buffer, 4> tables_{device_buffer(), device_buffer(), device_buffer(), device_buffer()};
  Buffer batch_ = device_buffer();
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
