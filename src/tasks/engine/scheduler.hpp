// The threads of one run, and what they share.
//
// A core's thread claims scenarios, and designs, solves and stores them. A fed back end, which is a card's
// stream or another rank's worker, has several batches that go round: a feeder thread designs one, the back
// end's thread has it solved, and a feeder stores it.
//
// A batch is stored as soon as it is back. What it leaves pending waits for the fallback solver, a scenario
// at a time, on any core of any rank. Where there are only cards, as many threads as there are feeders do
// that alone.
#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>

#include "backend/backend.hpp"
#include "design/design.hpp"
#include "engine/job.hpp"

namespace episweep {

struct WorkerQueue {
  Backend* backend;
  std::uint64_t batch_size;
  std::vector<Batch*> spare;
  std::deque<Batch*> ready = {};
  int coming = 0;  // batches that are ready or being designed
};

class Scheduler {
 public:
  Scheduler(const Problem& problem, const Design& design, const Job& job)
      : problem_(problem), design_(design), job_(job) {}

  // Returns false if the job's `tick` stopped it. A thread's exception stops the others, and is rethrown once
  // they have ended. It may then be called again with other workers, which take up what was left.
  bool run(std::vector<WorkerQueue> cores, std::vector<WorkerQueue> fed, int feeders);

 private:
  using Lock = std::unique_lock<std::mutex>;

  void work_alone(WorkerQueue& queue);
  void feed();
  void hand_over(WorkerQueue& queue);
  void fall_back_alone();
  void supervise();

  WorkerQueue* neediest_queue();
  void design_next(WorkerQueue& queue, Lock& lock);
  void store_next(Lock& lock);
  // A card must not get so far ahead of the fallback solver that the list of what is left fills the memory.
  bool may_claim() const { return !exhausted_ && !stop_ && left_pending_.size() < most_left_pending; }
  bool may_fall_back() const { return !stop_ && !left_pending_.empty(); }
  static bool takes_fallback(const WorkerQueue& queue) {
    return queue.backend->is_remote() && queue.backend->card().empty();
  }
  bool is_over() const { return in_flight_ == 0 && (stop_ || (exhausted_ && left_pending_.empty())); }

  // Puts one batch in flight, of a scenario that was left pending if it `falls_back`, and designs it without
  // the lock. Returns false if there are no more scenarios.
  bool take_work(Batch& batch, std::uint64_t most, bool falls_back, Lock& lock);
  // Returns the next scenarios that are not yet solved. Hands `consume` those on the way that are.
  Span claim(std::uint64_t most);
  // Notes a batch's scenarios as still to be solved, which ends its flight.
  void abandon(Span span, Route route);
  void abandon(const Batch& batch) {
    abandon({batch.first(), static_cast<std::uint64_t>(batch.count())}, batch.route());
  }
  // Takes one batch of work, solves it and stores it.
  void solve_one(Backend& backend, Batch& batch, std::uint64_t most, bool falls_back, Lock& lock);
  // Stores the batch without the lock, which ends its flight.
  void consume(const Batch& batch, Lock& lock);
  // Runs `action`, which returns whether it got anywhere. A failure stops everyone, and the first is kept.
  bool guard(const std::function<bool()>& action);
  void stop();

  static constexpr std::size_t most_left_pending = 1U << 20U;

  const Problem& problem_;
  const Design& design_;
  const Job& job_;
  std::mutex claim_mutex_;
  std::uint64_t claimed_ = 0;
  bool has_started_ = false;
  std::atomic<std::uint64_t> done_ = 0;
  std::atomic<bool> stop_ = false;

  std::mutex mutex_;  // for all that follows
  std::condition_variable changed_;
  std::condition_variable finished_;
  std::vector<WorkerQueue> fed_;
  std::deque<std::pair<WorkerQueue*, Batch*>> solved_;
  std::deque<std::uint64_t> left_pending_;
  std::deque<Span> abandoned_;
  int in_flight_ = 0;
  bool exhausted_ = false;
  int working_ = 0;
  std::exception_ptr failure_;
};

}  // namespace episweep
