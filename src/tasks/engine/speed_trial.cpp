#include "engine/speed_trial.hpp"

#include <algorithm>
#include <mutex>

#include "support/stopwatch.hpp"

namespace episweep {
namespace {

constexpr double trial_seconds = 0.25;

// One run of an engine on batches that are spread over the task's scenarios, and that never overlap.
class SpreadRun {
 public:
  SpreadRun(Engine& engine, const Task& task)
      : engine_(engine), task_(task), range_(task.to_keep.value_or(Span{0, task.design.size()})) {}

  // It takes new batches while `wants_more` holds, and gives up on those in hand once `goes_on` does not.
  void run(const std::function<bool()>& wants_more, const std::function<bool()>& goes_on) {
    engine_.run(
        task_.problem, task_.design,
        {range_.count, [&](std::uint64_t most) { return taken_ == 0 || wants_more() ? claim(most) : Span{}; },
         [&](const Batch& batch) { consume(batch); }, [&](std::uint64_t /*done*/) { return goes_on(); }});
    std::ranges::sort(engine_.solved_ahead(), {}, &Batch::first);
  }

  double seconds() const { return watch_.seconds(); }
  double scenarios() const { return static_cast<double>(scenarios_); }
  std::size_t batches() const { return batches_; }
  bool has_solved_all() const { return scenarios_ == range_.count; }

 private:
  Span claim(std::uint64_t most) {
    constexpr std::uint64_t most_batches = 1024;
    constexpr std::size_t most_kept_bytes = 256'000'000;
    if (taken_ == 0) {
      length_ = most;
      places_ = spread_over((range_.count + most - 1) / most, most_batches);
      // The first scenarios of a grid are often no guide to the rest.
      std::rotate(places_.begin(), places_.begin() + 1, places_.end());
    }
    const bool is_full =
        task_.to_keep && taken_ >= 4 && taken_ * length_ * task_.problem.widths.batch() > most_kept_bytes;
    if (taken_ == places_.size() || is_full) return {};
    const std::uint64_t offset = places_[taken_++] * length_;
    return {range_.first + offset, std::min({most, length_, range_.count - offset})};
  }

  // A batch that leaves scenarios pending is completed from their own batches, which come after it.
  void consume(const Batch& batch) {
    scenarios_ += batch.concluded();
    batches_ += batch.route() == Route::usual ? 1 : 0;
    if (!task_.to_keep) return;
    const std::scoped_lock lock(mutex_);
    std::deque<Batch>& kept = engine_.solved_ahead();
    if (batch.route() == Route::usual) return kept.emplace_back().copy_from(batch);
    std::ranges::find_if(kept, [&](const Batch& whole) {
      return batch.first() - whole.first() < static_cast<std::uint64_t>(whole.count());
    })->take_pending_from(batch);
  }

  Engine& engine_;
  const Task& task_;
  Span range_;
  Stopwatch watch_;
  std::uint64_t length_ = 0;           // the scenarios in a batch
  std::vector<std::uint64_t> places_;  // where each batch starts, in multiples of that
  std::size_t taken_ = 0;
  std::atomic<std::uint64_t> scenarios_ = 0;
  std::atomic<std::size_t> batches_ = 0;
  std::mutex mutex_;
};

// Records the work done by each moment. The first moments go on allocating memory, so the rate may leave them
// out.
class Pace {
 public:
  void add(double seconds, double work) { moments_.emplace_back(seconds, work); }

  double rate() const {
    const auto [now, total] = moments_.back();
    double best = 0;
    for (const auto& [then, work] : moments_) {
      if (then <= now / 2) best = std::max(best, (total - work) / (now - then));
    }
    return best;
  }

 private:
  std::vector<std::pair<double, double>> moments_{{0, 0}};
};

double weigh(const WorkDone& after, const WorkDone& before, const CpuTrial& cpu) {
  double scenarios = 0;
  for (std::size_t stage = 0; stage < after.size(); ++stage)
    scenarios += (after[stage].scenarios - before[stage].scenarios) * cpu.shares[stage];
  return scenarios;
}

}  // namespace

CpuTrial try_cores(Engine& cores, const Task& task) {
  SpreadRun trial(cores, task);
  trial.run([&] { return trial.seconds() < trial_seconds; }, [] { return true; });
  CpuTrial found{trial.scenarios() / trial.seconds(), {}};
  const WorkDone work = cores.work_done();
  double all_seconds = 0;
  for (const StageWork& stage : work) all_seconds += stage.seconds;
  for (std::size_t stage = 0; stage < work.size(); ++stage) {
    if (work[stage].seconds > 0)
      found.shares[stage] = work[stage].seconds / work[stage].scenarios * trial.scenarios() / all_seconds;
  }
  return found;
}

double try_cards(Engine& cards, const Task& task, const CpuTrial& cpu, double patience,
                 const std::function<bool()>& goes_on) {
  double rate = 0;
  for (int attempt = 0; attempt < 2; ++attempt) {
    const WorkDone before = cards.work_done();
    SpreadRun trial(cards, task);
    Pace pace;
    const auto look = [&] {
      pace.add(trial.seconds(), std::max(trial.scenarios(), weigh(cards.work_done(), before, cpu)));
      return pace.rate();
    };
    double warm_at = infinity;  // when every stream had finished a batch
    trial.run([] { return true; },
              [&] {
                if (trial.batches() >= cards.workers().fed.size())
                  warm_at = std::min(warm_at, trial.seconds());
                if (!goes_on()) return false;
                if (look() > cpu.rate)
                  return task.to_keep ? warm_at == infinity : trial.seconds() < trial_seconds;
                return trial.seconds() < std::min(patience, 2 * warm_at + trial_seconds);
              });
    rate = std::max(rate, look());
    if (task.to_keep && trial.has_solved_all()) return std::max(rate, std::nextafter(cpu.rate, infinity));
    // A design that is solved again and again, as in a fit, may be too small for more than allocating.
    if (task.to_keep || !trial.has_solved_all() || trial.seconds() > 1) break;
  }
  return rate;
}

}  // namespace episweep
