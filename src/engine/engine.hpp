// Keeps every back end busy: each has a thread that claims scenarios, prepares, solves and hands them over.
#pragma once

#include <functional>

#include "backend/backend.hpp"
#include "episweep/episweep.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

struct Span {
  std::uint64_t first = 0;
  std::uint64_t count = 0;
};

struct Job {
  std::uint64_t total = 0;
  // At most this many more scenarios, or none at the end. One call at a time. By default 0 to total, in
  // order.
  std::function<Span(std::uint64_t most)> claim;
  // Gets each solved batch, on its worker's thread.
  std::function<void(const Batch&)> consume;
  // On the calling thread, about every 50 ms, with the scenarios consumed so far. False stops the run.
  std::function<bool(std::uint64_t done)> tick;
};

class Engine {
 public:
  explicit Engine(const Execution& execution);
  Engine(Workers workers, int batch_size) : workers_(std::move(workers)), batch_size_(batch_size) {}

  const std::string& backend() const { return workers_.name; }
  const std::string& hardware() const { return workers_.hardware; }
  // For the busiest worker.
  double kernel_seconds() const;

  // False if `tick` stopped it. A worker's exception stops the others, and is rethrown once they have ended.
  bool run(const Sweep& sweep, const Job& job);

 private:
  std::uint64_t batch_size(const Backend& backend, const Sweep& sweep, const Problem& problem,
                           std::uint64_t total) const;

  Workers workers_;
  int batch_size_;
};

}  // namespace episweep
