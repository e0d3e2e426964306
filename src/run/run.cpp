#include "run/run.hpp"

#include <algorithm>

#include "backend/choose.hpp"
#include "cube/reader.hpp"
#include "cube/rewrite.hpp"
#include "cube/writer.hpp"
#include "run/sweep_layout.hpp"
#include "run/trial.hpp"
#include "support/error.hpp"
#include "support/stopwatch.hpp"

namespace episweep {
namespace {

constexpr double checkpoint_seconds = 1;

// Hands out the stretches of a cube that are pending, reading its status a block at a time.
class PendingSpans {
 public:
  PendingSpans(const CubeWriter& cube, const Layout& layout)
      : cube_(cube), offset_(layout.first()), size_(layout.size()) {}

  Span next(std::uint64_t most) {
    while (next_ < size_ && !is_pending(next_)) ++next_;
    const std::uint64_t first = next_;
    while (next_ < size_ && next_ - first < most && is_pending(next_)) ++next_;
    return {offset_ + first, next_ - first};
  }

 private:
  bool is_pending(std::uint64_t scenario) {
    if (scenario - block_start_ >= block_.size()) {
      block_start_ = scenario;
      block_ = cube_.read_status(scenario, std::min<std::uint64_t>(1U << 16U, size_ - scenario));
    }
    return block_[scenario - block_start_] == 0;
  }

  const CubeWriter& cube_;
  std::uint64_t offset_;
  std::uint64_t size_;
  std::uint64_t next_ = 0;
  std::uint64_t block_start_ = 0;
  std::vector<std::int8_t> block_;
};

std::string describe_shard(const std::optional<Shard>& shard) {
  return shard ? fmt::format("shard {}/{}", shard->index, shard->count) : "the whole sweep";
}

// Returns how many scenarios are pending.
std::uint64_t check_resumable(const OutputFile& output, const Layout& layout, const Execution& execution) {
  const CubeReader cube(output.name());
  const Layout& saved = cube.layout();
  if (saved.text("input_hash") != layout.text("input_hash")) {
    const char* what =
        saved.text("sweep") != layout.text("sweep")
            ? "the sweep file has"
            : (saved.text("settings") != layout.text("settings") ? "the --set options have"
                                                                 : "a file that the sweep reads has");
    refuse(output.name(),
           "{} changed since this cube was started, so it cannot be resumed. Undo the change (the cube's "
           "attributes `sweep` and `settings` hold the originals), or give -o another name",
           what);
  }
  if (describe_shard(saved.shard) != describe_shard(layout.shard)) {
    refuse(output.name(), "this cube holds {}, not {}. Give the same --shard as before",
           describe_shard(saved.shard), describe_shard(layout.shard));
  }
  const std::uint64_t pending = cube.count_pending();
  if (pending > 0 && (saved.text("backend") != layout.text("backend") ||
                      saved.text("episweep_version") != layout.text("episweep_version"))) {
    note(execution, fmt::format("this cube was started by episweep {} on {}; the rest will agree with that "
                                "within the tolerance, not bit for bit",
                                saved.text("episweep_version"), saved.text("backend")));
  }
  return pending;
}

void solve_pending(const Sweep& sweep, Engine& engine, const OutputFile& output, const Layout& layout,
                   std::uint64_t pending, const Execution& execution, RunReport& report) {
  CubeWriter cube(output.path(), output.name(), layout);
  PendingSpans spans(cube, layout);

  std::atomic<std::uint64_t> stored = 0;
  Stopwatch since_checkpoint;
  const auto consume = [&](const Batch& batch) {
    cube.store(batch);
    stored += batch.count;
  };
  const auto tick = [&](std::uint64_t done) {
    const bool go_on =
        !execution.on_progress || execution.on_progress({layout.size() - pending + done, layout.size()});
    // On a stop it saves at once, since whoever sent the signal may not wait for the workers.
    if (!go_on || since_checkpoint.seconds() >= checkpoint_seconds) {
      since_checkpoint.restart();
      cube.checkpoint();
    }
    return go_on;
  };
  std::string failure;
  try {
    report.stopped =
        !engine.run(sweep, {pending, [&](std::uint64_t most) { return spans.next(most); }, consume, tick});
  } catch (const std::exception& error) {
    failure = error.what();
  }
  try {
    cube.checkpoint();
  } catch (const std::exception& error) {
    if (failure.empty()) failure = error.what();
  }
  if (!failure.empty()) throw ResumableError(failure);
  report.solved_now = stored;
}

}  // namespace

Path output_path(const Sweep& sweep, const RunOptions& options) {
  if (!options.output.empty()) return options.output;
  const std::string stem = Path(sweep.name).stem().string();
  return options.shard_count == 0
             ? stem + ".h5"
             : fmt::format("{}.shard-{}-of-{}.h5", stem, options.shard_index, options.shard_count);
}

Layout layout_for_run(const Sweep& sweep, const std::string& backend, const RunOptions& options) {
  Layout layout = lay_out(sweep, backend);
  if (options.shard_count == 0) return layout;
  if (options.shard_index >= options.shard_count)
    refuse("--shard", "there is no shard {0}/{1}. They count from 0/{1} to {2}/{1}", options.shard_index,
           options.shard_count, options.shard_count - 1);
  if (options.shard_count > layout.size())
    refuse("--shard", "{} cannot fill {} shards. Use fewer", count_of(layout.size(), "scenario"),
           options.shard_count);
  layout.shard = {options.shard_index, options.shard_count};
  return layout;
}

RunReport run_sweep(const Sweep& sweep, Engine& engine, const RunOptions& options) {
  if (options.resume && options.force)
    refuse("--force", "it starts again, and --resume goes on. Give one of them");
  const Stopwatch watch;
  const Layout layout = layout_for_run(sweep, engine.backend(), options);
  RunReport report{
      .cube = output_path(sweep, options), .scenarios = layout.size(), .backend = engine.backend()};
  const OutputFile output(report.cube, sweep.files.paths());
  std::uint64_t pending = layout.size();
  if (options.resume && output.exists()) {
    pending = check_resumable(output, layout, options.execution);
  } else {
    output.require_free(options.force,
                        "Use --resume to finish it, --force to replace it, or -o for another name");
    output.require_space(layout.bytes());
    require_valid_scenario(sweep, engine);
    const auto& on_progress = options.execution.on_progress;
    report.stopped = !CubeWriter::create_draft(output, layout, [&] {
      return !on_progress || on_progress({0, layout.size()});
    });
    if (report.stopped) return report;
    output.publish();
  }
  if (pending > 0) solve_pending(sweep, engine, output, layout, pending, options.execution, report);
  if (!report.stopped && (options.compress || sweep.compress)) compress_cube(output);
  report.seconds = watch.seconds();
  return report;
}

}  // namespace episweep
