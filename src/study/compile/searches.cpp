// The part of Setup that gives a problem its searches, and each of those the problem of its trials.
#include "compile/setup.hpp"

namespace episweep {
namespace {

// For planning: about how many a scenario's search makes.
double usual_trials(const Search& search) {
  const auto unknowns = static_cast<double>(search.unknowns.size());
  if (search.objective < 0) return 5 * unknowns;
  const bool steps =
      std::ranges::any_of(search.unknowns, [](const Unknown& own) { return own.is_whole || own.jumps; });
  return (search.of_controls ? 150 : 60 * unknowns) * (search.measures.empty() ? 1 : 20) * (steps ? 10 : 1);
}

}  // namespace

Problem Setup::problem(const std::vector<Wanted>& wanted) const {
  return with_searches(plain_problem(wanted), model_->searches.own);
}

Search Setup::common_search() const { return with_trials(model_->searches.common.value(), {}); }

// A calibration's trials are of the scenario as it will be solved, with its own best choice.
Problem Setup::with_searches(Problem problem, std::span<const Search> searches) const {
  for (std::size_t index = 0; index < searches.size(); ++index) {
    const Search& own =
        problem.searches.emplace_back(with_trials(searches[index], searches.subspan(index + 1)));
    problem.effort.microseconds += usual_trials(own) * own.trial->effort.microseconds;
    problem.effort.searches = problem.effort.searches || own.objective >= 0;
  }
  return problem;
}

Search Setup::with_trials(Search search, std::span<const Search> later) const {
  std::vector<Wanted> wanted;
  if (search.objective >= 0) wanted.push_back({search.objective});
  for (const Measure& own : search.measures) {
    wanted.push_back({own.value, Storage::float64, own.is_path});
    if (own.scale >= 0) wanted.push_back({own.scale});
  }
  const auto controls = static_cast<int>(search.of_controls ? search.unknowns.size() : 0);
  for (int index = 0; index < controls; ++index)
    wanted.push_back({model_->searches.given_path + controls + index, Storage::float64, true});
  if (const auto& gradient = model_->searches.gradient; gradient && search.of_controls) {
    for (const int column : gradient->columns) wanted.push_back({column, Storage::float64, false, true});
    for (const int path : gradient->paths) wanted.push_back({path, Storage::float64, true, true});
  }
  Problem trial = make_problem(wanted, &search);
  trial.change_shapes([](kernels::ProblemShape& shape) { shape.directions = 0; });
  search.trial = std::make_shared<const Problem>(with_searches(std::move(trial), later));
  return search;
}

// A parameter that is found is a result, and so is its derivative. What is common to a cell's draws stands
// whether or not this one is solved.
void Setup::describe_chosen(Problem& problem, std::vector<bool>& written, const Search* trying) const {
  const SearchPlan& plan = model_->searches;
  const auto choose = [](kernels::Column& own, double start) {
    own.fixed = start;
    own.storage = Storage::float64;
    own.area = kernels::Area::values;
    own.given = own.chosen = true;
  };
  for (const auto& [index, start] : plan.chosen) {
    kernels::Column& own = problem.columns[index];
    choose(own, start);
    written[index] = true;
    const bool is_parameter = declaration().parameter_in(index) != nullptr;
    own.outcome = is_parameter || (own.outcome && !plan.common);
    for (int direction = 0; is_parameter && direction < problem.shape.directions; ++direction) {
      kernels::Column& tangent = problem.columns[declaration().tangent(index, direction)];
      tangent.outcome = !tangent.given;
    }
  }
  for (const auto& [index, status, reason] : plan.failures) {
    kernels::Column& own = problem.columns[index];
    own.checked = true;
    own.status = static_cast<signed char>(status);
    own.reason = static_cast<signed char>(reason);
  }
  if (plan.given_path < 0) return;
  const std::span paths = std::span(problem.columns).subspan(problem.shape.column_count);
  for (const Unknown& own : (plan.common ? *plan.common : plan.own.back()).unknowns)
    choose(paths[own.place], own.start);
  if (trying == nullptr || !trying->of_controls) return;
  for (const Measure& own : trying->measures) {
    if (own.is_path) choose(paths[own.weight], 0);
  }
}

}  // namespace episweep
