#include "verify/tally_check.hpp"

#include <algorithm>

#include "run/first_draws.hpp"
#include "run/summary_consumer.hpp"
#include "summary/merging.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// Some words of a tally, and what fills them on a GPU.
struct TallyPart {
  long long first;
  long long end;
  std::string name;
  const char* kernel;
};

std::vector<TallyPart> list_parts(const TallyPlan& tallies) {
  const tally::Plan& plan = tallies.plan();
  std::vector<TallyPart> parts{{0, tally::head::end, "the counts by status",
                                plan.factors > 0 ? "keep_groups or tally_verdicts" : "tally_verdicts"}};
  for (int index = 0; index < plan.quantities; ++index) {
    const tally::Quantity& quantity = plan.quantity(index);
    const std::string& name = tallies.variables()[index]->name;
    const long long start = quantity.tally_at;
    const long long end = plan.series_at(quantity, quantity.series);
    parts.push_back({start, quantity.is_path != 0 ? end : start + plan.extremes_at(0),
                     "the sums or bins of " + name, "tally_series"});
    if (quantity.is_path != 0) continue;
    parts.push_back({start + plan.extremes_at(0), start + plan.extremes_at(2), "the extremes of " + name,
                     "find_extremes"});
    parts.push_back({start + plan.extremes_at(2), end, "the Sobol' sums of " + name, "tally_groups"});
  }
  return parts;
}

// The rules come from the first few draws alone, so that the others fall outside their bins too.
CellTally tally_on_host(const Task& task, const TallyPlan& plan, Backend& backend, int draws) {
  std::vector<Wanted> wanted = wanted_for_tally(plan, task.setup.declaration());
  for (Wanted& returned : wanted) returned.is_summarised = false;
  Problem problem = task.setup.plain_problem(wanted);
  problem.shape.group = plan.plan().group();
  Batch batch;
  batch.reset(problem, 0, draws);
  task.design.fill(batch);
  backend.solve(batch, false);
  for (int group = 0; group < draws / problem.shape.group; ++group)
    tally::keep_group_together(batch.view(nullptr), group);
  FirstDraws values(*task.summary, plan, draws);
  values.take(batch, 0);
  return values.begin_cell((draws + 7) / 8);
}

}  // namespace

Check check_tally(const Task& task, Backend& backend, std::uint64_t most_draws) {
  const TallyPlan plan(*task.summary);
  const auto group = static_cast<std::uint64_t>(plan.plan().group());
  const auto draws =
      static_cast<int>(std::max<std::uint64_t>(1, std::min(most_draws, plan.draws()) / group) * group);
  const CellTally expected = tally_on_host(task, plan, backend, draws);

  const Problem problem =
      with_tally(task.setup.plain_problem(wanted_for_tally(plan, task.setup.declaration())), plan);
  Batch batch;
  batch.reset(problem, 0, draws);
  task.design.fill(batch);
  std::ranges::copy(std::as_bytes(std::span(expected.rules)), batch.rules().begin());
  backend.solve(batch, false);
  // Merging carries the sums' digits, so that equal sums have equal words.
  Words found(plan.tally_words());
  merge_tallies(plan.plan(), found, batch.tally());

  Check check{.name = "tally", .scenarios = draws};
  for (const TallyPart& part : list_parts(plan)) {
    for (long long word = part.first; word < part.end; ++word) {
      if (found[word] == expected.words[word] || ++check.worst_gap > 1) continue;
      check.verdict = Check::Verdict::failed;
      check.finding =
          part.name + " are wrong" + (backend.card().empty() ? "" : fmt::format(" ({})", part.kernel));
    }
  }
  return check;
}

}  // namespace episweep
