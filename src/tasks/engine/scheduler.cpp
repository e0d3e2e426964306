#include "engine/scheduler.hpp"

#include <algorithm>
#include <cstring>
#include <thread>
#include <utility>

#include "backend/cpu_backend.hpp"
#include "backend/processor.hpp"

namespace episweep {

bool Scheduler::run(std::vector<WorkerQueue> cores, std::vector<WorkerQueue> fed, int feeders) {
  fed_ = std::move(fed);
  failure_ = nullptr;
  stop_ = exhausted_ = false;
  {
    std::vector<std::jthread> threads;
    const auto start = [&](auto work) {
      const Lock lock(mutex_);
      threads.emplace_back([this, work, is_first = !std::exchange(has_started_, true)] {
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
      for (int thread = 0; cores.empty() && problem_.has_fallback() && thread < feeders; ++thread)
        start([this] { fall_back_alone(); });

      return true;
    });
    supervise();
  }
  if (failure_) std::rethrow_exception(failure_);
  return !stop_ || done_ == job_.total;
}

void Scheduler::work_alone(WorkerQueue& queue) {
  Lock lock(mutex_);
  for (;;) {
    changed_.wait(lock, [&] { return stop_ || may_fall_back() || may_claim() || is_over(); });
    if (stop_ || is_over()) return;
    solve_one(*queue.backend, *queue.spare.at(0), queue.batch_size, may_fall_back(), lock);
  }
}

void Scheduler::fall_back_alone() {
  const std::unique_ptr<Backend> core = make_cpu_backend(best_cpu_target());
  Batch batch;
  Lock lock(mutex_);
  for (;;) {
    changed_.wait(lock, [&] { return stop_ || may_fall_back() || is_over(); });
    if (!may_fall_back()) return;
    solve_one(*core, batch, 1, true, lock);
  }
}

void Scheduler::solve_one(Backend& backend, Batch& batch, std::uint64_t most, bool falls_back, Lock& lock) {
  if (!take_work(batch, most, falls_back, lock)) return;
  lock.unlock();
  const bool solved = guard([&] { return backend.solve(batch, stop_); });
  lock.lock();
  solved ? consume(batch, lock) : abandon(batch);
}

void Scheduler::abandon(Span span, Route route) {
  if (route == Route::fallback) {
    for (std::uint64_t row = 0; row < span.count; ++row) left_pending_.push_back(span.first + row);
  } else if (span.count > 0) {
    abandoned_.push_back(span);
  }
  --in_flight_;
  changed_.notify_all();
}

// A back end with nothing coming is served first, so that it does not wait while results are stored.
void Scheduler::feed() {
  Lock lock(mutex_);
  for (;;) {
    if (stop_) {
      for (WorkerQueue& queue : fed_) {
        for (const Batch* batch : std::exchange(queue.ready, {})) abandon(*batch);
      }
    }
    WorkerQueue* needy = neediest_queue();
    if (needy != nullptr && (needy->coming == 0 || solved_.empty())) {
      design_next(*needy, lock);
    } else if (!solved_.empty()) {
      store_next(lock);
    } else if (!is_over()) {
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
    const bool has_work = may_claim() || (takes_fallback(queue) && may_fall_back());
    if (has_work && !queue.spare.empty() && (neediest == nullptr || queue.coming < neediest->coming))
      neediest = &queue;
  }
  return neediest;
}

void Scheduler::design_next(WorkerQueue& queue, Lock& lock) {
  Batch* batch = queue.spare.back();
  queue.spare.pop_back();
  ++queue.coming;
  if (take_work(*batch, queue.batch_size, takes_fallback(queue) && may_fall_back(), lock)) {
    queue.ready.push_back(batch);
  } else {
    --queue.coming;
    queue.spare.push_back(batch);
  }
}

void Scheduler::store_next(Lock& lock) {
  const auto [queue, batch] = solved_.front();
  solved_.pop_front();
  consume(*batch, lock);
  queue->spare.push_back(batch);
}

void Scheduler::hand_over(WorkerQueue& queue) {
  Lock lock(mutex_);
  for (;;) {
    changed_.wait(lock, [&] { return stop_ || !queue.ready.empty() || is_over(); });
    if (stop_ || queue.ready.empty()) return;
    Batch* batch = queue.ready.front();
    queue.ready.pop_front();
    --queue.coming;
    changed_.notify_all();
    lock.unlock();
    const bool solved = guard([&] { return queue.backend->solve(*batch, stop_); });
    lock.lock();
    if (solved) {
      solved_.emplace_back(&queue, batch);
    } else {
      abandon(*batch);
    }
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

Span Scheduler::claim(std::uint64_t most) {
  for (;;) {
    Lock claiming(claim_mutex_);
    if (job_.claim) return job_.claim(most);
    const std::uint64_t next = job_.first + claimed_;
    const bool has_ahead = job_.solved_ahead != nullptr && !job_.solved_ahead->empty();
    const std::uint64_t end = has_ahead ? job_.solved_ahead->front().first() : job_.first + job_.total;
    if (next < end || !has_ahead) {
      claimed_ += std::min(most, end - next);
      return {next, std::min(most, end - next)};
    }
    const Batch solved = std::move(job_.solved_ahead->front());
    job_.solved_ahead->pop_front();
    claimed_ += solved.count();
    claiming.unlock();
    Lock lock(mutex_);
    ++in_flight_;
    consume(solved, lock);
  }
}

bool Scheduler::take_work(Batch& batch, std::uint64_t most, bool falls_back, Lock& lock) {
  const auto group = static_cast<std::uint64_t>(problem_.shape.group);
  const Route route = falls_back ? Route::fallback : Route::usual;
  Span span;
  if (falls_back) {
    span = {left_pending_.front(), group};
    left_pending_.erase(left_pending_.begin(), left_pending_.begin() + problem_.shape.group);
  } else if (!abandoned_.empty()) {
    Span& left = abandoned_.front();
    span = {left.first, std::min(left.count, std::max(group, most - most % group))};
    left = {left.first + span.count, left.count - span.count};
    if (left.count == 0) abandoned_.pop_front();
  }
  ++in_flight_;
  lock.unlock();
  const bool designed = guard([&] {
    if (span.count == 0) span = claim(most);
    if (span.count == 0) return false;
    batch.reset(problem_, span.first, static_cast<int>(span.count), route);
    design_.fill(batch);
    if (job_.complete) job_.complete(batch);
    return true;
  });
  lock.lock();
  if (designed) return true;
  exhausted_ = true;
  abandon(span, route);
  return false;
}

void Scheduler::consume(const Batch& batch, Lock& lock) {
  const bool leaves_some = batch.totals().with(Status::pending) > 0;
  lock.unlock();
  guard([&] {
    if (leaves_some && (batch.route() == Route::fallback || !problem_.has_fallback()))
      throw std::logic_error(problem_.model +
                             " left a scenario pending: it needs a stage that its plan does not list");
    if (job_.consume) job_.consume(batch);
    done_ += batch.concluded();
    return true;
  });
  lock.lock();
  // The fallback gets them only once the batch is stored, or its blanks could overwrite the fallback's
  // results.
  for (int scenario = 0; leaves_some && scenario < batch.count(); ++scenario) {
    if (batch.statuses()[scenario] == Status::pending) left_pending_.push_back(batch.first() + scenario);
  }
  --in_flight_;
  if (leaves_some || is_over() || !fed_.empty()) changed_.notify_all();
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
