#include "verify/precision_check.hpp"

#include <algorithm>

#include "support/error.hpp"

namespace episweep {
namespace {

// What is 0 but for rounding differs by a great factor, and is still no error.
bool is_rounding(double rough, double exact) { return rough > 1e4 * exact && rough <= 3e-7; }

// Returns the largest error as a share of the path's largest size.
double error_on_path(const Batch& rough, const Batch& exact, int path, int scenario) {
  double size = 0;
  double error = 0;
  for (int period = 0; period < exact.problem().shape.path_length; ++period) {
    const double value = exact.path_value(path, scenario, period);
    size = std::fmax(size, std::fabs(value));
    error = std::fmax(error, std::fabs(rough.path_value(path, scenario, period) - value));
  }
  return error == 0 || is_rounding(error, size) ? 0 : error / size;
}

// An error is measured against its value or the median value, whichever is larger, since an outcome may pass
// through 0.
double error_of_outcome(const Batch& rough, const Batch& exact, int column) {
  std::vector<double> sizes;
  std::vector<double> errors;
  for (int scenario = 0; scenario < exact.count(); ++scenario) {
    const double value = exact.cells<double>(column)[scenario];
    const double error = std::fabs(rough.cells<double>(column)[scenario] - value);
    if (!std::isfinite(error)) continue;
    sizes.push_back(std::fabs(value));
    errors.push_back(is_rounding(error, sizes.back()) ? 0 : error);
  }
  if (sizes.empty()) return 0;
  std::vector<double> sorted = sizes;
  std::ranges::sort(sorted);
  double worst = 0;
  for (std::size_t i = 0; i < sizes.size(); ++i)
    worst = std::fmax(worst, errors[i] / std::max(sizes[i], sorted[(sorted.size() - 1) / 2]));
  return worst;
}

}  // namespace

Check check_single_precision(const Task& task, Backend& backend, const Announce& announce) {
  constexpr double allowed_in_path = 3e-4;
  constexpr double allowed_in_outcome = 1e-3;
  constexpr std::uint64_t scenarios = 64;
  const Declaration& declared = task.setup.declaration();
  const std::map<int, Expr>& formulas = task.setup.study().formulas.outcomes;
  std::vector<Wanted> wanted;
  for (const Output& path : declared.paths) wanted.push_back({path.index, Storage::float64, true});
  std::vector<const Output*> outcomes;
  for (const Output& outcome : declared.outcomes) {
    if (!formulas.contains(outcome.index) || has_jumps(formulas.at(outcome.index))) continue;
    outcomes.push_back(&outcome);
    wanted.push_back({outcome.index, Storage::float64});
  }
  std::array problems{task.setup.plain_problem(wanted), task.setup.plain_problem(wanted)};
  problems[1].shape.single_precision = false;
  std::vector<Batch> batches;
  for (Problem& problem : problems) {
    problem.shape.directions = 0;
    problem.shape.tolerance = 0;
    backend.load(problem, announce);
    backend.solve(
        batches.emplace_back(design_batch(problem, task.design, spread_over(task.design.size(), scenarios))),
        false);
  }
  const Batch& rough = batches[0];
  const Batch& exact = batches[1];

  Check check{.name = "single against double", .scenarios = exact.count(), .allowed = allowed_in_path};
  const auto weigh = [&](double error, double allowed, const std::string& name) {
    if (error * check.allowed <= check.worst_gap * allowed) return;
    check.worst_gap = error;
    check.allowed = allowed;
    if (error > allowed)
      check.finding =
          fmt::format("in a trial in single precision, {} was off by {:.2g} of its size", name, error);
  };
  int missed = 0;
  for (int scenario = 0; scenario < exact.count(); ++scenario) {
    // What only the fallback solves, it solves in float64 either way.
    if (exact.statuses()[scenario] != Status::solved) continue;
    if (rough.statuses()[scenario] != Status::solved) {
      ++missed;
      continue;
    }
    for (const Output& path : declared.paths)
      weigh(error_on_path(rough, exact, path.index, scenario), allowed_in_path, path.name);
  }
  for (const Output* outcome : outcomes)
    weigh(error_of_outcome(rough, exact, outcome->index), allowed_in_outcome, outcome->name);
  if (check.finding.empty() && 4 * missed > exact.count())
    check.finding =
        fmt::format("in single precision, {} of {} test scenarios did not converge", missed, exact.count());
  if (!check.finding.empty()) check.verdict = Check::Verdict::failed;
  return check;
}

}  // namespace episweep
