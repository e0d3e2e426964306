#include "search/each_scenario.hpp"

#include <list>

#include "backend/cpu_backend.hpp"
#include "backend/processor.hpp"
#include "search/calibration.hpp"
#include "search/choice.hpp"

namespace episweep {
namespace {

class ScenarioSearches {
 public:
  ScenarioSearches(Backend& backend, const Search& search, const Batch& batch, const std::atomic<bool>& stop)
      : backend_(backend),
        layout_(search),
        batch_(batch),
        stop_(stop),
        trials_([&backend](std::size_t bytes) { return backend.allocate(bytes); }) {}

  bool run() {
    // A search holds some hundred vectors as long as its point or its values.
    const std::size_t at_once = std::max<std::size_t>(1, 250'000 / (layout_.point_size() + layout_.width()));
    const std::size_t most_rows = backend_.batch_size(*layout_.search().trial);
    for (int begun = 0; begun < batch_.count() || !running_.empty();) {
      while (running_.size() < at_once && begun < batch_.count()) running_.emplace_back(layout_, begun++);
      rows_.clear();
      for (const Running& running : running_) {
        for (Trial& trial : running.queue.asked()) rows_.push_back({running.scenario, &trial});
      }
      for (std::size_t first = 0; first < rows_.size(); first += most_rows) {
        if (!solve(std::span(rows_).subspan(first, std::min(most_rows, rows_.size() - first)))) return false;
      }
      running_.remove_if([&](Running& running) { return advance(running); });
    }
    return true;
  }

 private:
  struct Running {
    Running(const TrialLayout& layout, int index)
        : scenario(index),
          queue(layout),
          search(layout.search().objective < 0 ? calibrate(queue) : choose(queue)) {}

    int scenario;
    TrialQueue queue;
    Coroutine<Finding> search;
  };
  struct Row {
    int scenario;
    Trial* trial;
  };

  // Returns true once the search has ended.
  bool advance(Running& running) const {
    running.queue.answer();
    if (!running.search.is_done()) return false;
    Finding finding = running.search.result();
    // It may be only the objective or a target that has no value, and then solving again would not fail.
    if (finding.verdict == Finding::Verdict::unsolved && was_ever_solved_[running.scenario])
      finding.verdict = Finding::Verdict::unfinished;
    give_finding(layout_, finding, batch_, running.scenario);
    return true;
  }

  bool solve_on(Backend& backend, Batch& batch, std::span<const Row> rows, Route route) {
    batch.reset(*layout_.search().trial, 0, static_cast<int>(rows.size()), route);
    const InputCopier inputs(batch_, batch);
    for (int row = 0; row < batch.count(); ++row) {
      inputs.copy(rows[row].scenario, row);
      layout_.give(*rows[row].trial, 0, batch, row);
    }
    if (!backend.solve(batch, stop_) || stop_) return false;
    const std::span<const Status> statuses = batch.statuses();
    for (int row = 0; row < batch.count(); ++row) {
      layout_.take(*rows[row].trial, 0, batch, row);
      if (statuses[row] == Status::solved) was_ever_solved_[rows[row].scenario] = true;
    }
    return true;
  }

  bool solve(std::span<const Row> rows) {
    if (!solve_on(backend_, trials_, rows, Route::usual)) return false;
    if (trials_.totals().with(Status::pending) == 0) return true;
    std::vector<Row> left;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      if (trials_.statuses()[row] == Status::pending) left.push_back(rows[row]);
    }
    Batch batch;
    return solve_on(*make_cpu_backend(best_cpu_target()), batch, left, Route::fallback);
  }

  Backend& backend_;
  TrialLayout layout_;
  const Batch& batch_;
  const std::atomic<bool>& stop_;
  Batch trials_;
  std::list<Running> running_;
  std::vector<Row> rows_;
  std::vector<bool> was_ever_solved_ = std::vector<bool>(batch_.count());
};

}  // namespace

bool search_each_scenario(Backend& backend, const Search& search, const Batch& batch,
                          const std::atomic<bool>& stop) {
  return ScenarioSearches(backend, search, batch, stop).run();
}

}  // namespace episweep
