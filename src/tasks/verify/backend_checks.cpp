#include "verify/backend_checks.hpp"

#include <algorithm>
#include <future>

#include "backend/card.hpp"
#include "backend/cpu_backend.hpp"
#include "backend/processor.hpp"
#include "search/planner_batches.hpp"
#include "verify/comparison.hpp"
#include "verify/planner_check.hpp"

namespace episweep {
namespace {

constexpr std::size_t searched_scenarios = 8;

Batch solved_on(Backend& backend, Batch batch) {
  backend.solve(batch, false);
  return batch;
}

Batch solved_cramped(Backend& backend, Batch batch) {
  backend.set_cramped(true);
  const std::unique_ptr<Backend, void (*)(Backend*)> restore(
      &backend, [](Backend* cramped) { cramped->set_cramped(false); });
  return solved_on(backend, std::move(batch));
}

// Adds one group's result to a check.
void add_group(Check& check, const Check& group) {
  check.scenarios += group.scenarios;
  check.worst_gap = std::max(check.worst_gap, group.worst_gap);
  check.allowed = group.allowed;
  if (check.has_failed() || group.finding.empty()) return;
  check.verdict = group.verdict;
  check.finding = group.finding;
}

}  // namespace

BackendChecks::BackendChecks(const Task& task, std::vector<Backend*> backends, Rigour rigour)
    : task_(task),
      backends_(std::move(backends)),
      rigour_(rigour),
      groups_(choose_test_scenarios(task.setup, task.design)) {}

// An outcome with a comparison in it is left out, since rounding can tip it.
std::vector<Wanted> BackendChecks::list_wanted() const {
  const Declaration& declared = task_.setup.declaration();
  const Formulas& formulas = task_.setup.study().formulas;
  const Output* objective = task_.setup.study().objective();
  const Storage storage = task_.setup.single_precision() ? Storage::float32 : Storage::float64;
  std::vector<Wanted> wanted{{kernels::common_column::doubts, declared.doubt_storage()}};
  for (const Output& outcome : declared.outcomes) {
    const auto formula = formulas.outcomes.find(outcome.index);
    if (&outcome == objective || formula == formulas.outcomes.end() || !has_jumps(formula->second))
      wanted.push_back({outcome.index, storage});
  }
  for (const Derivative& derivative : formulas.derivatives) wanted.push_back({derivative.column, storage});
  for (const SeriesLikelihood& series : formulas.likelihoods) wanted.push_back({series.terms.result_column});
  for (const Output& path : declared.paths) {
    wanted.push_back({path.index, storage, true});
    if (rigour_ == Rigour::before_a_run) break;
  }
  return wanted;
}

// These are far looser than the back ends usually agree.
double BackendChecks::allowed_gap() const {
  // An optimum is flat, so its paths are known to fewer digits than an equilibrium's.
  const double in_single = task_.problem.effort.searches ? 2e-2 : 5e-3;
  const double usual =
      task_.setup.single_precision() ? in_single : (rigour_ == Rigour::ready_sweep ? 1e-5 : 1e-4);
  return std::max(usual, 100 * task_.problem.shape.tolerance);
}

Check BackendChecks::compare_with_scalar(const Batch& found, const MakeBatch& make_batch,
                                         double allowed) const {
  const ComparisonRules how{task_.setup.study(), allowed, rigour_ != Rigour::ready_sweep};
  const Batch scalar = solved_on(*make_cpu_backend(CpuTarget::scalar), make_batch());
  Check check = compare_solutions(how, found, scalar, nullptr);
  if (check.finding.empty() || backends_[0]->card().empty() || !how.forgives_a_few) return check;
  const Batch simd = solved_on(*make_cpu_backend(best_cpu_target()), make_batch());
  return compare_solutions(how, found, scalar, &simd);
}

std::string BackendChecks::name_of_solver() const {
  const auto& generated = task_.problem.solvers.generated;
  if (!generated) return "solutions";
  return generated->is_compiled(!backends_[0]->card().empty()) ? "compiled solutions"
                                                               : "interpreted solutions";
}

void BackendChecks::check_solutions(const OnCheck& on_check) const {
  const Problem problem = task_.setup.plain_problem(list_wanted());
  Check solutions{name_of_solver()};
  bool has_solved = false;
  Check places{backends_[0]->card().empty() ? "other lanes" : "streams and refilled slots"};
  for (const Indices& group : groups_) {
    const auto make_batch = [&] { return design_batch(problem, task_.design, group); };
    // Two streams work at the same time, as in a run.
    std::future<Batch> again =
        std::async(backends_.size() > 1 ? std::launch::async : std::launch::deferred, [&] {
          return solved_cramped(*backends_.back(),
                                design_batch(problem, task_.design, Indices(group.rbegin(), group.rend())));
        });
    const Batch found = solved_on(*backends_[0], make_batch());
    add_group(solutions, compare_with_scalar(found, make_batch, allowed_gap()));
    add_group(places, compare_with_reversed(task_.setup.study(), found, again.get()));
    has_solved = has_solved || std::ranges::count(found.statuses(), Status::solved) > 0;
  }
  if (!has_solved && !solutions.has_failed()) {
    solutions.verdict = Check::Verdict::skipped;
    solutions.finding = "none of the test scenarios was solved, so there was nothing to compare";
  }
  on_check(solutions);
  on_check(places);
}

void BackendChecks::check_planner(const OnCheck& on_check) const {
  const SearchPlan& plan = task_.setup.study().searches;
  if (plan.common.empty() || plan.given_path < 0) return;
  const Search search = task_.setup.common_searches().back();
  Check check{"derivatives for the search"};
  for (const Indices& group : groups_) {
    const Batch inputs = design_batch(*search.planner_inputs, task_.design,
                                      std::span(group).first(std::min(group.size(), searched_scenarios)),
                                      PlannerBatches::route_of(search));
    add_group(check, compare_planners(search, inputs, *backends_[0], allowed_gap()));
  }
  on_check(check);
}

void BackendChecks::check_search(const OnCheck& on_check) const {
  const SearchPlan& plan = task_.setup.study().searches;
  if (plan.per_scenario.empty()) return;
  const Problem problem = task_.setup.problem(list_wanted());
  // A search stops within its own tolerance of the answer.
  const double allowed = std::max(allowed_gap(), 1e-3);
  Check check{"search"};
  for (const Indices& group : groups_) {
    const auto make_batch = [&] {
      return design_batch(problem, task_.design,
                          std::span(group).first(std::min(group.size(), searched_scenarios)));
    };
    add_group(check, compare_with_scalar(solved_on(*backends_[0], make_batch()), make_batch, allowed));
  }
  on_check(check);
}

// The interpreter always works in float64, so a sweep in single precision would only repeat this.
void BackendChecks::check_interpreter(const OnCheck& on_check) const {
  const auto& generated = task_.problem.solvers.generated;
  const bool on_card = !backends_[0]->card().empty();
  if (!generated || task_.setup.single_precision()) return;
  if (!generated->is_compiled(on_card)) {
    if (generated->is_worth_compiling())
      on_check({.name = "compiled solutions",
                .verdict = Check::Verdict::skipped,
                .finding = on_card ? why_no_card_compiler() : "this machine has no C++ compiler"});
    return;
  }
  const Problem compiled = task_.setup.plain_problem(list_wanted());
  Problem interpreted = task_.setup.plain_problem(list_wanted());
  interpreted.solvers.generated = generated->interpreted_twin();
  Check check{"interpreted solutions"};
  for (Indices group : groups_) {
    group.resize((group.size() + 3) / 4);  // since the interpreter is several times slower
    add_group(check, compare_with_scalar(
                         solved_cramped(*backends_[0], design_batch(interpreted, task_.design, group)),
                         [&] { return design_batch(compiled, task_.design, group); }, allowed_gap()));
  }
  on_check(check);
}

}  // namespace episweep
