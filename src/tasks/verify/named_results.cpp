#include "verify/named_results.hpp"

#include <algorithm>

#include "perfect_foresight/shape.hpp"

namespace episweep {
namespace {

std::map<std::string, Wanted> list_all_results(const Sweep& sweep) {
  const Declaration& declared = sweep.declaration();
  std::map<std::string, Wanted> all;
  for (const Parameter& parameter : declared.parameters) all[parameter.name] = {parameter.column};
  for (const Output& outcome : declared.outcomes) all[outcome.name] = {outcome.index};
  for (const Derivative& derivative : sweep.study->formulas.derivatives)
    all[derivative.name()] = {derivative.column};
  for (const Output& path : declared.paths) all["path_" + path.name] = {path.index, Storage::float64, true};
  return all;
}

bool has_doubt_of_uniqueness(const Batch& batch, int row) {
  namespace doubt = kernels::perfect_foresight::doubt;
  constexpr int bits =
      1 << doubt::another_solution | 1 << doubt::controls_undetermined | 1 << doubt::variable_undetermined;
  return batch.problem().solvers.generated &&
         (static_cast<int>(batch.value(kernels::common_column::doubts, row)) & bits) != 0;
}

}  // namespace

std::vector<NamedResults> solve_by_name(const Sweep& sweep, const Indices& scenarios, Backend& backend,
                                        const HowToSolve& how) {
  const std::map<std::string, Wanted> all = list_all_results(sweep);
  std::vector<Wanted> wanted{{kernels::common_column::doubts, sweep.declaration().doubt_storage()}};
  for (const auto& [name, one] : all) wanted.push_back(one);
  Setup setup(*sweep.study, sweep.ranges, false);
  // A longer solve that only settles a doubt would be wasted here.
  if (sweep.begun.has_first_defaults || !setup.workload().lengthening.takes_results()) setup.keep_horizon();
  if (how.periods > 0) setup = setup.for_periods(how.periods);
  Problem problem = how.searches ? setup.problem(wanted) : setup.plain_problem(wanted);
  if (how.interprets && problem.solvers.generated)
    problem.solvers.generated = problem.solvers.generated->interpreted_twin();
  const Batch batch = design_batch(problem, sweep.design, scenarios);
  for (int row = 0; how.periods > 0 && row < batch.count(); ++row)
    batch.set(kernels::common_column::periods, row, problem.shape.longest_periods);
  backend.solve(batch, false);

  std::vector<NamedResults> results;
  for (int row = 0; row < batch.count(); ++row) {
    NamedResults& found =
        results.emplace_back(NamedResults{batch.statuses()[row], has_doubt_of_uniqueness(batch, row)});
    for (const auto& [name, one] : all) {
      std::vector<double>& values = found.values[name];
      if (!one.is_path) values.push_back(batch.value(one.index, row));
      for (int period = 0; one.is_path && period < problem.shape.path_length; ++period)
        values.push_back(batch.path_value(one.index, row, period));
    }
  }
  return results;
}

NamedGap find_gap(const NamedResults& found, const NamedResults& expected, const Names& names,
                  std::size_t periods) {
  constexpr double least_size = 1e-5;  // what is all but 0 has no digits to compare
  NamedGap worst;
  for (const std::string& name : names) {
    const std::vector<double>& values = found.values.at(name);
    const std::vector<double>& others = expected.values.at(name);
    double size = least_size;
    double gap = 0;
    for (std::size_t i = 0; i < std::min({values.size(), others.size(), periods}); ++i) {
      size = std::fmax(size, std::fabs(others[i]));
      if (is_same_number(values[i], others[i])) continue;
      gap = std::isnan(values[i] - others[i]) ? infinity : std::max(gap, std::fabs(values[i] - others[i]));
    }
    const double share = std::isfinite(gap) ? gap / size : infinity;
    if (share > worst.size) worst = {share, name};
  }
  return worst;
}

}  // namespace episweep
