#include "run/cell_search.hpp"

#include <numeric>

#include "backend/cpu_backend.hpp"
#include "backend/processor.hpp"
#include "search/choice.hpp"
#include "search/common_controls.hpp"
#include "search/standing.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// Returns the draws in an order that follows from their values alone, so that no order of a table's rows can
// change a bit. Its first few are spread over them all.
std::vector<std::size_t> order_by_values(const Batch& draws) {
  std::vector<int> given;
  for (int index = 0; index < draws.problem().shape.column_count; ++index) {
    const kernels::Column& column = draws.problem().column(index);
    if (column.given && column.area == kernels::Area::values && !column.chosen) given.push_back(index);
  }
  std::vector<int> sorted(draws.count());
  std::iota(sorted.begin(), sorted.end(), 0);
  std::ranges::stable_sort(sorted, [&](int a, int b) {
    for (const int column : given) {
      if (const auto order = std::weak_order(draws.value(column, a), draws.value(column, b));
          std::is_neq(order))
        return std::is_lt(order);
    }
    return false;
  });
  std::vector<std::size_t> order;
  for (const std::uint64_t place : spread_over(sorted.size(), sorted.size())) order.push_back(sorted[place]);
  return order;
}

}  // namespace

CellSearch::CellSearch(Engine& engine, std::span<const TrialLayout> searches, const Batch& draws,
                       Report report)
    : engine_(engine),
      searches_(searches),
      draws_(draws),
      report_(std::move(report)),
      order_(order_by_values(draws)),
      places_(order_.size()),
      is_solved_(order_.size()) {
  for (std::size_t place = 0; place < order_.size(); ++place) places_[order_[place]] = place;
}

bool CellSearch::run_job(const Problem& problem, Job job) {
  job.tick = [&](std::uint64_t /*done*/) { return report_(share_); };
  return report_(share_) && engine_.run(problem, {}, job);
}

void CellSearch::give(std::size_t level, const Finding& finding) const {
  for (const std::size_t draw : order_)
    give_finding(searches_[level], finding, places_[draw], draws_, static_cast<int>(draw));
}

bool CellSearch::solve_with_model(const TrialLayout& layout, std::span<Trial* const> trials) {
  const std::size_t draws = trials[0]->draws;
  const Search& last = searches_.back().search();
  const auto for_each_row = [&](const Batch& batch, auto visit) {
    for (int row = 0; row < batch.count(); ++row) {
      const std::uint64_t index = batch.first() + row;
      visit(*trials[index / draws], index % draws, row);
    }
  };
  Job job{trials.size() * draws};
  job.complete = [&](const Batch& batch) {
    const InputCopier inputs(draws_, batch);
    for_each_row(batch, [&](const Trial& trial, std::size_t place, int row) {
      inputs.copy(order_[place], row);
      for (std::size_t control = 0; last.of_controls && control < last.unknowns.size(); ++control)
        std::ranges::copy(draws_.path_cells(last.unknowns[control].place, static_cast<int>(order_[place])),
                          batch.path_cells(last.unknowns[control].place, row).begin());
      layout.give(trial.point, place, batch, row);
      trial.loosening.give(batch, row);
    });
  };
  job.consume = [&](const Batch& batch) {
    for_each_row(batch, [&](Trial& trial, std::size_t place, int row) {
      layout.take(trial, place, batch, row);
      if (&trial == trials[0]) is_solved_[place] = batch.statuses()[row] == Status::solved ? 1 : 0;
    });
  };
  return run_job(*layout.search().trial, job);
}

bool CellSearch::solve_with_planner(const TrialLayout& layout, Trial& trial) {
  const PlannerBatches planner(layout, planner_inputs_);
  planner.make_room(trial);
  Job job{trial.draws};
  job.complete = [&](const Batch& batch) {
    for (int row = 0; row < batch.count(); ++row) {
      planner.give_inputs(static_cast<int>(batch.first()) + row, batch, row);
      planner.give(trial, batch.first() + row, batch, row);
    }
  };
  job.consume = [&](const Batch& batch) {
    for (int row = 0; row < batch.count(); ++row) planner.take(trial, batch.first() + row, batch, row);
  };
  const Search& search = layout.search();
  return run_job(trial.solver == Trial::Solver::planner ? *search.planner : *search.planner_values, job);
}

bool CellSearch::solve(std::size_t level, std::span<Trial* const> trials) {
  const TrialLayout& layout = searches_[level];
  if (trials[0]->solver != Trial::Solver::model) return solve_with_planner(layout, *trials[0]);
  if (level + 1 == searches_.size()) return solve_with_model(layout, trials);
  for (Trial* const& trial : trials) {
    give(level, {.point = trial->point});
    for (int row = 0; row < draws_.count(); ++row) trial->loosening.give(draws_, row);
    std::optional<Finding> inner = search(level + 1, nullptr);
    if (!inner) return false;
    give(level + 1, *inner);
    if (!solve_with_model(layout, {&trial, 1})) return false;
    give(level + 1, {.point = searches_[level + 1].start()});
    for (int row = 0; row < draws_.count(); ++row) Loosening{trial->loosening.column}.give(draws_, row);
  }
  return true;
}

// One thread is enough for the inputs, which are found once.
void CellSearch::find_planner_inputs(const TrialLayout& layout) {
  const Search& search = layout.search();
  planner_inputs_.reset(*search.planner_inputs, 0, draws_.count(), PlannerBatches::route_of(search));
  const InputCopier inputs(draws_, planner_inputs_);
  const Numbers start = layout.start();
  for (int place = 0; place < draws_.count(); ++place)
    inputs.copy(order_[place], place), layout.give(start, 0, planner_inputs_, place);
  make_cpu_backend(best_cpu_target())->solve(planner_inputs_, false);
  const PlannerBatches planner(layout, planner_inputs_);
  for (int place = 1; place < draws_.count(); ++place) {
    if (planner.has_inputs(place) && planner.has_inputs(0) &&
        planner.learnt_in(place) != planner.learnt_in(0))
      throw InputError(
          "learnt_in under [optimise] differs between the draws that share a choice, so the date itself "
          "would tell "
          "the planner something. Give it under [parameters] or [grid]");
  }
}

std::optional<Finding> CellSearch::search(std::size_t level, Journal* journal) {
  const TrialLayout& layout = searches_[level];
  const Workers& workers = engine_.workers();
  TrialQueue queue(layout, order_.size(), journal,
                   std::max({1, static_cast<int>(workers.cores.size()), workers.feeders}));
  if (layout.search().of_controls) find_planner_inputs(layout);
  const PlannerBatches planner(layout, planner_inputs_);
  Coroutine<Finding> running =
      layout.search().of_controls ? choose_common_controls(queue, planner) : choose_parameters(queue);
  for (; !running.is_done(); queue.answer()) {
    // A trial that makes a search of its own is long enough to count alone.
    const std::span<Trial* const> asked = queue.asked();
    const std::size_t at_once = level + 1 < searches_.size() ? 1 : asked.size();
    for (std::size_t first = 0; first < asked.size(); first += at_once) {
      if (!solve(level, asked.subspan(first, at_once))) return std::nullopt;
      queue.count_solved(static_cast<double>(at_once));
      if (level == 0) share_ = queue.share_done();
    }
  }
  return running.result();
}

std::optional<std::vector<Finding>> CellSearch::run(Journal* journal) {
  std::vector<Finding> findings;
  for (std::size_t level = 0; level < searches_.size(); ++level) {
    std::optional<Finding> finding = search(level, journal);
    if (!finding) return std::nullopt;
    findings.push_back(std::move(*finding));
    if (level + 1 < searches_.size()) give(level, {.point = findings.back().point});
  }
  return findings;
}

std::optional<std::vector<std::pair<double, bool>>> CellSearch::try_out(
    const std::vector<Finding>& findings) {
  const TrialLayout& layout = searches_.back();
  Trial trial{findings.back().point, order_.size(), Numbers(order_.size() * layout.width())};
  const std::array trials{&trial};
  if (!solve_with_model(layout, trials)) return std::nullopt;
  std::vector<std::pair<double, bool>> results;
  for (const std::size_t place : places_)
    results.emplace_back(objective_of(layout, trial, place), is_solved_[place] != 0);
  return results;
}

}  // namespace episweep
