#include "compile/planner_problem.hpp"

#include "compile/column_layout.hpp"
#include "compile/steps.hpp"
#include "emit/user_solver.hpp"

namespace episweep {
namespace {

using kernels::planner::Fields;

// Marks what a trial is given, and returns what is wanted of it.
std::vector<Wanted> describe_trial(Problem& problem, const Fields& fields, bool differentiates) {
  std::vector<Wanted> wanted;
  const auto give_path = [&](int path) {
    (problem.columns[problem.shape.column_count + path] = given_column()).chosen = true;
  };
  const auto want_path = [&](int path) { wanted.push_back(Wanted::path(PathId(path))); };
  problem.columns[Fields::cost_weight] = given_column();
  for (int control = 0; control < fields.controls; ++control) give_path(fields.given(control));
  for (int row = 0; row < fields.model.path_rows; ++row) {
    give_path(fields.price_path(row));
    want_path(fields.gap_path(row));
    want_path(fields.terms_path(row));
  }
  for (int row = fields.model.path_rows; row < fields.model.constraints(); ++row) {
    problem.columns[fields.price(row)] = given_column();
    wanted.insert(wanted.end(), {{fields.gap(row)}, {fields.terms(row)}});
  }
  for (int kink = 0; kink < fields.kinks; ++kink) {
    problem.columns[fields.rounding(kink)] = given_column();
    wanted.push_back({fields.kink_size(kink)});
  }
  for (int cell = 0; differentiates && cell < fields.model.size(); ++cell) want_path(fields.model_path(cell));
  return wanted;
}

std::vector<Wanted> wanted_of_search(const Fields& fields) {
  std::vector<Wanted> wanted{{Fields::verdict}, {Fields::is_determined}, {Fields::is_on_kink}};
  for (int index = 0; index < fields.model.constraints(); ++index) wanted.push_back({fields.price(index)});
  return wanted;
}

}  // namespace

Problem make_planner_problem(const Study& study, int longest_periods, bool differentiates) {
  namespace common = kernels::common_column;
  const codegen::UserSolver& solver = *study.searches.planner.solver;
  const Fields fields = solver.sizes().planner_fields();
  const bool is_for_trials = solver.sizes().are_given != 0;
  const int columns = fields.first_input() + solver.sizes().inputs;
  const int paths = is_for_trials ? fields.model_path(fields.model.size()) : fields.controls;
  Problem problem{.identity = new_identity(),
                  .model = study.declaration().name,
                  .solvers = {.generated = study.searches.planner.solver},
                  .effort = solver.effort(longest_periods),
                  .shape = {.column_count = columns,
                            .path_count = paths,
                            .plain_columns = columns,
                            .plain_paths = paths,
                            .periods_column = common::periods,
                            .longest_periods = longest_periods,
                            .path_length = longest_periods,
                            .given_path = is_for_trials ? fields.given(0) : -1},
                  .columns = std::vector<kernels::Column>(columns + paths),
                  .series = solver.anchor()};
  for (const int zero : {common::status, common::reason, common::stages}) problem.columns[zero].fixed = 0;
  std::fill_n(problem.columns.begin() + fields.first_input(), solver.sizes().inputs, given_column());
  problem.columns[common::periods] = given_column();
  kernels::Column& has_inputs = problem.columns[Fields::has_inputs] = given_column();
  has_inputs.checked = true;
  has_inputs.low = has_inputs.high = 1;

  std::vector<Wanted> wanted =
      is_for_trials ? describe_trial(problem, fields, differentiates) : wanted_of_search(fields);
  wanted.push_back({Fields::cost});
  wanted.push_back({common::iterations});
  for (int control = 0; control < fields.controls; ++control)
    wanted.push_back(Wanted::path(PathId(Fields::found(control))));
  const std::vector<Traffic> traffic = keep_wanted(problem, wanted, std::vector<bool>(columns));
  problem.widths = assign_offsets(problem.columns, traffic, problem.shape);
  plan_steps(problem, {}, {}, {});
  return problem;
}

}  // namespace episweep
