#include "engine/scheduler.hpp"

#include <algorithm>
#include <cstring>
#include <thread>
#include <utility>

#include "catalogue/host_steps.hpp"

namespace episweep {

bool Scheduler::run(std::vector<WorkerQueue> cores, std::vector<WorkerQueue> fed, int feeders) {
  fed_ = std::move(fed);
  {
    std::vector<std::jthread> threads;
    const auto start = [&](auto work) {
      const Lock lock(mutex_);
      threads.emplace_back([this, work, is_first = threads.empty()] {
        if (is_first && job_.on_start) guard([&] { return job_.on_start(), true; });
        work();
        const Lock at_end(mutex_);
        if (--working_ == 0) finished_.notify_one();
      });
      ++working_;
    };
    guard([&] {
      for (WorkerQueue& queue : cores) start([this, &queue] { work_alone(queue); });
      for (int feeder = 0; !fed_.empty() && feeder < feeders; ++feeder) start([this] { feed(); });
      for (WorkerQueue& queue : fed_) start([this, &queue] { hand_over(queue); });

      return true;
    });
    supervise();
  }
  if (failure_) std::rethrow_exception(failure_);
  return !stop_ || done_ == job_.total;
}

void Scheduler::work_alone(WorkerQueue& queue) {
  Batch& batch = *queue.spare.at(0);
  guard([&] {
    while (claim_and_design(batch, queue.batch_size) && queue.backend->solve(batch, stop_)) consume(batch);
    return true;
  });
}

// A back end with nothing coming is served first, so that it does not wait while results are stored.
void Scheduler::feed() {
  Lock lock(mutex_);
  for (;;) {
    if (stop_) {
      for (WorkerQueue& queue : fed_) in_flight_ -= static_cast<int>(std::exchange(queue.ready, {}).size());
    }
    WorkerQueue* needy = neediest_queue();
    if (needy != nullptr && (needy->coming == 0 || solved_.empty())) {
      design_next(*needy, lock);
    } else if (!solved_.empty()) {
      store_next(lock);
    } else if (has_more_to_design() || in_flight_ > 0) {
      changed_.wait(lock);
      continue;
    } else {
      break;
    }
    changed_.notify_all();
  }
  changed_.notify_all();
}

WorkerQueue* Scheduler::neediest_queue() {
  WorkerQueue* neediest = nullptr;
  for (WorkerQueue& queue : fed_) {
    if (!queue.spare.empty() && (neediest == nullptr || queue.coming < neediest->coming)) neediest = &queue;
  }
  return has_more_to_design() ? neediest : nullptr;
}

void Scheduler::design_next(WorkerQueue& queue, Lock& lock) {
  Batch* batch = queue.spare.back();
  queue.spare.pop_back();
  ++queue.coming;
  ++in_flight_;
  lock.unlock();
  const bool designed = guard([&] { return claim_and_design(*batch, queue.batch_size); });
  lock.lock();
  if (designed) {
    queue.ready.push_back(batch);
  } else {
    exhausted_ = true;
    --queue.coming;
    --in_flight_;
  }
}

void Scheduler::store_next(Lock& lock) {
  const auto [queue, batch] = solved_.front();
  solved_.pop_front();
  lock.unlock();
  guard([this, own = batch] { return consume(*own), true; });
  lock.lock();
  queue->spare.push_back(batch);
  --in_flight_;
}

void Scheduler::hand_over(WorkerQueue& queue) {
  Lock lock(mutex_);
  for (;;) {
    changed_.wait(lock, [&] { return stop_ || !queue.ready.empty() || (exhausted_ && queue.coming == 0); });
    if (stop_ || queue.ready.empty()) return;
    Batch* batch = queue.ready.front();
    queue.ready.pop_front();
    --queue.coming;
    changed_.notify_all();
    lock.unlock();
    const bool solved = guard([&] { return queue.backend->solve(*batch, stop_); });
    lock.lock();
    if (solved) solved_.emplace_back(&queue, batch);
    in_flight_ -= solved ? 0 : 1;
    changed_.notify_all();
  }
}

void Scheduler::supervise() {
  Lock lock(mutex_);
  while (!finished_.wait_for(lock, std::chrono::milliseconds(50), [&] { return working_ == 0; })) {
    lock.unlock();
    if (job_.tick && !stop_ && !guard([&] { return job_.tick(done_); })) stop();
    lock.lock();
  }
}

bool Scheduler::claim_and_design(Batch& batch, std::uint64_t most) {
  Span span;
  {
    const Lock lock(claim_mutex_);
    if (stop_) return false;
    span = job_.claim ? job_.claim(most) : Span{claimed_, std::min(most, job_.total - claimed_)};
    claimed_ += span.count;
  }
  if (span.count == 0) return false;
  batch.reset(problem_, span.first, static_cast<int>(span.count));
  design_.fill(batch);
  if (job_.mark_reused) job_.mark_reused(batch);
  return true;
}

void Scheduler::consume(const Batch& batch) {
  if (problem_.solvers.generated) problem_.solvers.generated->solve_pending(batch, stop_);
  if (std::memchr(batch.statuses().data(), static_cast<int>(Status::pending), batch.count()) != nullptr) {
    if (stop_) return;
    throw std::logic_error(problem_.model +
                           " left a scenario pending: it needs a stage that its plan does not list");
  }
  problem_.host->find_outcomes(batch);
  if (job_.consume) job_.consume(batch);
  done_ += batch.count();
}

bool Scheduler::guard(const std::function<bool()>& action) {
  try {
    return action();
  } catch (...) {
    {
      const Lock lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
    }
    stop();
    return false;
  }
}

void Scheduler::stop() {
  const Lock lock(mutex_);
  stop_ = true;
  changed_.notify_all();
}

}  // namespace episweep
