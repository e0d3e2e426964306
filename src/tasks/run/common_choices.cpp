#include "run/common_choices.hpp"

#include "backend/processor.hpp"
#include "run/cell_search.hpp"
#include "run/sweep_layout.hpp"
#include "support/error.hpp"
#include "sweep/sweep_file.hpp"

namespace episweep {

namespace {

// Returns about how many numbers the search holds for each draw.
double numbers_for_a_draw(const TrialLayout& layout, bool learns) {
  const Search& search = layout.search();
  const auto unknowns = static_cast<double>(layout.point_size());
  const auto rows = static_cast<double>(layout.rows());
  const double of_climb = 20 * rows + 3 * static_cast<double>(layout.width());
  if (!search.of_controls)
    return of_climb + unknowns * ((unknowns + 3) / 2 * static_cast<double>(layout.width()) + rows + unknowns);
  const auto model = static_cast<double>(layout.periods() * search.planning.fields.model.size());
  return of_climb + model + 4 * unknowns + (learns ? unknowns * (unknowns / 4 + 20) : 0);
}

}  // namespace

CommonChoiceConsumer::CommonChoiceConsumer(CubeRun& run)
    : CubeConsumer(run),
      axis_(layout_.find_axis(sweep_.decisions.across).value()),
      draws_(layout_.axes[axis_].size),
      inputs_problem_(run.setup.problem({})),
      searches_(run.setup.common_searches()),
      trials_(searches_.begin(), searches_.end()),
      another_unsolved_(run.setup.study().searches.failures.back().column) {
  double numbers = 0;
  for (const TrialLayout& trials : trials_)
    numbers += numbers_for_a_draw(trials, !sweep_.formulas.learnt_in.empty());
  const double needed =
      static_cast<double>(draws_) * (8 * numbers + static_cast<double>(inputs_problem_.widths.batch()));
  if (needed > 0.8 * memory_bytes() || draws_ > std::numeric_limits<int>::max() / 2)
    refuse(sweep_.decisions.optimise_where,
           "a choice across {} would take {} of memory, and this machine has {}. Use fewer; some thousand "
           "are usually enough",
           count_of(draws_, "draw"), format_bytes(needed), format_bytes(memory_bytes()));
}

bool CommonChoiceConsumer::goes_on(const std::string& activity, double under_way) const {
  const auto& on_progress = run_.options.execution.on_progress;
  return !on_progress || on_progress({0, layout_.size(), activity, under_way});
}

bool CommonChoiceConsumer::choose_for_cell(Engine& engine, std::uint64_t cell, Journal& journal) {
  Batch draws;
  draws.reset(inputs_problem_, 0, static_cast<int>(draws_));
  const int at_once = layout_.stride(axis_) == 1 ? draws.count() : 1;
  for (int draw = 0; draw < draws.count(); draw += at_once)
    sweep_.design.fill(draws, layout_.scenario_in(cell, axis_, draw), draw, at_once);
  const std::uint64_t cells = layout_.size() / draws_;
  const std::string which =
      cells == 1 ? "" : fmt::format(" for cell {} of {}", with_commas(cell + 1), with_commas(cells));
  const std::string activity = fmt::format("choosing{} across {}", which, count_of(draws_, "draw"));
  CellSearch search(engine, trials_, draws, [&](double share) {
    return goes_on(activity, (static_cast<double>(cell) + share) * static_cast<double>(draws_));
  });
  std::optional<std::vector<Finding>> findings = search.run(&journal);
  if (!findings) return false;
  CellChoice& choice = choices_.emplace_back(CellChoice{std::move(*findings)});
  Finding& last = choice.findings.back();
  for (std::uint64_t draw = 0; last.point.size() > trials_.back().point_size() && draw < draws_; ++draw)
    choice.places.push_back(search.place_of(draw));
  const bool is_unsolved =
      choice.findings[0].verdict == Verdict::unsolved || last.verdict == Verdict::unsolved;
  if (!is_unsolved && (!choice.is_optimal() || regrets_.empty())) return true;

  const auto results = search.try_out(choice.findings);
  if (!results) return false;
  for (std::uint64_t draw = 0; draw < draws_; ++draw) {
    if (is_unsolved) choice.is_solved.push_back((*results)[draw].second);
    if (!is_unsolved) regrets_[layout_.scenario_in(cell, axis_, draw)] = (*results)[draw].first;
  }
  // It may be only the objective that has no value, and then no draw would fail by itself.
  if (is_unsolved && std::ranges::count(choice.is_solved, false) == 0)
    last.verdict = Verdict::unfinished, choice.is_solved.clear();
  return true;
}

// A draw's regret is its own optimum less its objective under the common choice. It is never negative, since
// that choice is open to the draw too.
bool CommonChoiceConsumer::find_regrets(Engine& engine, Journal& journal) {
  constexpr std::uint64_t at_once = 4096;
  const std::string activity = "each draw's own optimum";
  if (!goes_on(activity, 0)) return false;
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
        return goes_on(activity, static_cast<double>(first + done) + engine.searches_under_way());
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
  for (std::uint64_t cell = 0; cell < choices_.size(); ++cell) {
    double sum = 0;
    for (std::uint64_t draw = 0; draw < draws_; ++draw) {
      const double regret = regrets_[layout_.scenario_in(cell, axis_, draw)];
      sum += regret;
      if (std::isnan(regret) && choices_[cell].is_optimal()) ++unknown;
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
  if (const auto& planner = searches_.back().planner; planner && !engine.workers().cores.empty())
    engine.workers().cores[0]->load(*planner, run_.options.execution.on_note);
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
    const CellChoice& choice = choices_[cell];
    const std::uint64_t draw = layout_.position(scenario, axis_);
    for (std::size_t level = 0; level < trials_.size(); ++level)
      give_finding(trials_[level], choice.findings[level], choice.places.empty() ? 0 : choice.places[draw],
                   batch, row);
    const double best = choice.is_optimal() ? choice.findings.back().objective : not_a_number;
    batch.set(objective, row, sweep_.decisions.minimises ? -best : best);
    if (!choice.is_solved.empty()) batch.set(another_unsolved_, row, choice.is_solved[draw] ? 1 : 0);
    if (regrets_.empty()) continue;
    batch.set(regret, row, regrets_[scenario]);
    batch.set(evpi, row, mean_regrets_[cell]);
  }
}

}  // namespace episweep
