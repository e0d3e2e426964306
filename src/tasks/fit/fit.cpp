#include "fit/fit.hpp"

#include <fmt/format.h>

#include "cube/reader.hpp"
#include "engine/start.hpp"
#include "fit/posterior_cube.hpp"
#include "run/run.hpp"
#include "run/search_journal.hpp"
#include "run/sweep_layout.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

struct FitStopped : std::exception {};

// The time that a solve has lately taken. Draws from wide priors are often far slower than the posterior's,
// so earlier batches count for less and less.
class SolvePace {
 public:
  void add(std::size_t solves, double seconds) {
    // The first batch has the whole of the priors, and is forgotten as soon as there is another.
    const double memory = ++batches_ == 2 ? 0 : 0.9;
    solves_ = memory * solves_ + static_cast<double>(solves);
    seconds_ = memory * seconds_ + seconds;
  }
  int batches() const { return batches_; }
  double seconds_for(double solves) const { return solves * seconds_ / solves_; }

 private:
  int batches_ = 0;
  double solves_ = 0;
  double seconds_ = 0;
};

// Runs the sampler on an engine. The sampler is a pure function of its seed and of the likelihoods that it is
// given, so a fit resumes by running it again on those that a journal has kept.
class FitSession {
 public:
  FitSession(const Fit& fit, const Execution& execution, Cluster* cluster)
      : fit_(fit),
        setup_(set_up(fit.sweep)),
        likelihood_(fit, setup_),
        engine_(start_engine(Execution{execution.backend,
                                       execution.threads,
                                       execution.devices,
                                       execution.batch_size,
                                       {},
                                       execution.on_note},
                             {likelihood_.setup(), design_for(fit, draw_from_priors(fit, fit.particles)),
                              likelihood_.problem(), usual_evaluations(fit.priors.size(), fit.particles)},
                             cluster)) {
    require_running_totals(fit, setup_, engine_);
  }

  const Setup& setup() const { return setup_; }
  const Engine& engine() const { return engine_; }
  const SmcProgress& progress() const { return progress_; }
  int batches_solved() const { return pace_.batches(); }
  double seconds_left() const { return pace_.seconds_for(progress_.evaluations_left); }

  Progress describe_progress() const {
    const std::string stage = progress_.stage == 0 ? "searching"
                                                   : fmt::format("stage {}, temperature {:.2g}",
                                                                 progress_.stage, progress_.temperature);
    return {progress_.evaluations,
            progress_.evaluations + static_cast<std::uint64_t>(progress_.evaluations_left),
            pace_.batches() > 1 ? fmt::format("{}, ETA {}", stage, format_duration(seconds_left())) : stage};
  }

  // It returns nothing if `go_on` said no.
  std::optional<SmcResult> sample(Journal* journal, const std::function<bool()>& go_on) {
    Stopwatch since_last;
    const auto log_likelihoods = [&](const Points& points, const SmcProgress& progress) {
      progress_ = progress;
      if (!go_on()) throw FitStopped();
      Numbers key;
      for (const std::vector<double>& point : points) key.insert(key.end(), point.begin(), point.end());
      std::optional<Numbers> found(std::in_place);
      if (journal == nullptr || !journal->recall(key, *found)) {
        found = likelihood_.logs(engine_, points, go_on);
        if (!found) throw FitStopped();
        if (journal != nullptr) journal->keep(key, *found);
        pace_.add(points.size(), since_last.seconds());
      }
      since_last.restart();
      return *found;
    };
    try {
      return sample_posterior({fit_.priors.size(), fit_.particles, fit_.seed, log_likelihoods});
    } catch (const FitStopped&) {
      return std::nullopt;
    }
  }

  void write(const SmcResult& result, const OutputFile& output) {
    write_posterior(fit_, setup_, engine_, result, likelihood_.expected_at(engine_, result.best), output);
  }

 private:
  const Fit& fit_;
  Setup setup_;
  Likelihood likelihood_;
  Engine engine_;
  SmcProgress progress_;
  SolvePace pace_;
};

// The journal's first entry only shows whose it is. The second has the observations, so that no likelihood
// is recalled if a later release makes other counts of the same file.
void begin_journal(SearchJournal& journal, const Fit& fit, bool resumes, const OutputFile& output) {
  Numbers none;
  if (!journal.recall({}, none)) {
    if (resumes)
      refuse(output.name(),
             "the unfinished fit was begun with another fit file, other data or other --set values. Give the "
             "same again; or use --force to start afresh, or -o for another name");
    journal.keep({}, none);
  }
  Numbers observations;
  for (const ObservedSeries& series : fit.observed.series) {
    for (const auto& [from, to, value, length] : series.fitted)
      observations.insert(observations.end(), {static_cast<double>(series.errors), from, to, value, length});
  }
  if (!journal.recall(observations, none)) journal.keep(observations, none);
  journal.save();
}

void require_same_fit(const OutputFile& output, const Fit& fit) {
  const CubeReader cube(output.name());
  if (cube.layout().get(attribute::input_hash) != fit.sweep.files.hash() ||
      cube.layout().get(attribute::fitted_errors).empty())
    refuse(output.name(),
           "this is not the posterior of the same fit file, data, --set values and release. Use --force to "
           "replace it, or -o for another name");
}

}  // namespace

FitReport run_fit(const Fit& fit, const RunOptions& options, Cluster* cluster) {
  check_run_options(options);
  FitReport report{output_path(fit.sweep, options)};
  const OutputFile output(report.posterior, fit.sweep.files.paths());
  const bool is_unfinished = SearchJournal::has_entries(output);
  const bool resumes = options.resume && is_unfinished;
  if (options.resume && !is_unfinished && output.exists()) {
    require_same_fit(output, fit);
    return {report.posterior, true};
  }
  if (is_unfinished && !options.resume && !options.force)
    refuse(output.name(),
           "a fit to this file is unfinished. Use --resume to finish it, --force to start afresh, or -o for "
           "another name");
  if (!resumes) output.require_free(options.force);

  FitSession session(fit, options.execution, cluster);
  output.require_space(posterior_bytes(fit, session.setup()));
  if (!resumes) SearchJournal::remove(output);
  SearchJournal journal(output, fit.sweep.files.hash());
  begin_journal(journal, fit, resumes, output);
  const auto& on_progress = options.execution.on_progress;
  try {
    const std::optional<SmcResult> result =
        session.sample(&journal, [&] { return !on_progress || on_progress(session.describe_progress()); });
    journal.save();
    if (result) session.write(*result, output);
    report.finished = result.has_value();
  } catch (const InputError&) {
    SearchJournal::remove(output);
    throw;
  } catch (const std::runtime_error& error) {
    throw ResumableError(error.what());
  }
  if (report.finished) SearchJournal::remove(output);
  report.backend = session.engine().backend();
  report.hardware = session.engine().hardware();
  return report;
}

FitEstimate estimate_fit(const Fit& fit, const Execution& execution, Cluster* cluster) {
  constexpr double trial_seconds = 2;
  constexpr int telling_batches = 30;
  FitSession session(fit, execution, cluster);
  const Stopwatch watch;
  const SmcProgress& progress = session.progress();
  const bool finished =
      session
          .sample(
              nullptr,
              [&] { return watch.seconds() < trial_seconds || session.batches_solved() < telling_batches; })
          .has_value();
  return {posterior_bytes(fit, session.setup()),
          static_cast<double>(progress.evaluations) + progress.evaluations_left,
          watch.seconds() + (finished ? 0 : session.seconds_left()), session.engine().backend(),
          session.engine().hardware()};
}

}  // namespace episweep
