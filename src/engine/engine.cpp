#include "engine/engine.hpp"

#include <algorithm>
#include <bit>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "backend/choose.hpp"

namespace episweep {
namespace {

void blank_unsolved(const Declaration& declared, const Problem& problem, Batch& batch) {
  for (int scenario = 0; scenario < batch.count; ++scenario) {
    if (batch.status(scenario) == kernels::Status::solved) continue;
    for (const Output& outcome : declared.outcomes) batch.row(scenario)[outcome.index] = not_a_number;
    std::fill_n(batch.paths.data() + scenario * problem.path_cells(), problem.path_cells(), not_a_number);
  }
}

// What the threads of one run share.
class Crew {
 public:
  Crew(const Sweep& sweep, const Problem& problem, const Job& job, std::size_t workers)
      : sweep_(sweep), problem_(problem), job_(job), working_(workers) {}

  void work(Backend& backend, std::uint64_t batch_size) {
    guard([&] {
      Batch batch;
      for (Span span = claim(batch_size); span.count > 0; span = claim(batch_size)) {
        sweep_.prepare(problem_, span.first, static_cast<int>(span.count), batch);
        if (!backend.solve(problem_, batch, stop_)) break;
        blank_unsolved(sweep_.declaration(), problem_, batch);
        job_.consume(batch);
        done_ += span.count;
      }
    });
    const std::scoped_lock lock(mutex_);
    --working_;
    finished_.notify_one();
  }

  void supervise() {
    std::unique_lock lock(mutex_);
    while (!finished_.wait_for(lock, std::chrono::milliseconds(50), [&] { return working_ == 0; })) {
      lock.unlock();
      guard([&] {
        if (job_.tick && !stop_ && !job_.tick(done_)) stop_ = true;
      });
      lock.lock();
    }
  }

  // Runs `action`; a failure stops everyone, and the first is kept.
  template <class Action>
  void guard(Action action) {
    try {
      action();
    } catch (...) {
      const std::scoped_lock lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
      stop_ = true;
    }
  }

  bool conclude() const {
    if (failure_) std::rethrow_exception(failure_);
    return !stop_ || done_ == job_.total;
  }

 private:
  Span claim(std::uint64_t most) {
    const std::scoped_lock lock(claim_mutex_);
    if (stop_) return {};
    if (job_.claim) return job_.claim(most);
    const Span span{claimed_, std::min(most, job_.total - claimed_)};
    claimed_ += span.count;
    return span;
  }

  const Sweep& sweep_;
  const Problem& problem_;
  const Job& job_;
  std::mutex claim_mutex_;
  std::uint64_t claimed_ = 0;
  std::atomic<std::uint64_t> done_ = 0;
  std::atomic<bool> stop_ = false;
  std::mutex mutex_;
  std::condition_variable finished_;
  std::size_t working_;
  std::exception_ptr failure_;
};

}  // namespace

Engine::Engine(const Execution& execution) : Engine(choose_workers(execution), execution.batch_size) {}

double Engine::kernel_seconds() const {
  double longest = 0;
  for (const auto& backend : workers_.backends) longest = std::max(longest, backend->kernel_seconds());
  return longest;
}

// A power of two, so that packs are full, and small enough to give every worker something.
std::uint64_t Engine::batch_size(const Backend& backend, const Sweep& sweep, const Problem& problem,
                                 std::uint64_t total) const {
  if (batch_size_ > 0) return batch_size_;
  const Appetite appetite = backend.appetite();
  const double most = std::min(
      {static_cast<double>(appetite.scenarios), appetite.core_seconds * 1e6 / sweep.workload.microseconds,
       appetite.path_bytes / static_cast<double>(sizeof(double) * problem.path_cells() + 1),
       static_cast<double>(std::bit_ceil(total)) / static_cast<double>(workers_.backends.size())});
  return std::bit_floor(static_cast<std::uint64_t>(std::max(most, 8.0)));
}

bool Engine::run(const Sweep& sweep, const Job& job) {
  const Problem problem = sweep.problem();
  Crew crew(sweep, problem, job, workers_.backends.size());
  {
    std::vector<std::jthread> threads;
    crew.guard([&] {
      for (const auto& backend : workers_.backends) {
        threads.emplace_back(
            [&crew, worker = backend.get(), size = batch_size(*backend, sweep, problem, job.total)] {
              crew.work(*worker, size);
            });
      }
    });
    if (threads.size() == workers_.backends.size()) crew.supervise();
  }
  return crew.conclude();
}

}  // namespace episweep
