// run and fit.
#include <algorithm>
#include <charconv>
#include <cmath>

#include "analysis/sensitivity.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cluster/cluster.hpp"
#include "cluster/launcher.hpp"
#include "fit/fit.hpp"
#include "run/summary_consumer.hpp"
#include "show/show.hpp"
#include "support/embedded.hpp"
#include "support/error.hpp"
#include "sweep/document.hpp"

namespace episweep::cli {
namespace {

Execution execution_with_notes(const Arguments& arguments) {
  Execution execution = arguments.execution;
  if (!arguments.quiet) execution.on_note = [](const std::string& text) { print_message("note", text); };
  return execution;
}

void print_remarks(const Sweep& sweep, const Arguments& arguments) {
  if (arguments.notes || (arguments.dry_run && !arguments.quiet)) {
    for (const std::string& text : sweep.declaration().file_notes) print_message("note", text);
  } else if (const auto line = sweep.declaration().count_file_notes("--notes"); line && !arguments.quiet) {
    print_message("note", *line);
  }
  print_warnings(sweep.notes);
}

std::unique_ptr<Cluster> join_cluster(const Arguments& arguments) {
  const Names task{arguments.input, arguments.output, arguments.shard, join(arguments.settings, "\n")};
  return Cluster::join(join(task, "\n"), !arguments.shard.empty());
}

int serve(Cluster& cluster, const Arguments& arguments) {
  cluster.serve(arguments.execution);
  return 0;
}

// Returns the exit status.
int print_closing_summary(const Path& path, bool quiet, const std::optional<Names>& doubts = {}) {
  const CubeReader cube(path);
  const CubeOverview summary(cube);
  print_with_warnings(quiet ? "" : summary.text(false), summary.warnings(doubts));
  // A shard may hold only an invalid corner of a sound sweep, and must not stop the jobs that wait for it.
  if (summary.has_solved_none() && !cube.layout().any_shard()) return exit_none_solved;
  if (quiet) return 0;
  const std::string name = shell_quote(path.string());
  if (cube.layout().any_shard()) {
    print_result("\nWhen every shard is done: episweep merge SHARD.h5... -o CUBE.h5\n");
    return 0;
  }
  const bool has_indices = has_sensitivity(cube.layout());
  print_result(fmt::format("\n{}Figures: episweep report {}\n",
                           has_indices ? fmt::format("Indices: episweep sensitivity {}\n", name) : "", name));
  return 0;
}

}  // namespace

void refuse_usual_mistakes(const Path& path) {
  std::error_code ignored;
  const auto is_ready = [&](const EmbeddedFile& file) {
    return file.path.starts_with("sweeps/") && Path(file.path).filename() == path.filename();
  };
  if (!std::filesystem::exists(path, ignored) && std::ranges::any_of(embedded_files(), is_ready))
    refuse(path.string(),
           "there is no such file. `episweep examples sweeps` copies the ready ones to the folder sweeps");
  if (path.extension() == ".mod")
    refuse(
        path.string(),
        R"(this is a model. A sweep file names it, and needs no more than the line model = "{}". Run that file)",
        path.filename().string());
}

namespace {

void read_shard(const std::string& text, RunOptions& options) {
  const char* end = text.data() + text.size();
  const auto index = std::from_chars(text.data(), end, options.shard_index);
  const bool has_slash = index.ec == std::errc() && index.ptr != end && *index.ptr == '/';
  if (!has_slash || std::from_chars(index.ptr + 1, end, options.shard_count).ptr != end ||
      options.shard_count == 0) {
    refuse("--shard", "{} is not of the form I/N. For the first of four, write 0/4", quote(text));
  }
}

std::string resume_command(const Arguments& arguments) {
  Names words;
  if (const std::optional<Launcher> launcher = find_launcher()) words.push_back(launcher->command());
  for (const std::string& word : arguments.command_line) {
    if (word != "--force" && word != "--resume") words.push_back(shell_quote(word));
  }
  return join(words, " ") + " --resume";
}

void print_dry_run(const Sweep& sweep, const RunOptions& options, Cluster* cluster) {
  const DryRun trial = dry_run(sweep, options, cluster);
  const Layout& layout = trial.layout;
  Names shape;
  for (const Axis& axis : layout.axes)
    shape.push_back(fmt::format(
        "{} {}", with_commas(sweep.summary && axis.name == "sample" ? sweep.design.draw_count() : axis.size),
        axis.name));
  const Path path = output_path(sweep, options);
  const std::string tallies =
      sweep.summary
          ? fmt::format(
                "Summary: {} of tallies, in memory and in the file, which keeps {} of each cell whole\n",
                format_bytes(tally_bytes(layout)), count_of(sweep.design.sample_count(), "draw"))
          : "";
  print_result(fmt::format(
      "{}: {}{}\n{}: about {}\n{}Time: about {} on {} ({})\nNothing was written.\n", sweep.declaration().name,
      count_of(count_scenarios(layout), "scenario"),
      shape.empty() ? ""
                    : fmt::format(" ({}{})", layout.any_shard() ? "a shard of " : "", join(shape, " x ")),
      path.string(), format_bytes(layout.bytes()), tallies, format_duration(trial.seconds), trial.backend,
      trial.hardware));
  std::error_code error;
  const auto available = static_cast<double>(
      std::filesystem::space(std::filesystem::absolute(path).parent_path(), error).available);
  if (!error && layout.bytes() > available)
    print_message("warning", fmt::format("only {} of disk space is free there", format_bytes(available)));
}

// The rate counts from the first scenario that this run solves, not from those it resumed with. It starts
// afresh with each part of a run, such as a choice across draws and then their own optima.
class RunProgress {
 public:
  explicit RunProgress(bool quiet) : line_(quiet) {}

  bool update(const Progress& progress) {
    const double done = static_cast<double>(progress.done) + progress.under_way;
    const bool is_choosing = !progress.activity.empty();
    if (!started_ || done == 0 || is_choosing != was_choosing_) {
      done_at_start_ = done;
      since_start_.restart();
      started_ = true;
    }
    was_choosing_ = is_choosing;
    if (line_.is_due()) show(progress, done);
    return stop_signal() == 0;
  }

 private:
  void show(const Progress& progress, double done) {
    const auto total = static_cast<double>(progress.total);
    const double percent = std::floor(100 * done / total);
    const double rate = (done - done_at_start_) / since_start_.seconds();
    const std::string left = rate > 0 ? format_duration(std::max(total - done, 0.0) / rate) : "";
    const std::string count = fmt::format("{:.0f}% of {}", percent, with_commas(progress.total));
    std::string text;
    if (!progress.activity.empty()) {
      text = progress.activity + (rate > 0 ? fmt::format(": about {:.0f}%, ETA {}", percent, left) : "");
    } else if (!(rate > 0)) {
      text = count + ", starting";
    } else if (progress.under_way > 0.1 * done) {
      text = fmt::format("searching: about {}, ETA {}", count, left);
    } else {
      text =
          fmt::format("{}, {}/s, ETA {}", count, format_number(rate < 100 ? rate : std::round(rate)), left);
    }
    line_.show(done / total, text);
  }

  ProgressLine line_;
  bool started_ = false;
  bool was_choosing_ = false;
  double done_at_start_ = 0;
  Stopwatch since_start_;
};

RunResult run_with_progress(const Sweep& sweep, Cluster* cluster, RunOptions options,
                            const Arguments& arguments) {
  RunProgress progress(arguments.quiet);
  options.execution.on_progress = [&](const Progress& state) { return progress.update(state); };
  try {
    return run_into_cube(sweep, options, cluster);
  } catch (const ResumableError& error) {
    fail("{}\nFinished scenarios are saved. To go on: {}", error.what(), resume_command(arguments));
  }
}

void print_dry_run(const Fit& fit, const RunOptions& options, Cluster* cluster) {
  const FitEstimate estimate = estimate_fit(fit, options.execution, cluster);
  print_result(fmt::format(
      "{}: {} for {}\n{}\n{}: about {}\nTime: about {} for some {} solves on {} ({})\nNothing was written.\n",
      fit.sweep.declaration().name, count_of(fit.particles, "particle"),
      count_of(fit.model_parameters(), "parameter"), join(fit.observed.remarks, "\n"),
      output_path(fit.sweep, options).string(), format_bytes(estimate.bytes),
      format_duration(estimate.seconds), with_commas(1000 * std::llround(estimate.solves / 1000)),
      estimate.backend, estimate.hardware));
}

FitReport fit_with_progress(const Fit& fit, Cluster* cluster, RunOptions options,
                            const Arguments& arguments) {
  ProgressLine line(arguments.quiet);
  options.execution.on_progress = [&](const Progress& progress) {
    if (line.is_due())
      line.show(static_cast<double>(progress.done) / static_cast<double>(progress.total), progress.activity);
    return stop_signal() == 0;
  };
  try {
    return run_fit(fit, options, cluster);
  } catch (const ResumableError& error) {
    fail("{}\nThe fit so far is saved. To go on: {}", error.what(), resume_command(arguments));
  }
}

}  // namespace

int run_command(const Arguments& arguments) {
  const std::unique_ptr<Cluster> cluster = join_cluster(arguments);
  if (cluster && !cluster->is_leader()) return serve(*cluster, arguments);
  RunOptions options{execution_with_notes(arguments),
                     arguments.output,
                     arguments.settings,
                     arguments.resume,
                     arguments.force,
                     arguments.compress};
  options.reuse = arguments.reuse;
  options.skip_checks = arguments.skip_checks;
  if (!arguments.shard.empty()) read_shard(arguments.shard, options);
  refuse_usual_mistakes(arguments.input);
  if (!arguments.draws.empty())
    options.settings.insert(options.settings.begin(),
                            {"output.paths='all'", fmt::format("sample.draws=[{}]", arguments.draws)});
  const Sweep sweep = read_sweep_to_run(read_document_text(arguments.input), arguments.input, options);
  print_remarks(sweep, arguments);
  if (arguments.dry_run) {
    print_dry_run(sweep, options, cluster.get());
    return 0;
  }
  catch_stop_signals();
  const RunResult result = run_with_progress(sweep, cluster.get(), options, arguments);
  const RunReport& report = result.report;
  if (report.stopped) {
    print_message(
        {}, fmt::format("Stopped. Finished scenarios are saved. To go on: {}", resume_command(arguments)));
    return 128 + stop_signal();
  }
  if (!arguments.quiet) {
    print_message({}, fmt::format("Ran {} in {} on {} ({})", count_of(report.solved_now, "scenario"),
                                  format_duration(report.seconds), report.backend, result.hardware));
  }
  if (!arguments.quiet && !arguments.reuse.empty())
    print_message({}, fmt::format("Reused {} of them from {}, and solved {}", with_commas(report.reused),
                                  arguments.reuse, with_commas(report.solved_now - report.reused)));
  return print_closing_summary(report.cube, arguments.quiet, result.doubts);
}

int fit_command(const Arguments& arguments) {
  const std::unique_ptr<Cluster> cluster = join_cluster(arguments);
  if (cluster && !cluster->is_leader()) return serve(*cluster, arguments);
  refuse_usual_mistakes(arguments.input);
  const Fit fit = load_fit(arguments.input, arguments.settings);
  print_remarks(fit.sweep, arguments);
  RunOptions options{
      execution_with_notes(arguments), arguments.output, {}, arguments.resume, arguments.force};
  if (arguments.dry_run) {
    print_dry_run(fit, options, cluster.get());
    return 0;
  }
  catch_stop_signals();
  const Stopwatch watch;
  const FitReport report = fit_with_progress(fit, cluster.get(), options, arguments);
  if (!report.finished) {
    print_message({},
                  fmt::format("Stopped. The fit so far is saved. To go on: {}", resume_command(arguments)));
    return 128 + stop_signal();
  }
  if (!arguments.quiet && !report.backend.empty())
    print_message({}, fmt::format("Fitted {} in {} on {} ({})", count_of(fit.particles, "particle"),
                                  format_duration(watch.seconds()), report.backend, report.hardware));
  return print_closing_summary(report.posterior, arguments.quiet);
}

}  // namespace episweep::cli
