#include "search/each_scenario.hpp"

#include <list>
#include <numeric>

#include "backend/cpu_backend.hpp"
#include "backend/processor.hpp"
#include "search/calibration.hpp"
#include "search/certification.hpp"
#include "search/choice.hpp"
#include "search/planner_batches.hpp"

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

  bool run(const std::function<void(double)>& on_progress) {
    if (layout_.search().of_controls && !claim_controls()) return false;
    // A search holds up to some thousand vectors as long as its point or its values.
    const std::size_t at_once = std::max<std::size_t>(8, 25'000 / (layout_.point_size() + layout_.width()));
    const std::size_t most_rows = backend_.batch_size(*layout_.search().trial);
    for (int begun = 0; begun < batch_.count() || !running_.empty();) {
      while (running_.size() < at_once && begun < batch_.count())
        running_.emplace_back(layout_, begun++, claims_);
      rows_.clear();
      for (Running& running : running_) {
        for (Trial* trial : running.queue.asked()) rows_.push_back({running.scenario, trial, &running.queue});
      }
      for (std::size_t first = 0; first < rows_.size(); first += most_rows) {
        if (!solve(std::span(rows_).subspan(first, std::min(most_rows, rows_.size() - first)))) return false;
        if (on_progress) on_progress(count_done(begun));
      }
      running_.remove_if([&](Running& running) { return advance(running); });
    }
    return true;
  }

 private:
  struct Running {
    Running(const TrialLayout& layout, int index, std::vector<Finding>& claims)
        : scenario(index),
          queue(layout),
          search(layout.search().of_controls
                     ? certify_controls(queue, std::move(claims[index]))
                     : (layout.search().objective < 0 ? calibrate(queue) : choose_parameters(queue))) {}

    int scenario;
    TrialQueue queue;
    Coroutine<Finding> search;
  };
  struct Row {
    int scenario;
    Trial* trial;
    TrialQueue* queue;
  };

  double count_done(int begun) const {
    double done = begun;
    for (const Running& running : running_) done -= 1 - running.queue.share_done();
    return done;
  }

  // Returns true once the search has ended.
  bool advance(Running& running) const {
    running.queue.answer();
    if (!running.search.is_done()) return false;
    Finding finding = running.search.result();
    // It may be only the objective or a target that has no value, and then solving again would not fail.
    if (finding.verdict == Verdict::unsolved && was_ever_solved_[running.scenario])
      finding.verdict = Verdict::unfinished;
    give_finding(layout_, finding, 0, batch_, running.scenario);
    return true;
  }

  // Solves `count` rows of the problem, and those that the back end leaves pending again on the host. It
  // calls give(batch) for each batch, which returns what fills in a row, as fill(index, row). Then it calls
  // take(batch, index, row). Returns false if the run is to stop.
  template <class Give, class Take>
  bool solve_rows(const Problem& problem, std::size_t count, Give give, Take take) {
    std::vector<int> indices(count);
    std::iota(indices.begin(), indices.end(), 0);
    const auto solve_on = [&](Backend& backend, Batch& batch, Route route) {
      batch.reset(problem, 0, static_cast<int>(indices.size()), route);
      const auto fill = give(batch);
      for (int row = 0; row < batch.count(); ++row) fill(indices[row], row);
      if (!backend.solve(batch, stop_) || stop_) return false;
      const std::vector<int> solved = std::exchange(indices, {});
      for (int row = 0; row < batch.count(); ++row)
        batch.statuses()[row] == Status::pending ? indices.push_back(solved[row])
                                                 : take(batch, solved[row], row);
      return true;
    };
    Batch left;
    return solve_on(backend_, trials_, Route::usual) &&
           (indices.empty() || solve_on(*make_cpu_backend(best_cpu_target()), left, Route::fallback));
  }

  bool solve(std::span<const Row> rows) {
    const auto give = [&](const Batch& batch) {
      return [&, inputs = InputCopier(batch_, batch)](int index, int row) {
        inputs.copy(rows[index].scenario, row);
        layout_.give(rows[index].trial->point, 0, batch, row);
        rows[index].trial->loosening.give(batch, row);
      };
    };
    return solve_rows(*layout_.search().trial, rows.size(), give,
                      [&](const Batch& batch, int index, int row) {
                        rows[index].queue->count_solved(1);
                        layout_.take(*rows[index].trial, 0, batch, row);
                        if (batch.statuses()[row] == Status::solved)
                          was_ever_solved_[rows[index].scenario] = true;
                      });
  }

  // The planner searches in its kernels, and leaves each scenario a claim that is still to be certified.
  bool claim_controls() {
    const Search& search = layout_.search();
    Batch inputs([this](std::size_t bytes) { return backend_.allocate(bytes); });
    inputs.reset(*search.planner_inputs, 0, batch_.count(), PlannerBatches::route_of(search));
    const InputCopier copier(batch_, inputs);
    const Numbers start = layout_.start();
    for (int row = 0; row < inputs.count(); ++row) copier.copy(row, row), layout_.give(start, 0, inputs, row);
    if (!backend_.solve(inputs, stop_) || stop_) return false;
    const PlannerBatches planner(layout_, inputs);
    claims_.resize(batch_.count());
    const auto give = [&](const Batch& batch) {
      return [&](int scenario, int row) { planner.give_inputs(scenario, batch, row); };
    };
    return solve_rows(*search.planner, claims_.size(), give, [&](const Batch& batch, int scenario, int row) {
      claims_[scenario] = planner.take_claim(batch, row);
    });
  }

  Backend& backend_;
  TrialLayout layout_;
  const Batch& batch_;
  const std::atomic<bool>& stop_;
  Batch trials_;
  std::vector<Finding> claims_;  // by scenario, for controls
  std::list<Running> running_;
  std::vector<Row> rows_;
  std::vector<bool> was_ever_solved_ = std::vector<bool>(batch_.count());
};

}  // namespace

bool search_each_scenario(Backend& backend, const Search& search, const Batch& batch,
                          const std::atomic<bool>& stop, const std::function<void(double)>& on_progress) {
  return ScenarioSearches(backend, search, batch, stop).run(on_progress);
}

}  // namespace episweep
