// The threads of one run, and what they share.
//
// A core's thread claims scenarios, designs, solves and stores them. A fed back end has several batches that
// go round: a feeder designs one, the back end's own thread has it solved, and a feeder stores it.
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

  // False if the job's `tick` stopped it. A thread's exception stops the others, and is rethrown once they
  // have ended.
  bool run(std::vector<WorkerQueue> cores, std::vector<WorkerQueue> fed, int feeders);

 private:
  using Lock = std::unique_lock<std::mutex>;

  void work_alone(WorkerQueue& queue);
  void feed();
  void hand_over(WorkerQueue& queue);
  void supervise();

  WorkerQueue* neediest_queue();
  void design_next(WorkerQueue& queue, Lock& lock);
  void store_next(Lock& lock);
  bool has_more_to_design() const { return !exhausted_ && !stop_; }

  // False if there are no more scenarios.
  bool claim_and_design(Batch& batch, std::uint64_t most);
  void consume(const Batch& batch);
  // Runs `action`, which returns whether it got anywhere. A failure stops everyone, and the first is kept.
  bool guard(const std::function<bool()>& action);
  void stop();

  const Problem& problem_;
  const Design& design_;
  const Job& job_;
  std::mutex claim_mutex_;
  std::uint64_t claimed_ = 0;
  std::atomic<std::uint64_t> done_ = 0;
  std::atomic<bool> stop_ = false;

  std::mutex mutex_;  // for all that follows
  std::condition_variable changed_;
  std::condition_variable finished_;
  std::vector<WorkerQueue> fed_;
  std::deque<std::pair<WorkerQueue*, Batch*>> solved_;
  int in_flight_ = 0;
  bool exhausted_ = false;
  int working_ = 0;
  std::exception_ptr failure_;
};

}  // namespace episweep
