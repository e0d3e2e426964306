// Keeps every back end busy with a design's scenarios.
#pragma once

#include <deque>
#include <map>

#include "backend/backend.hpp"
#include "design/design.hpp"
#include "engine/job.hpp"

namespace episweep {

class Scheduler;

class Engine {
 public:
  // A `batch_size` of 0 leaves it to each back end.
  explicit Engine(Workers workers, int batch_size = 0)
      : workers_(std::move(workers)), batch_size_(batch_size) {}

  Workers& workers() { return workers_; }
  const std::string& backend() const { return workers_.name; }
  const std::string& hardware() const { return workers_.hardware; }
  // Returns the time that the busiest core or card has spent solving.
  double kernel_seconds() const;
  // Sums the work of all its back ends.
  WorkDone work_done() const;
  // Returns about how many scenarios' worth of searching is done in the batches that are being solved.
  double searches_under_way() const;

  // If a GPU fails in a run, `replace` is given the reason, and the workers that it returns go on instead.
  void on_card_failure(std::function<Workers(const std::string& reason)> replace) {
    replace_ = std::move(replace);
  }
  // These batches were solved while the back end was being chosen: see Job::solved_ahead.
  std::deque<Batch>& solved_ahead() { return solved_ahead_; }

  // Returns false if the job's `tick` stopped it. A worker's exception stops the others, and is rethrown once
  // they have ended.
  bool run(const Problem& problem, const Design& design, const Job& job);

 private:
  std::uint64_t batch_size(Backend& backend, const Problem& problem, std::uint64_t total) const;
  std::vector<Batch*> batches_for(Backend& backend, std::size_t count);
  bool run_on_workers(Scheduler& scheduler, const Problem& problem, std::uint64_t total);

  Workers workers_;
  int batch_size_;
  std::function<Workers(const std::string&)> replace_;
  std::deque<Batch> solved_ahead_;
  // Batches are kept from run to run, since pinning memory is slow. They are freed before their back ends.
  std::map<const Backend*, std::deque<Batch>> batches_;
};

}  // namespace episweep
