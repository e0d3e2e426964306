// The part of Setup that gives a problem its searches, and each of those the problem of its trials.
#include "compile/setup.hpp"

#include "compile/planner_problem.hpp"
#include "emit/user_solver.hpp"
#include "search/neighbours.hpp"

namespace episweep {
namespace {

// Returns about how long a scenario's search takes, for planning.
double microseconds_for(const Search& search) {
  const auto unknowns = static_cast<double>(search.unknowns.size());
  const double trial = search.trial->effort.microseconds;
  if (search.of_controls) return 4 * trial + search.planner->effort.microseconds;
  if (search.objective < 0) return 5 * unknowns * trial;
  return (std::ranges::any_of(search.unknowns, moves_in_steps) ? 4000 : 200) * unknowns * trial;
}

}  // namespace

Problem Setup::problem(const std::vector<Wanted>& wanted) const {
  return with_searches(plain_problem(wanted), study_->searches.per_scenario);
}

std::vector<Search> Setup::common_searches() const {
  std::vector<Search> searches;
  for (const Search& search : study_->searches.common) searches.push_back(with_trials(search, {}));
  return searches;
}

// A search's trials are of the scenario as it will be solved, with all that the later searches choose.
Problem Setup::with_searches(Problem problem, std::span<const Search> searches) const {
  for (std::size_t index = 0; index < searches.size(); ++index) {
    const Search& search =
        problem.searches.emplace_back(with_trials(searches[index], searches.subspan(index + 1)));
    problem.effort.microseconds += microseconds_for(search);
    problem.effort.searches = problem.effort.searches || search.objective >= 0;
  }
  return problem;
}

Search Setup::with_trials(Search search, std::span<const Search> later) const {
  std::vector<Wanted> wanted;
  for (const int column : {search.objective, search.inner_miss}) {
    if (column >= 0) wanted.push_back({column});
  }
  for (const Loosener& loosener : search.looseners) wanted.push_back({loosener.terms});
  for (const Measure& measure : search.measures) {
    for (const int place : {measure.gap, measure.terms})
      wanted.push_back({place, Storage::float64, measure.is_path});
    if (measure.side >= 0) wanted.push_back({measure.side});
  }
  search.trial = std::make_shared<const Problem>(with_searches(make_trial_problem(wanted, search), later));
  if (search.of_controls) add_planner(search);
  return search;
}

Problem Setup::make_trial_problem(const std::vector<Wanted>& wanted, const Search& search) const {
  Problem trial = make_problem(wanted, &search);
  trial.change_shapes([](kernels::ProblemShape& shape) { shape.directions = 0; });
  return trial;
}

void Setup::add_planner(Search& search) const {
  const auto& [solver, input_columns] = study_->searches.planner;
  search.planning = {solver->sizes().planner_fields(), input_columns[0], 2 * solver->sizes().variables,
                     !study_->spec().equations};
  std::vector<Wanted> inputs{{declaration().horizon().column}};
  for (const int column : input_columns) inputs.push_back({column});
  search.planner_inputs = std::make_shared<const Problem>(make_trial_problem(inputs, search));
  search.planner = std::make_shared<const Problem>(make_planner_problem(*study_, path_length(), true));
  if (solver->sizes().are_given != 0)
    search.planner_values =
        std::make_shared<const Problem>(make_planner_problem(*study_, path_length(), false));
}

// A parameter that is found is a result, and so is its derivative. What is common to a cell's draws stands
// whether or not this one is solved.
void Setup::describe_chosen(Problem& problem, std::vector<bool>& written) const {
  const SearchPlan& plan = study_->searches;
  const auto choose = [](kernels::Column& column, double start) {
    column.fixed = start;
    column.storage = Storage::float64;
    column.area = kernels::Area::values;
    column.given = column.chosen = true;
  };
  for (const auto& [index, start] : plan.chosen) {
    kernels::Column& column = problem.columns[index];
    choose(column, start);
    written[index] = true;
    const bool is_parameter = declaration().parameter_in(index) != nullptr;
    column.outcome = is_parameter || (column.outcome && plan.common.empty());
    for (int direction = 0; is_parameter && direction < problem.shape.directions; ++direction) {
      kernels::Column& tangent = problem.columns[declaration().tangent(index, direction)];
      tangent.outcome = !tangent.given;
    }
  }
  for (const auto& [index, status, reason] : plan.failures) {
    kernels::Column& column = problem.columns[index];
    column.checked = true;
    column.status = static_cast<signed char>(status);
    column.reason = static_cast<signed char>(reason);
  }
  if (plan.given_path < 0) return;
  for (const Unknown& control : (plan.common.empty() ? plan.per_scenario : plan.common).back().unknowns)
    choose(problem.columns[problem.shape.column_count + control.place], control.start);
}

}  // namespace episweep
