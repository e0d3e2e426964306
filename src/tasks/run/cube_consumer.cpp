#include "run/cube_consumer.hpp"

#include <algorithm>

#include "run/summary_consumer.hpp"

namespace episweep {
namespace {

// Hands out the stretches of a cube that are pending, reading its status a block at a time.
class PendingSpans {
 public:
  PendingSpans(const CubeWriter& cube, const Layout& layout)
      : cube_(cube), offset_(layout.first()), size_(layout.size()) {}

  Span next(std::uint64_t most) {
    const std::uint64_t first = find(true, next_, size_);
    next_ = find(false, first, std::min(size_, first + most));
    return {offset_ + first, next_ - first};
  }

 private:
  // Returns the first scenario from `from` that is pending or not, as asked, or `end` if none comes before
  // it.
  std::uint64_t find(bool pending, std::uint64_t from, std::uint64_t end) {
    while (from < end) {
      if (from - block_start_ >= block_.size()) {
        block_start_ = from;
        block_ = cube_.read_statuses(from, std::min<std::uint64_t>(1U << 16U, size_ - from));
      }
      const auto last = block_.begin() + std::min<std::uint64_t>(block_.size(), end - block_start_);
      const auto found = std::find_if(block_.begin() + (from - block_start_), last,
                                      [=](Status status) { return (status == Status::pending) == pending; });
      from = block_start_ + (found - block_.begin());
      if (found != last) break;
    }
    return from;
  }

  const CubeWriter& cube_;
  std::uint64_t offset_;
  std::uint64_t size_;
  std::uint64_t next_ = 0;
  std::uint64_t block_start_ = 0;
  std::vector<Status> block_;
};

}  // namespace

std::optional<Span> CubeConsumer::plain_span() const {
  return run_.resumed ? std::nullopt : std::optional(Span{run_.layout.first(), run_.layout.size()});
}

void CubeConsumer::publish_blank_cube() {
  CubeWriter::create(run_.output, run_.layout).fill_with_blanks();
  run_.output.publish();
  is_published_ = true;
}

bool CubeConsumer::take_batches(Engine& engine) {
  if (run_.pending == 0) return true;
  const Layout& layout = run_.layout;
  writer_.emplace(run_.output, layout, is_published_ ? CubeWriter::Mode::reopen : CubeWriter::Mode::create);
  PendingSpans spans(*writer_, layout);
  Job job{.total = run_.pending,
          .consume = [this](const Batch& batch) { consume(batch); },
          .tick = [&](std::uint64_t done) { return tick(done, engine.searches_under_way()); },
          .complete = [this](const Batch& batch) { complete(batch); },
          .first = layout.first(),
          .solved_ahead = &engine.solved_ahead()};
  if (is_published_) {
    job.claim = [&](std::uint64_t most) { return spans.next(most); };
  } else {
    job.on_start = [this] { writer_->fill_with_blanks(is_stopping_); };
  }
  return engine.run(run_.problem, run_.sweep.design, job);
}

void CubeConsumer::consume(const Batch& batch) {
  writer_->store(batch);
  stored_ += batch.concluded();
  run_.doubts.add(batch);
}

bool CubeConsumer::tick(std::uint64_t done, double under_way) {
  constexpr double checkpoint_seconds = 1;
  const Layout& layout = run_.layout;
  // A summary's progress is that of its tallies, which begin once the kept draws are stored.
  const std::uint64_t in_cube = layout.is_summary() ? 0 : layout.size() - run_.pending + done;
  const auto& on_progress = run_.options.execution.on_progress;
  is_stopping_ = on_progress &&
                 !on_progress({in_cube, count_scenarios(layout), {}, layout.is_summary() ? 0 : under_way});
  // A stop is saved at once, since whoever sent the signal may not wait for the workers.
  if (!is_published_ || is_stopping_ || since_checkpoint_.seconds() >= checkpoint_seconds) save();
  return !is_stopping_;
}

// Workers go on writing while the cube is synced and named. That is safe, since they write only the results
// of scenarios that are still pending, and the checkpoint syncs those before it writes any status.
void CubeConsumer::save() {
  since_checkpoint_.restart();
  if (!writer_ || !writer_->is_filled() || has_failed_to_publish_) return;
  if (!is_published_) {
    // There is no second try, since a sync that has failed may then succeed with nothing written.
    has_failed_to_publish_ = true;
    run_.output.publish();
    has_failed_to_publish_ = false;
    is_published_ = true;
  }
  writer_->checkpoint();
}

void CubeConsumer::finish(RunReport& report) {
  save();
  writer_.reset();
  report.stopped = report.stopped || !is_published_;
  report.solved_now = is_published_ ? stored_.load() : 0;
}

}  // namespace episweep
