#include "run/common_choices.hpp"

#include "backend/processor.hpp"
#include "run/sweep_layout.hpp"
#include "search/choice.hpp"
#include "search/lagrangian.hpp"
#include "support/error.hpp"
#include "sweep/sweep_file.hpp"

namespace episweep {

CommonChoiceConsumer::CommonChoiceConsumer(CubeRun& run)
    : CubeConsumer(run),
      axis_(layout_.find_axis(sweep_.decisions.across).value()),
      draws_(layout_.axes[axis_].size),
      inputs_problem_(run.setup.problem({})),
      search_(run.setup.common_search()),
      trials_(search_),
      another_unsolved_(run.setup.study().searches.failures.back().column) {
  // Each draw holds the values of a point and of its neighbours, their weights and multipliers, and
  // gradients.
  const std::size_t numbers = (2 * search_.unknowns.size() + 12) * trials_.width() + 2 * trials_.point_size();
  const double needed =
      static_cast<double>(draws_) * static_cast<double>(8 * numbers + inputs_problem_.widths.batch());
  if (needed > 0.8 * memory_bytes() || draws_ > std::numeric_limits<int>::max() / 2)
    refuse(sweep_.decisions.optimise_where,
           "a choice across {} would take {} of memory, and this machine has {}. Use fewer; some thousand "
           "are usually enough",
           count_of(draws_, "draw"), format_bytes(needed), format_bytes(memory_bytes()));
}

bool CommonChoiceConsumer::goes_on(const std::string& activity) const {
  const auto& on_progress = run_.options.execution.on_progress;
  return !on_progress || on_progress({0, layout_.size(), activity});
}

bool CommonChoiceConsumer::solve(Engine& engine, std::span<Trial> trials, const std::string& activity) {
  const std::size_t draws = trials[0].draws;
  const auto for_each_row = [&](const Batch& batch, auto visit) {
    for (int row = 0; row < batch.count(); ++row) {
      const std::uint64_t index = batch.first() + row;
      visit(trials[index / draws], index % draws, row);
    }
  };
  Job job{trials.size() * draws};
  job.complete = [&](const Batch& batch) {
    const InputCopier inputs(inputs_, batch);
    for_each_row(batch, [&](const Trial& trial, std::size_t draw, int row) {
      inputs.copy(draw, row);
      trials_.give(trial, draw, batch, row);
    });
  };
  job.consume = [&](const Batch& batch) {
    for_each_row(batch, [&](Trial& trial, std::size_t draw, int row) {
      trials_.take(trial, draw, batch, row);
      if (&trial == trials.data()) was_solved_[draw] = batch.statuses()[row] == Status::solved ? 1 : 0;
    });
  };
  job.tick = [&](std::uint64_t /*done*/) { return goes_on(activity); };
  return goes_on(activity) && engine.run(*search_.trial, {}, job);
}

bool CommonChoiceConsumer::choose_for_cell(Engine& engine, std::uint64_t cell, Journal& journal) {
  inputs_.reset(inputs_problem_, 0, static_cast<int>(draws_));
  const int at_once = layout_.stride(axis_) == 1 ? inputs_.count() : 1;
  for (int draw = 0; draw < inputs_.count(); draw += at_once)
    sweep_.design.fill(inputs_, layout_.scenario_in(cell, axis_, draw), draw, at_once);
  was_solved_.assign(draws_, 0);
  const std::uint64_t cells = layout_.size() / draws_;
  const std::string which =
      cells == 1 ? "" : fmt::format(" for cell {} of {}", with_commas(cell + 1), with_commas(cells));
  std::string activity;
  TrialQueue queue(trials_, draws_, &journal);
  Coroutine<Finding> search = choose(queue);
  for (std::uint64_t points = 0; !search.is_done(); queue.answer()) {
    const std::span<Trial> asked = queue.asked();
    activity = fmt::format("choosing{}: {} tried, now on {}", which,
                           count_of(points += asked.size(), "point"), count_of(asked[0].draws, "draw"));
    if (!solve(engine, asked, activity)) return false;
  }
  Finding& finding = findings_.emplace_back(search.result());
  const bool is_unsolved = finding.verdict == Finding::Verdict::unsolved;
  if (!is_unsolved && (finding.verdict != Finding::Verdict::found || regrets_.empty())) return true;

  Trial last{finding.point, draws_};
  trials_.make_room(last);
  if (!solve(engine, {&last, 1}, activity)) return false;
  if (is_unsolved && std::ranges::count(was_solved_, 0) == 0) finding.verdict = Finding::Verdict::unfinished;
  if (finding.verdict == Finding::Verdict::unsolved) solved_in_failed_cells_[cell] = was_solved_;
  for (std::uint64_t draw = 0; !is_unsolved && draw < draws_; ++draw)
    regrets_[layout_.scenario_in(cell, axis_, draw)] = judge_draw(trials_, last, draw).objective;
  return true;
}

// A draw's regret is its own optimum less its objective under the common choice. It is never negative, since
// that choice is open to the draw too.
bool CommonChoiceConsumer::find_regrets(Engine& engine, Journal& journal) {
  constexpr std::uint64_t at_once = 4096;
  const Sweep per_draw = parse_sweep_for_own_optima(sweep_);
  const Setup setup = set_up(per_draw);
  const int column = per_draw.declaration().outcome(per_draw.decisions.own_objective(), {}).index;
  std::vector<Wanted> wanted{{column}};
  std::vector<Variable> optimal_paths;
  for (const Control& control : per_draw.decisions.controls) {
    const Variable* stored = layout_.find("path_own_" + control.name);
    if (stored == nullptr) continue;
    optimal_paths.emplace_back(*stored).source = per_draw.declaration().path(control.name, {}).index;
    wanted.push_back({optimal_paths.back().source, Storage::float64, true});
  }
  const Problem problem = setup.problem(wanted);
  CubeWriter cube(run_.output, layout_, CubeWriter::Mode::reopen);
  if (!engine.workers().cores.empty())
    engine.workers().cores[0]->load(problem, run_.options.execution.on_note);
  for (std::uint64_t first = 0; first < regrets_.size(); first += at_once) {
    const Numbers key{static_cast<double>(first)};
    Numbers optima(std::min(at_once, regrets_.size() - first));
    if (!journal.recall(key, optima)) {
      Job job{.total = optima.size(), .first = first};
      job.consume = [&](const Batch& batch) {
        std::ranges::copy(batch.cells<double>(column), &optima[batch.first() - first]);
        for (const Variable& path : optimal_paths) cube.write(path, batch.first(), bytes_of(path, batch));
      };
      job.tick = [&](std::uint64_t done) {
        return goes_on(fmt::format("each draw's own optimum: {} of {}", with_commas(first + done),
                                   with_commas(regrets_.size())));
      };
      if (!engine.run(problem, per_draw.design, job)) return false;
      cube.checkpoint();
      journal.keep(key, optima);
    }
    for (std::size_t i = 0; i < optima.size(); ++i)
      regrets_[first + i] =
          std::max((per_draw.decisions.minimises ? -optima[i] : optima[i]) - regrets_[first + i], 0.0);
  }
  average_regrets();
  return true;
}

void CommonChoiceConsumer::average_regrets() {
  std::uint64_t unknown = 0;
  for (std::uint64_t cell = 0; cell < findings_.size(); ++cell) {
    double sum = 0;
    for (std::uint64_t draw = 0; draw < draws_; ++draw) {
      const double regret = regrets_[layout_.scenario_in(cell, axis_, draw)];
      sum += regret;
      if (std::isnan(regret) && findings_[cell].verdict == Finding::Verdict::found) ++unknown;
    }
    mean_regrets_.push_back(sum / static_cast<double>(draws_));
  }
  if (unknown > 0)
    note(run_.options.execution,
         fmt::format("the own optimum of {} was not found, so that regret and its cell's evpi are missing",
                     count_of(unknown, "draw")));
}

bool CommonChoiceConsumer::choose_for_all_cells(Engine& engine) {
  SearchJournal journal(run_.output,
                        layout_.get(attribute::input_hash) + layout_.get(attribute::episweep_commit));
  if (sweep_.decisions.wants_regret) regrets_.assign(layout_.size(), not_a_number);
  bool is_done = true;
  for (std::uint64_t cell = 0; is_done && cell < layout_.size() / draws_; ++cell)
    is_done = choose_for_cell(engine, cell, journal);
  is_done = is_done && (regrets_.empty() || find_regrets(engine, journal));
  journal.save();
  return is_done;
}

// The cube is there from the start, so that the search can be resumed like any run.
bool CommonChoiceConsumer::take_batches(Engine& engine) {
  if (!run_.resumed) {
    SearchJournal::remove(run_.output);
    publish_blank_cube();
  }
  return run_.pending == 0 || (choose_for_all_cells(engine) && CubeConsumer::take_batches(engine));
}

void CommonChoiceConsumer::finish(RunReport& report) {
  CubeConsumer::finish(report);
  if (!report.stopped) SearchJournal::remove(run_.output);
}

void CommonChoiceConsumer::complete(const Batch& batch) {
  const auto column_of = [&](const char* name) { return sweep_.declaration().outcome(name, {}).index; };
  const int objective = column_of("objective");
  const int regret = regrets_.empty() ? -1 : column_of("regret");
  const int evpi = regrets_.empty() ? -1 : column_of("evpi");
  for (int row = 0; row < batch.count(); ++row) {
    const std::uint64_t scenario = batch.first() + row;
    const std::uint64_t cell = layout_.cell_of(scenario, axis_);
    const Finding& finding = findings_[cell];
    give_finding(trials_, finding, batch, row);
    batch.set(objective, row, sweep_.decisions.minimises ? -finding.objective : finding.objective);
    if (const auto solved = solved_in_failed_cells_.find(cell); solved != solved_in_failed_cells_.end())
      batch.set(another_unsolved_, row, solved->second[layout_.position(scenario, axis_)]);
    if (regrets_.empty()) continue;
    batch.set(regret, row, regrets_[scenario]);
    batch.set(evpi, row, mean_regrets_[cell]);
  }
}

}  // namespace episweep
