#include "run/run.hpp"

#include "cube/doubts.hpp"
#include "cube/rewrite.hpp"
#include "engine/probe.hpp"
#include "run/common_choices.hpp"
#include "run/earlier_faults.hpp"
#include "run/cube_run.hpp"
#include "run/reuse.hpp"
#include "run/summary_consumer.hpp"
#include "run/sweep_layout.hpp"
#include "run/sweep_task.hpp"
#include "support/error.hpp"
#include "support/file_format.hpp"
#include "support/stopwatch.hpp"
#include "sweep/sweep_file.hpp"
#include "verify/before_a_run.hpp"

namespace episweep {
namespace {

Layout lay_out_share(const Sweep& sweep, const Setup& setup, const RunOptions& options) {
  Layout layout = lay_out(sweep, setup);
  if (!options.reuse.empty() &&
      !(layout.text("searched_by") + CubeReader(options.reuse).layout().text("searched_by")).empty())
    refuse("--reuse",
           "what [calibrate] or [optimise] searches for is no input, so scenarios cannot be matched. Remove "
           "--reuse");
  if (options.shard_count == 0) return layout;
  if (sweep.decisions.is_common())
    refuse("--shard", "a choice across draws needs them all in one run. Spread it with mpirun instead");
  if (options.shard_index >= options.shard_count)
    refuse("--shard", "there is no shard {0}/{1}. They count from 0/{1} to {2}/{1}", options.shard_index,
           options.shard_count, options.shard_count - 1);
  const std::uint64_t size = sweep.summary ? sweep.design.draw_count() : layout.size();
  if (options.shard_count > size)
    refuse("--shard", "{} cannot fill {} shards. Use fewer", count_of(size, "scenario"), options.shard_count);
  if (sweep.summary) {
    layout.attributes.set("summary_shard_index", static_cast<std::int64_t>(options.shard_index));
    layout.attributes.set("summary_shard_count", static_cast<std::int64_t>(options.shard_count));
  } else {
    layout.shard = {options.shard_index, options.shard_count};
  }
  return layout;
}

void require_valid_scenario(const Sweep& sweep, Engine& engine, const Problem& problem) {
  if (const auto reason = find_why_none_is_valid(engine, problem, sweep.design))
    refuse(sweep.name, "no scenario is valid: {}", sweep.declaration().all_reasons()[*reason].advice);
}

// A summary's progress is of its tallies, which begin once the kept draws are stored.
Execution while_keeping(Execution execution, const Layout& layout) {
  if (execution.on_progress)
    execution.on_progress = [told = execution.on_progress,
                             total = count_scenarios(layout)](const Progress& /*own*/) {
      return told({0, total});
    };
  return execution;
}

// One run's writing to its cube. A new cube is filled with blanks while its first batches are being solved,
// and gets its name as soon as that is done.
class CubeSession {
 public:
  CubeSession(const OutputFile& output, const Layout& layout, bool is_new)
      : output_(output),
        layout_(layout),
        cube_(is_new ? CubeWriter::create(output, layout) : CubeWriter::reopen(output, layout)),
        spans_(cube_, layout),
        is_new_(is_new),
        published_(!is_new) {}

  void solve(Engine& engine, const Task& task, const Execution& execution, RunReport& report,
             DoubtTally& doubts, Reuse* reuse, const CommonChoices* choices) {
    const auto pending = static_cast<std::uint64_t>(task.scenarios);
    std::atomic<std::uint64_t> stored = 0;
    Job job{is_new_ ? layout_.size() : pending,
            {},
            [&](const Batch& batch) {
              if (reuse != nullptr) reuse->copy_into(batch);
              cube_.store(batch);
              stored += batch.concluded();
              doubts.add(batch);
            },
            [&](std::uint64_t done) {
              stopping_ = execution.on_progress &&
                          !execution.on_progress({layout_.size() - pending + done, layout_.size()});
              save_if_due();
              return !stopping_;
            }};
    job.first = layout_.first();
    if (task.to_keep) job.solved_ahead = &engine.solved_ahead();
    if (!is_new_) job.claim = [&](std::uint64_t most) { return spans_.next(most); };
    if (is_new_) job.on_start = [&] { cube_.fill_with_blanks(stopping_); };
    if (reuse != nullptr) job.complete = [reuse](const Batch& batch) { reuse->mark_reused(batch); };
    if (choices != nullptr) job.complete = [choices](const Batch& batch) { choices->give(batch); };
    std::string failure;
    const auto attempt = [&](auto action) {
      try {
        action();
      } catch (const std::exception& error) {
        if (failure.empty()) failure = error.what();
      }
    };
    attempt([&] { report.stopped = !engine.run(task.problem, task.design, job); });
    attempt([&] { save(); });
    if (!failure.empty()) published_ ? throw ResumableError(failure) : throw std::runtime_error(failure);
    report.stopped = report.stopped || !published_;
    report.solved_now = published_ ? stored.load() : 0;
    report.reused = published_ && reuse != nullptr ? reuse->count() : 0;
  }

 private:
  // On a stop it saves at once, since whoever sent the signal may not wait for the workers.
  void save_if_due() {
    constexpr double checkpoint_seconds = 1;
    if (published_ && !stopping_ && since_checkpoint_.seconds() < checkpoint_seconds) return;
    since_checkpoint_.restart();
    save();
  }

  void save() {
    if (!cube_.is_filled() || unpublishable_) return;
    if (!published_) {
      // A sync that has failed may succeed the second time with nothing written.
      unpublishable_ = true;
      output_.publish();
      unpublishable_ = false;
      published_ = true;
    }
    cube_.checkpoint();
  }

  const OutputFile& output_;
  const Layout& layout_;
  CubeWriter cube_;
  PendingSpans spans_;
  bool is_new_;
  bool published_;
  bool unpublishable_ = false;
  std::atomic<bool> stopping_ = false;
  Stopwatch since_checkpoint_;
};

// The cube is there from the start, so that a search can be resumed like any run. False if it was stopped.
bool choose_first(CommonChoices& choices, Engine& engine, const OutputFile& output, const Layout& layout,
                  bool is_new) {
  if (is_new) {
    SearchJournal::remove(output);
    CubeWriter::create(output, layout).fill_with_blanks();
    output.publish();
  }
  try {
    return choices.find(engine, output);
  } catch (const InputError&) {
    throw;
  } catch (const std::runtime_error& error) {
    throw ResumableError(error.what());
  }
}

void require_room(const OutputFile& output, const Sweep& sweep, const Layout& layout, bool force) {
  output.require_free(force, "Use --resume to finish it, --force to replace it, or -o for another name");
  // A summary's checkpoint is a second copy.
  output.require_space((sweep.summary ? 2 : 1) * layout.bytes());
}

struct SoFar {
  std::uint64_t pending;
  Attributes begun;
};

SoFar take_up(const OutputFile& output, Layout& layout, Setup& setup) {
  const CubeReader saved(output.name());
  adopt_saved_cube(saved, layout, setup);
  return {saved.count_pending(), saved.layout().attributes};
}

// Null if the sweep has none.
std::unique_ptr<SummaryRun> start_summary(const Sweep& sweep, const Layout& layout, const RunOptions& options,
                                          const OutputFile& output, bool is_new) {
  if (!sweep.summary) return nullptr;
  auto summary = std::make_unique<SummaryRun>(sweep, layout, options);
  if (!is_new) summary->resume(CubeReader(output.name()));
  if (!options.reuse.empty()) summary->grow(CubeReader(options.reuse));
  return summary;
}

// Null if no cube is to be reused.
std::unique_ptr<Reuse> start_reuse(const Sweep& sweep, const Setup& setup, const Layout& layout,
                                   const RunOptions& options) {
  if (options.reuse.empty()) return nullptr;
  return std::make_unique<Reuse>(options.reuse, sweep, setup, layout);
}

// Null if nothing is chosen across draws.
std::unique_ptr<CommonChoices> start_choices(const Sweep& sweep, const Setup& setup, const Layout& layout,
                                             const Execution& execution) {
  if (!sweep.decisions.is_common()) return nullptr;
  return std::make_unique<CommonChoices>(sweep, setup, layout, execution);
}

std::vector<Path> list_inputs(const Sweep& sweep, const RunOptions& options) {
  std::vector<Path> inputs = sweep.files.paths();
  if (!options.reuse.empty()) inputs.push_back(options.reuse);
  return inputs;
}

void note_each(const Execution& execution, const std::vector<std::string>& texts) {
  for (const std::string& text : texts) note(execution, text);
}

void note_on_start(const Execution& execution, const Attributes& begun, const Layout& layout) {
  if (begun.text("backend") == layout.text("backend") &&
      begun.text("episweep_commit") == layout.text("episweep_commit"))
    return;
  note(execution,
       fmt::format("this cube was started by episweep {} ({}) on {}; the rest will agree with that "
                   "within the tolerance, not bit for bit",
                   begun.text("episweep_version"), begun.text("episweep_commit"), begun.text("backend")));
}

Path name_output(const Path& sweep_file, bool lists_draws, const RunOptions& options) {
  if (!options.output.empty()) return options.output;
  const std::string stem = sweep_file.stem().string() + (lists_draws ? ".draws" : "");
  return options.shard_count == 0
             ? stem + ".h5"
             : fmt::format("{}.shard-{}-of-{}.h5", stem, options.shard_index, options.shard_count);
}

// Moves a cube aside if this release has corrected its results, so that the run starts again.
void set_aside_if_corrected(const OutputFile& output, const Sweep& sweep, const Layout& layout,
                            const Execution& execution) {
  if (!sweep.begun.has_first_defaults || !output.exists()) return;
  std::optional<std::string> corrected;
  if (const CubeReader saved(output.name());
      saved.layout().text("episweep_commit") != layout.text("episweep_commit")) {
    require_same_sweep(saved, layout);
    corrected = find_corrected_result(saved, sweep);
  }
  if (!corrected) return;
  Path aside = output.name();
  do {
    aside.replace_extension(".earlier" + aside.extension().string());
  } while (std::filesystem::exists(aside));
  std::filesystem::rename(output.name(), aside);
  note(execution,
       fmt::format("the release that began this cube had a fault that changed {}, so every scenario is "
                   "solved again. The earlier results are kept in {}",
                   *corrected, aside.string()));
}

}  // namespace

void check_run_options(const RunOptions& options) {
  if (options.resume && options.force)
    refuse("--force", "it starts again, and --resume goes on. Give one of them");
  check_options(options.execution);
}

Path output_path(const Sweep& sweep, const RunOptions& options) {
  // A cube that an earlier release began under such a name can still be finished.
  std::error_code ignored;
  if (!options.resume || !std::filesystem::exists(options.output, ignored))
    require_name_of_cube(options.output);
  return name_output(sweep.name, !sweep.design.listed_draws().empty(), options);
}

Sweep read_sweep_to_run(std::string text, const Path& path, const RunOptions& options) {
  BegunWith begun;
  if (options.resume) {
    const Entry root = document_of(text, path, options.settings);
    const bool lists_draws = root.find("sample") != nullptr && root.find("sample")->find("draws") != nullptr;
    std::error_code ignored;
    if (const Path cube = name_output(path, lists_draws, options); std::filesystem::exists(cube, ignored))
      begun = begun_with(CubeReader(cube).layout());
  }
  return parse_sweep(std::move(text), path, options.settings, begun);
}

RunResult run_into_cube(const Sweep& sweep, const RunOptions& options,
                        const std::function<Engine&(const Task&)>& engine_for) {
  check_run_options(options);
  const Stopwatch watch;
  Setup setup = set_up(sweep);
  Layout layout = lay_out_share(sweep, setup, options);
  RunReport report{.cube = output_path(sweep, options), .scenarios = count_scenarios(layout)};
  const OutputFile output(report.cube, list_inputs(sweep, options));
  if (options.resume) set_aside_if_corrected(output, sweep, layout, options.execution);
  const bool is_new = !options.resume || !output.exists();
  if (is_new) require_room(output, sweep, layout, options.force);
  const auto [pending, begun] = is_new ? SoFar{layout.size(), {}} : take_up(output, layout, setup);

  std::vector<Wanted> wanted = wanted_for_cube(layout, *sweep.model);
  const std::unique_ptr<Reuse> reuse = start_reuse(sweep, setup, layout, options);
  if (reuse) wanted.push_back({kernels::common_column::reused});
  const Problem problem = setup.problem(wanted);
  const std::unique_ptr<SummaryRun> summary = start_summary(sweep, layout, options, output, is_new);
  const std::unique_ptr<CommonChoices> choices = start_choices(sweep, setup, layout, options.execution);
  const std::uint64_t to_solve =
      pending * (choices ? CommonChoices::usual_trials : 1) + (summary ? summary->count_pending() : 0);
  Task task{setup, sweep.design, problem, static_cast<double>(to_solve), begun.text("backend")};
  if (is_new && !reuse && !summary && !choices) task.to_keep = Span{layout.first(), layout.size()};
  Engine& engine = engine_for(SweepTask(sweep, layout, task).task());
  if (is_new) require_valid_scenario(sweep, engine, problem);
  layout.attributes.set("backend", engine.backend());
  if (!is_new && to_solve > 0) note_on_start(options.execution, begun, layout);
  if (reuse) note_each(options.execution, reuse->notes(engine.backend()));
  DoubtTally doubts;
  if (choices && pending > 0) report.stopped = !choose_first(*choices, engine, output, layout, is_new);
  if (pending > 0 && !report.stopped)
    CubeSession(output, layout, is_new && !choices)
        .solve(engine, task, summary ? while_keeping(options.execution, layout) : options.execution, report,
               doubts, reuse.get(), choices.get());
  if (choices && !report.stopped) SearchJournal::remove(output);
  if (summary && !report.stopped) summary->run(engine, task, output, report);
  if (!report.stopped && (options.compress || sweep.compress)) compress_cube(output);
  report.seconds = watch.seconds();
  report.backend = engine.backend();
  const bool untold = pending > 0 && layout.find("doubts") == nullptr;
  return {
      report, engine.hardware(),
      untold ? std::optional(doubts.warnings(sweep.declaration().doubts, layout.attributes)) : std::nullopt};
}

RunResult run_into_cube(const Sweep& sweep, const RunOptions& options, Cluster* cluster) {
  std::optional<Engine> engine;
  return run_into_cube(sweep, options, [&](const Task& task) -> Engine& {
    engine.emplace(start_engine(options.execution, task, cluster));
    if (!options.skip_checks) check_sweep_if_long(sweep, task, *engine, options.execution);
    return *engine;
  });
}

DryRun dry_run(const Sweep& sweep, const RunOptions& options, Cluster* cluster) {
  const Setup setup = set_up(sweep);
  Layout layout = lay_out_share(sweep, setup, options);
  const Problem problem = setup.problem(bind_variables(layout, *sweep.model));
  if (!options.reuse.empty()) {
    note_each(options.execution, Reuse(options.reuse, sweep, setup, layout).notes({}));
    note(options.execution, "the time is for solving every scenario, with none reused");
  }
  const auto scenarios = static_cast<double>(count_scenarios(layout));
  if (sweep.decisions.is_common())
    note(options.execution,
         "the time is for solving each draw once. A choice across them takes from some dozen "
         "times that, to thousands with constraints");
  const SweepTask whole(sweep, layout, {setup, sweep.design, problem, scenarios});
  Engine engine = start_engine(options.execution, whole.task(), cluster);
  require_valid_scenario(sweep, engine, problem);
  const double rate = measure_rate(engine, whole.task().problem, whole.task().design);
  return {std::move(layout), scenarios / rate, engine.backend(), engine.hardware()};
}

}  // namespace episweep
