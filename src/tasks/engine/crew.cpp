#include "engine/crew.hpp"

#include <algorithm>
#include <cstring>
#include <thread>
#include <utility>

#include "catalogue/host_steps.hpp"

namespace episweep {

bool Crew::run(std::vector<Station> cores, std::vector<Station> fed, int feeders) {
  fed_ = std::move(fed);
  {
    std::vector<std::jthread> threads;
    const auto start = [&](auto work) {
      const Lock lock(mutex_);
      threads.emplace_back([this, work, is_first = threads.empty()] {
        if (is_first && job_.groundwork) guard([&] { return job_.groundwork(), true; });
        work();
        const Lock at_end(mutex_);
        if (--working_ == 0) finished_.notify_one();
      });
      ++working_;
    };
    guard([&] {
      for (Station& station : cores) start([this, &station] { work_alone(station); });
      for (int feeder = 0; !fed_.empty() && feeder < feeders; ++feeder) start([this] { feed(); });
      for (Station& station : fed_) start([this, &station] { hand_over(station); });

      return true;
    });
    supervise();
  }
  if (failure_) std::rethrow_exception(failure_);
  return !stop_ || done_ == job_.total;
}

void Crew::work_alone(Station& station) {
  Batch& batch = *station.spare.at(0);
  guard([&] {
    while (claim_and_design(batch, station.batch_size) && station.backend->solve(batch, stop_))
      consume(batch);
    return true;
  });
}

// A back end with nothing coming is served first, so that it does not wait while results are stored.
void Crew::feed() {
  Lock lock(mutex_);
  for (;;) {
    if (stop_) {
      for (Station& station : fed_) in_flight_ -= static_cast<int>(std::exchange(station.ready, {}).size());
    }
    Station* needy = neediest_station();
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

Station* Crew::neediest_station() {
  Station* neediest = nullptr;
  for (Station& station : fed_) {
    if (!station.spare.empty() && (neediest == nullptr || station.coming < neediest->coming))
      neediest = &station;
  }
  return has_more_to_design() ? neediest : nullptr;
}

void Crew::design_next(Station& station, Lock& lock) {
  Batch* batch = station.spare.back();
  station.spare.pop_back();
  ++station.coming;
  ++in_flight_;
  lock.unlock();
  const bool designed = guard([&] { return claim_and_design(*batch, station.batch_size); });
  lock.lock();
  if (designed) {
    station.ready.push_back(batch);
  } else {
    exhausted_ = true;
    --station.coming;
    --in_flight_;
  }
}

void Crew::store_next(Lock& lock) {
  const auto [station, batch] = solved_.front();
  solved_.pop_front();
  lock.unlock();
  guard([this, own = batch] { return consume(*own), true; });
  lock.lock();
  station->spare.push_back(batch);
  --in_flight_;
}

void Crew::hand_over(Station& station) {
  Lock lock(mutex_);
  for (;;) {
    changed_.wait(lock,
                  [&] { return stop_ || !station.ready.empty() || (exhausted_ && station.coming == 0); });
    if (stop_ || station.ready.empty()) return;
    Batch* batch = station.ready.front();
    station.ready.pop_front();
    --station.coming;
    changed_.notify_all();
    lock.unlock();
    const bool solved = guard([&] { return station.backend->solve(*batch, stop_); });
    lock.lock();
    if (solved) solved_.emplace_back(&station, batch);
    in_flight_ -= solved ? 0 : 1;
    changed_.notify_all();
  }
}

void Crew::supervise() {
  Lock lock(mutex_);
  while (!finished_.wait_for(lock, std::chrono::milliseconds(50), [&] { return working_ == 0; })) {
    lock.unlock();
    if (job_.tick && !stop_ && !guard([&] { return job_.tick(done_); })) stop();
    lock.lock();
  }
}

bool Crew::claim_and_design(Batch& batch, std::uint64_t most) {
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
  if (job_.excuse) job_.excuse(batch);
  return true;
}

void Crew::consume(const Batch& batch) {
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

bool Crew::guard(const std::function<bool()>& action) {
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

void Crew::stop() {
  const Lock lock(mutex_);
  stop_ = true;
  changed_.notify_all();
}

}  // namespace episweep
