#include "engine/precision_check.hpp"

#include "backend/cpu_backend.hpp"
#include "backend/processor.hpp"
#include "engine/self_check.hpp"
#include "support/error.hpp"

namespace episweep {
namespace {

// Against the path's largest size, or a thousandth where it is all but 0.
double error_on_path(const Batch& rough, const Batch& exact, int path, int scenario) {
  double size = 1e-3;
  double error = 0;
  for (int period = 0; period < exact.problem().shape.path_length; ++period) {
    const double value = exact.path_value(path, scenario, period);
    size = std::fmax(size, std::fabs(value));
    error = std::fmax(error, std::fabs(rough.path_value(path, scenario, period) - value));
  }
  return error / size;
}

}  // namespace

void check_single_precision(const Setup& setup, const Design& design, const Announce& announce) {
  constexpr double allowed = 3e-4;
  constexpr std::uint64_t scenarios = 64;
  const Declaration& declared = setup.declaration();
  std::vector<Wanted> wanted;
  for (const Output& path : declared.paths) wanted.push_back({path.index, Storage::float64, true});
  Problem problem = setup.problem(wanted);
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
    refuse(
        declared.name,
        R"(this model needs double precision: {}. Remove precision = "single", or scale its variables to be near 1)",
        finding);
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
  if (4 * missed > exact.count())
    refuse_because(
        fmt::format("in single precision, {} of {} test scenarios did not converge", missed, exact.count()));
}

}  // namespace episweep
