#include "run/common_choices.hpp"

#include <numeric>

#include "backend/processor.hpp"
#include "cube/writer.hpp"
#include "run/sweep_layout.hpp"
#include "search/choice.hpp"
#include "search/lagrangian.hpp"
#include "support/error.hpp"
#include "sweep/sweep_file.hpp"

namespace episweep {

CommonChoices::CommonChoices(const Sweep& sweep, const Setup& setup, const Layout& layout,
                             const Execution& execution)
    : sweep_(sweep),
      layout_(layout),
      execution_(execution),
      draws_(layout.axes[layout.find_axis(sweep.decisions.across).value()].size),
      stride_(layout.stride(layout.find_axis(sweep.decisions.across).value())),
      inputs_problem_(setup.problem({})),
      search_(setup.common_search()),
      trials_(search_),
      another_unsolved_(setup.model().searches.failures.back().column) {
  // The values of a point and of its neighbours, their weights and multipliers, and the gradients.
  const std::size_t numbers = (2 * search_.unknowns.size() + 12) * trials_.width() + 2 * trials_.point_size();
  const double needed =
      static_cast<double>(draws_) * static_cast<double>(8 * numbers + inputs_problem_.widths.batch());
  if (needed > 0.8 * memory_bytes() || draws_ > std::numeric_limits<int>::max() / 2)
    refuse(sweep.decisions.optimise_where,
           "a choice across {} would take {} of memory, and this machine has {}. Use fewer; some thousand "
           "are usually enough",
           count_of(draws_, "draw"), format_bytes(needed), format_bytes(memory_bytes()));
}

std::uint64_t CommonChoices::scenario_of(std::uint64_t cell, std::uint64_t draw) const {
  return (cell / stride_ * draws_ + draw) * stride_ + cell % stride_;
}

bool CommonChoices::goes_on(const std::string& activity) const {
  return !execution_.on_progress || execution_.on_progress({0, layout_.size(), activity});
}

bool CommonChoices::solve(Engine& engine, std::span<Trial> trials, const std::string& activity) {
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

bool CommonChoices::find_for_cell(Engine& engine, std::uint64_t cell, Journal& journal) {
  inputs_.reset(inputs_problem_, 0, static_cast<int>(draws_));
  const int at_once = stride_ == 1 ? inputs_.count() : 1;
  for (int draw = 0; draw < inputs_.count(); draw += at_once)
    sweep_.design.fill(inputs_, scenario_of(cell, draw), draw, at_once);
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
    regrets_[scenario_of(cell, draw)] = judge_draw(trials_, last, draw).objective;
  return true;
}

// The common choice is open to each draw too, so a regret is never negative.
bool CommonChoices::find_regrets(Engine& engine, const OutputFile& output, Journal& journal) {
  constexpr std::uint64_t at_once = 4096;
  const Sweep own = parse_sweep_for_own_optima(sweep_);
  const Setup setup = set_up(own);
  const int column = own.declaration().outcome(own.decisions.own_objective(), {}).index;
  std::vector<Wanted> wanted{{column}};
  std::vector<Variable> own_paths;
  for (const Control& control : own.decisions.controls) {
    const Variable* stored = layout_.find("path_own_" + control.name);
    if (stored == nullptr) continue;
    own_paths.emplace_back(*stored).source = own.declaration().path(control.name, {}).index;
    wanted.push_back({own_paths.back().source, Storage::float64, true});
  }
  const Problem problem = setup.problem(wanted);
  CubeWriter cube = CubeWriter::reopen(output, layout_);
  if (!engine.workers().cores.empty()) engine.workers().cores[0]->load(problem, execution_.on_note);
  for (std::uint64_t first = 0; first < regrets_.size(); first += at_once) {
    const Numbers key{static_cast<double>(first)};
    Numbers optima(std::min(at_once, regrets_.size() - first));
    if (!journal.recall(key, optima)) {
      std::uint64_t claimed = 0;
      Job job{optima.size()};
      job.claim = [&](std::uint64_t most) {
        const Span span{first + claimed, std::min(most, optima.size() - claimed)};
        claimed += span.count;
        return span;
      };
      job.consume = [&](const Batch& batch) {
        std::ranges::copy(batch.cells<double>(column), &optima[batch.first() - first]);
        for (const Variable& path : own_paths) cube.write(path, batch.first(), bytes_of(path, batch));
      };
      job.tick = [&](std::uint64_t done) {
        return goes_on(fmt::format("each draw's own optimum: {} of {}", with_commas(first + done),
                                   with_commas(regrets_.size())));
      };
      if (!engine.run(problem, own.design, job)) return false;
      cube.checkpoint();
      journal.keep(key, optima);
    }
    for (std::size_t i = 0; i < optima.size(); ++i)
      regrets_[first + i] =
          std::max((own.decisions.minimises ? -optima[i] : optima[i]) - regrets_[first + i], 0.0);
  }
  std::uint64_t unknown = 0;
  for (std::uint64_t cell = 0; cell < findings_.size(); ++cell) {
    double sum = 0;
    for (std::uint64_t draw = 0; draw < draws_; ++draw) {
      sum += regrets_[scenario_of(cell, draw)];
      unknown +=
          std::isnan(regrets_[scenario_of(cell, draw)]) && findings_[cell].verdict == Finding::Verdict::found
              ? 1
              : 0;
    }
    mean_regrets_.push_back(sum / static_cast<double>(draws_));
  }
  if (unknown > 0)
    note(execution_,
         fmt::format("the own optimum of {} was not found, so that regret and its cell's evpi are missing",
                     count_of(unknown, "draw")));
  return true;
}

bool CommonChoices::find(Engine& engine, const OutputFile& output) {
  SearchJournal journal(output, layout_.text("input_hash") + layout_.text("episweep_commit"));
  if (sweep_.decisions.wants_regret) regrets_.assign(layout_.size(), not_a_number);
  bool is_done = true;
  for (std::uint64_t cell = 0; is_done && cell < layout_.size() / draws_; ++cell)
    is_done = find_for_cell(engine, cell, journal);
  is_done = is_done && (regrets_.empty() || find_regrets(engine, output, journal));
  journal.save();
  return is_done;
}

void CommonChoices::give(const Batch& batch) const {
  const auto column_of = [&](const char* name) { return sweep_.declaration().outcome(name, {}).index; };
  const int objective = column_of("objective");
  const int regret = regrets_.empty() ? -1 : column_of("regret");
  const int evpi = regrets_.empty() ? -1 : column_of("evpi");
  for (int row = 0; row < batch.count(); ++row) {
    const std::uint64_t scenario = batch.first() + row;
    const std::uint64_t cell = scenario / stride_ / draws_ * stride_ + scenario % stride_;
    const Finding& finding = findings_[cell];
    give_finding(trials_, finding, batch, row);
    batch.set(objective, row, sweep_.decisions.minimises ? -finding.objective : finding.objective);
    if (const auto solved = solved_in_failed_cells_.find(cell); solved != solved_in_failed_cells_.end())
      batch.set(another_unsolved_, row, solved->second[scenario / stride_ % draws_]);
    if (regrets_.empty()) continue;
    batch.set(regret, row, regrets_[scenario]);
    batch.set(evpi, row, mean_regrets_[cell]);
  }
}

}  // namespace episweep
