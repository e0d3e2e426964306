// The part of Setup that gives a problem its searches, and each of those the problem of its trials.
#include "compile/setup.hpp"

namespace episweep {
namespace {

// Returns about how many trials a scenario's search makes, for planning.
double usual_trials(const Search& search) {
  const auto unknowns = static_cast<double>(search.unknowns.size());
  if (search.objective < 0) return 5 * unknowns;
  const bool steps = std::ranges::any_of(
      search.unknowns, [](const Unknown& unknown) { return unknown.is_whole || unknown.jumps; });
  return (search.of_controls ? 150 : 60 * unknowns) * (search.measures.empty() ? 1 : 20) * (steps ? 10 : 1);
}

}  // namespace

Problem Setup::problem(const std::vector<Wanted>& wanted) const {
  return with_searches(plain_problem(wanted), study_->searches.per_scenario);
}

Search Setup::common_search() const { return with_trials(study_->searches.common.value(), {}); }

// A calibration's trials are of the scenario as it will be solved, with its own best choice.
Problem Setup::with_searches(Problem problem, std::span<const Search> searches) const {
  for (std::size_t index = 0; index < searches.size(); ++index) {
    const Search& search =
        problem.searches.emplace_back(with_trials(searches[index], searches.subspan(index + 1)));
    problem.effort.microseconds += usual_trials(search) * search.trial->effort.microseconds;
    problem.effort.searches = problem.effort.searches || search.objective >= 0;
  }
  return problem;
}

Search Setup::with_trials(Search search, std::span<const Search> later) const {
  std::vector<Wanted> wanted;
  if (search.objective >= 0) wanted.push_back({search.objective});
  for (const Measure& measure : search.measures) {
    wanted.push_back({measure.value, Storage::float64, measure.is_path});
    if (measure.scale >= 0) wanted.push_back({measure.scale});
  }
  const SearchPlan& plan = study_->searches;
  if (search.of_controls) {
    for (const auto& control : plan.controls) wanted.push_back(Wanted::path(control.gradient));
  }
  if (search.of_controls && plan.adjoint) {
    const auto leave = [&](int index, bool is_path) {
      wanted.push_back({index, Storage::float64, is_path, true});
    };
    for (const auto& [column, weight] : plan.adjoint->column_weights) leave(column, false);
    for (const auto& [path, weight] : plan.adjoint->path_weights) leave(path, true);
    for (const int path : plan.adjoint->work_paths) leave(path, true);
  }
  Problem trial = make_problem(wanted, &search);
  trial.change_shapes([](kernels::ProblemShape& shape) { shape.directions = 0; });
  search.trial = std::make_shared<const Problem>(with_searches(std::move(trial), later));
  return search;
}

// A parameter that is found is a result, and so is its derivative. What is common to a cell's draws stands
// whether or not this one is solved.
void Setup::describe_chosen(Problem& problem, std::vector<bool>& written, const Search* trying) const {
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
    column.outcome = is_parameter || (column.outcome && !plan.common);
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
  if (plan.controls.empty()) return;
  const std::span paths = std::span(problem.columns).subspan(problem.shape.column_count);
  for (const Unknown& control : (plan.common ? *plan.common : plan.per_scenario.back()).unknowns)
    choose(paths[control.place], control.start);
  if (trying == nullptr || !trying->of_controls) return;
  for (const Measure& measure : trying->measures) {
    if (measure.is_path) choose(paths[measure.weight], 0);
  }
}

}  // namespace episweep
