#include "engine/precision_check.hpp"

#include <algorithm>

#include "backend/cpu_backend.hpp"
#include "backend/processor.hpp"
#include "engine/self_check.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// What is 0 but for rounding differs by a great factor, and is still no error.
bool is_rounding(double rough, double exact) { return rough > 1e4 * exact && rough <= 3e-7; }

// Against the path's largest size.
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

// Against its own size or a usual one, whichever is larger, since an outcome may pass through 0.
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

void check_single_precision(const Setup& setup, const Design& design, const Announce& announce) {
  constexpr double allowed = 3e-4;
  constexpr double allowed_in_outcome = 1e-3;
  constexpr std::uint64_t scenarios = 64;
  const Declaration& declared = setup.declaration();
  std::vector<Wanted> wanted;
  for (const Output& path : declared.paths) wanted.push_back({path.index, Storage::float64, true});
  std::vector<const Output*> formulas;
  for (const Output& outcome : declared.outcomes) {
    const std::map<int, Expr>& own = setup.model().formulas.outcomes;
    if (!own.contains(outcome.index) || has_jumps(own.at(outcome.index))) continue;
    formulas.push_back(&outcome);
    wanted.push_back({outcome.index, Storage::float64});
  }
  Problem problem = setup.plain_problem(wanted);
  problem.shape.directions = 0;
  const std::vector<std::uint64_t> chosen = spread_over(design.size(), scenarios);
  Problem in_double = problem;
  in_double.shape.single_precision = false;
  const Batch rough = design_batch(problem, design, chosen);
  const Batch exact = design_batch(in_double, design, chosen);
  const auto backend = make_cpu_backend(best_cpu_target());
  for (const Batch* batch : {&rough, &exact}) {
    backend->load(batch->problem(), announce);
    backend->solve(*batch, false);
  }

  const auto refuse_because = [&](const std::string& finding) {
    refuse(declared.name, R"(this model needs double precision: {}. Remove precision = "single")", finding);
  };
  int missed = 0;
  for (int scenario = 0; scenario < exact.count(); ++scenario) {
    // What only the fallback solves, it solves in float64 either way.
    if (exact.statuses()[scenario] != Status::solved) continue;
    if (rough.statuses()[scenario] != Status::solved) {
      ++missed;
      continue;
    }
    for (const Output& path : declared.paths) {
      if (const double error = error_on_path(rough, exact, path.index, scenario); error > allowed)
        refuse_because(fmt::format("in a trial in single precision, {} was off by {:.2g} of its size",
                                   path.name, error));
    }
  }
  for (const Output* outcome : formulas) {
    if (const double error = error_of_outcome(rough, exact, outcome->index); error > allowed_in_outcome)
      refuse_because(fmt::format("in a trial in single precision, {} was off by {:.2g} of its size",
                                 outcome->name, error));
  }
  if (4 * missed > exact.count())
    refuse_because(
        fmt::format("in single precision, {} of {} test scenarios did not converge", missed, exact.count()));
}

}  // namespace episweep
