#include "run/run.hpp"

#include "cube/rewrite.hpp"
#include "engine/probe.hpp"
#include "run/common_choices.hpp"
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

void require_valid_scenario(const Sweep& sweep, Engine& engine, const Problem& problem) {
  if (const auto reason = find_why_none_is_valid(engine, problem, sweep.design))
    refuse(sweep.name, "no scenario is valid: {}", sweep.declaration().all_reasons()[*reason].advice);
}

// A sweep with a choice across draws cannot reuse a cube, so the cube has one consumer.
std::vector<std::unique_ptr<Consumer>> list_consumers(CubeRun& run) {
  std::vector<std::unique_ptr<Consumer>> consumers;
  if (run.sweep.decisions.is_common()) {
    consumers.push_back(std::make_unique<CommonChoiceConsumer>(run));
  } else if (!run.options.reuse.empty()) {
    consumers.push_back(std::make_unique<ReusingConsumer>(run));
  } else {
    consumers.push_back(std::make_unique<CubeConsumer>(run));
  }
  if (run.sweep.summary) consumers.push_back(std::make_unique<SummaryConsumer>(run));
  return consumers;
}

// The consumer saves what it has even after a failure. If both steps fail, the first failure is thrown.
void run_consumer(Consumer& consumer, Engine& engine, RunReport& report) {
  std::exception_ptr failure;
  const auto attempt = [&](auto action) {
    try {
      action();
    } catch (const std::exception&) {
      if (!failure) failure = std::current_exception();
    }
  };
  report.stopped = true;
  attempt([&] { report.stopped = !consumer.take_batches(engine); });
  attempt([&] { consumer.finish(report); });
  try {
    if (failure) std::rethrow_exception(failure);
  } catch (const InputError&) {
    throw;
  } catch (const std::exception& error) {
    if (consumer.can_resume()) throw ResumableError(error.what());
    throw;
  }
}

void note_change_of_solver(const Execution& execution, const Attributes& begun, const Layout& layout) {
  const std::string backend = attribute::backend.get(begun);
  const std::string commit = attribute::episweep_commit.get(begun);
  if (backend == layout.get(attribute::backend) && commit == layout.get(attribute::episweep_commit)) return;
  note(execution,
       fmt::format("this cube was started by episweep {} ({}) on {}; the rest will agree with that "
                   "within the tolerance, not bit for bit",
                   attribute::episweep_version.get(begun), commit, backend));
}

Path name_output(const Path& sweep_file, bool lists_draws, const RunOptions& options) {
  if (!options.output.empty()) return options.output;
  const std::string stem = sweep_file.stem().string() + (lists_draws ? ".draws" : "");
  return options.shard_count == 0
             ? stem + ".h5"
             : fmt::format("{}.shard-{}-of-{}.h5", stem, options.shard_index, options.shard_count);
}

}  // namespace

void check_run_options(const RunOptions& options) {
  if (options.resume && options.force)
    refuse("--force", "it starts again, and --resume goes on. Give one of them");
  check_options(options.execution);
}

Path output_path(const Sweep& sweep, const RunOptions& options) {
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
  CubeRun run(sweep, options);
  const std::vector<std::unique_ptr<Consumer>> consumers = list_consumers(run);
  Task task{run.setup, sweep.design, run.problem, 0, run.resumed ? attribute::backend.get(*run.resumed) : ""};
  for (const auto& consumer : consumers) task.scenarios += static_cast<double>(consumer->solves_left());
  if (consumers.size() == 1) task.to_keep = consumers[0]->plain_span();

  Engine& engine = engine_for(SweepTask(sweep, run.layout, task).task());
  run.layout.set(attribute::backend, engine.backend());
  if (!run.resumed) require_valid_scenario(sweep, engine, run.problem);
  if (run.resumed && task.scenarios > 0) note_change_of_solver(options.execution, *run.resumed, run.layout);

  RunReport report{.cube = run.output.name(), .scenarios = count_scenarios(run.layout)};
  for (const auto& consumer : consumers) {
    if (!report.stopped) run_consumer(*consumer, engine, report);
  }
  if (!report.stopped && (options.compress || sweep.compress)) compress_cube(run.output);
  report.seconds = watch.seconds();
  report.backend = engine.backend();
  RunResult result{report, engine.hardware()};
  if (run.pending > 0 && run.layout.find("doubts") == nullptr)
    result.doubts = run.doubts.warnings(sweep.declaration().doubts, run.layout.attributes);
  return result;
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
  const Problem problem = setup.problem(bind_variables(layout, *sweep.study));
  if (!options.reuse.empty()) {
    if (const auto remark = Reuse(options.reuse, sweep, setup, layout).remark({}))
      note(options.execution, *remark);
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
