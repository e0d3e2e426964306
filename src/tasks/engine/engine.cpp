#include "engine/engine.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "engine/scheduler.hpp"

namespace episweep {

double Engine::kernel_seconds() const {
  double longest = 0;
  for (const Backends* backends : {&workers_.cores, &workers_.fed}) {
    for (const auto& backend : *backends) longest = std::max(longest, backend->kernel_seconds());
  }
  return longest;
}

WorkDone Engine::work_done() const {
  WorkDone all{};
  for (const Backends* backends : {&workers_.cores, &workers_.fed}) {
    for (const auto& backend : *backends) {
      const WorkDone more = backend->work_done();
      for (std::size_t stage = 0; stage < all.size(); ++stage)
        all[stage] = {all[stage].scenarios + more[stage].scenarios, all[stage].seconds + more[stage].seconds};
    }
  }
  return all;
}

double Engine::searches_under_way() const {
  double all = 0;
  for (const Backends* backends : {&workers_.cores, &workers_.fed}) {
    for (const auto& backend : *backends) all += backend->searches_under_way();
  }
  return all;
}

// A batch is small enough to give every worker one, and then a power of two, so that packs are full. The
// cores take no share from a card, which needs large batches.
std::uint64_t Engine::batch_size(Backend& backend, const Problem& problem, std::uint64_t total) const {
  const std::uint64_t suited = backend.batch_size(problem);
  if (batch_size_ > 0) return batch_size_;
  const std::uint64_t sharers = workers_.fed.size() + (backend.card().empty() ? workers_.cores.size() : 0);
  return std::min(suited, std::bit_floor(std::max<std::uint64_t>(std::bit_ceil(total) / sharers, 8)));
}

std::vector<Batch*> Engine::batches_for(Backend& backend, std::size_t count) {
  std::deque<Batch>& kept = batches_[&backend];
  while (kept.size() < count)
    kept.emplace_back([&backend](std::size_t bytes) { return backend.allocate(bytes); });
  std::vector<Batch*> batches;
  for (std::size_t i = 0; i < count; ++i) batches.push_back(&kept[i]);
  return batches;
}

bool Engine::run_on_workers(Scheduler& scheduler, const Problem& problem, std::uint64_t total) {
  constexpr std::uint64_t most_bytes_in_flight = 400'000'000;  // for each fed back end
  std::vector<WorkerQueue> cores;
  for (const auto& backend : workers_.cores)
    cores.push_back({backend.get(), batch_size(*backend, problem, total), batches_for(*backend, 1)});
  std::vector<WorkerQueue> fed;
  for (const auto& backend : workers_.fed) {
    const std::uint64_t size = batch_size(*backend, problem, total);
    // One batch is being solved, one is waiting, and each of this back end's share of the feeders has one.
    const std::uint64_t useful = 2 + workers_.feeders / workers_.fed.size();
    const std::uint64_t affordable =
        most_bytes_in_flight / (size * problem.widths.batch() + problem.widths.tally);
    fed.push_back(
        {backend.get(), size, batches_for(*backend, std::clamp<std::uint64_t>(affordable, 2, useful))});
  }
  return scheduler.run(std::move(cores), std::move(fed), workers_.feeders);
}

bool Engine::run(const Problem& problem, const Design& design, const Job& job) {
  Scheduler scheduler(problem, design, job);
  try {
    return run_on_workers(scheduler, problem, job.total);
  } catch (const CardFailure& failure) {
    if (!replace_) throw;
    batches_.clear();
    workers_ = std::exchange(replace_, {})(failure.what());
  }
  return run_on_workers(scheduler, problem, job.total);
}

}  // namespace episweep
