// The cuda back end: one stream of a GPU. A batch goes over as its given columns, takes all of its steps
// there, and comes back as the cube stores it.
#include <mutex>

#include "backend/step_runner.hpp"
#include "cuda/stage_launcher.hpp"
#include "cuda/tally_launcher.hpp"
#include "support/error.hpp"
#include "support/stopwatch.hpp"

namespace episweep {
namespace {

using cuda::blocks_for;

// Measures the time in which some stream of a card is waiting for its kernels.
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
    return naming_the_card([&] { return stream_.allocate_on_host(bytes); });
  }

  void set_cramped(bool is_cramped) override { stages_.set_cramped(is_cramped); }

  void load(const Problem& problem, const Announce& announce) override {
    if (const Problem* planner = problem.planner(); planner != nullptr && announce) load(*planner, announce);
    naming_the_card([&] { load_on_card(problem, announce); });
  }

  int batch_size(const Problem& problem) override {
    load(problem, {});
    return card_batch_size(problem, stages_.solver_slots(), budget_ / 3);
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
  template <class Action>
  std::invoke_result_t<Action> naming_the_card(Action action) const {
    try {
      return action();
    } catch (const std::runtime_error& error) {
      throw CardFailure(fmt::format("{} failed: {}", card(), error.what()));
    }
  }

  template <class Table, class T = typename Table::value_type>
  const T* upload(Buffer& buffer, const Table& table) const {
    stream_.upload(buffer.reserve(table.size() * sizeof(T)), table.data(), table.size() * sizeof(T));
    return reinterpret_cast<const T*>(buffer.data());
  }

  void load_on_card(const Problem& problem, const Announce& announce) {
    stream_.select_device();
    if (loaded_ == problem.identity) return;
    loaded_ = 0;
    const CardProgram model =
        problem.solvers.on_card(card_.capability, problem.shape.single_precision, announce);
    stages_.load(problem, model);
    prepare_ = cuda::Kernel({model.prepare, "prepare"});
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

  // The GPU counts as busy until `work` returns.
  template <class Work>
  void while_busy(Work work) const {
    const std::unique_ptr<BusyClock, void (*)(BusyClock*)> busy(clock_.get(),
                                                                [](BusyClock* clock) { clock->leave(); });
    busy->enter();
    work();
  }

  // The GPU's copy is the host's block with its totals and its tally, then the paths as the solver writes
  // them, and then its work.
  kernels::BatchView begin(const Batch& batch) override {
    load_on_card(batch.problem(), {});
    batch_ = &batch;
    const Widths& widths = batch.problem().widths;
    const std::size_t capacity = batch.capacity();
    std::byte* block = block_.reserve(capacity * (widths.batch() + widths.paths + widths.work) +
                                      sizeof(kernels::Totals) + widths.tally);
    totals_ = reinterpret_cast<kernels::Totals*>(block + capacity * widths.batch());
    auto* paths_by_period = reinterpret_cast<std::byte*>(totals_ + 1) + widths.tally;
    std::byte* work = paths_by_period + capacity * widths.paths;
    stream_.upload(block, batch.given().data(), batch.given().size());
    return {problem_, {{block, paths_by_period, work}}, batch.count(), static_cast<int>(capacity), true};
  }

  // Of a summary's scenarios the host needs to know only which are left for the fallback, if any is.
  void end(const Batch& batch) override {
    const Widths& widths = batch.problem().widths;
    const std::size_t sums = widths.tally == 0 ? 0 : sizeof(kernels::Totals) + widths.tally;
    if (sums > 0) {
      stream_.download(&batch.totals(), totals_, sums);
      stream_.wait();
      if (batch.totals().with(Status::pending) == 0) return;
    }
    stream_.download(batch.returned().data(), block_.data() + batch.capacity() * widths.not_returned,
                     batch.returned().size() - sums);
    stream_.wait();
  }

  void prepare(const kernels::BatchView& view) override {
    stream_.launch(prepare_, blocks_for(view.count), view);
  }

  void run_stage(const kernels::BatchView& view, kernels::Selection selection,
                 const std::atomic<bool>& stop) override {
    while_busy([&] { stages_.run(view, selection, stop, [&](int done) { count_work(view.step, done); }); });
  }

  std::vector<int> list_too_short(const kernels::BatchView& view) override {
    return stages_.list_on_host(view, kernels::Selection::too_short);
  }

  void edit_cells(std::byte* cells, std::size_t bytes,
                  const std::function<void(std::byte*)>& change) override {
    std::byte* copy = edited_.reserve(bytes);
    stream_.download(copy, cells, bytes);
    stream_.wait();
    change(copy);
    stream_.upload(cells, copy, bytes);
    stream_.wait();
  }

  // The twin's share is of the memory that is still free.
  std::unique_ptr<Backend> make_twin() const override {
    constexpr double memory_share = 0.2;
    return std::make_unique<CudaBackend>(card_, memory_share, clock_);
  }

  void finish(const kernels::BatchView& view) override {
    const kernels::FinishingKernels named = kernels::finishing_kernels();
    const Problem& problem = batch_->problem();
    stream_.launch(named.blank_unsolved, blocks_for(view.count), view);
    for (int path = 0; path < problem.shape.path_count; ++path) {
      if (problem.path(path).area == kernels::Area::paths)
        stream_.launch(
            named.turn_paths, blocks_for(view.count, kernels::tile_threads),
            kernels::PathLaunch{view, path, block_.data() + view.capacity * problem.widths.values});
    }
  }

  void reduce(const kernels::BatchView& view) override {
    const std::size_t tally_bytes = batch_->problem().widths.tally;
    while_busy([&] {
      stream_.fill(totals_, 0, sizeof(kernels::Totals) + tally_bytes);
      if (tally_bytes > 0) tallies_.add(*batch_, view, reinterpret_cast<kernels::tally::Word*>(totals_ + 1));
      stream_.launch(kernels::finishing_kernels().add_to_totals, blocks_for(view.count),
                     kernels::TotalsLaunch{view, totals_});
      stream_.wait();
    });
  }

  Card card_;
  cuda::Stream stream_;
  std::shared_ptr<BusyClock> clock_;
  std::size_t budget_;  // of the GPU's memory: two thirds for scratch, and a third for the batch
  cuda::StageLauncher stages_{stream_, card_, budget_ / 3 * 2};
  cuda::TallyLauncher tallies_{stream_};

  std::uint64_t loaded_ = 0;  // the problem's identity
  cuda::Kernel prepare_;
  kernels::ProblemView problem_{};
  std::array<Buffer, 7> tables_{stream_.device_buffer(), stream_.device_buffer(), stream_.device_buffer(),
                                stream_.device_buffer(), stream_.device_buffer(), stream_.device_buffer(),
                                stream_.device_buffer()};

  const Batch* batch_ = nullptr;  // the one that is being solved
  Buffer block_ = stream_.device_buffer();
  kernels::Totals* totals_ = nullptr;
  Buffer edited_{[this](std::size_t bytes) { return stream_.allocate_on_host(bytes); }};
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
