#include "built_in/built_in.hpp"
#include "built_in/sair/sair.hpp"
#include "models/sair/fields.hpp"
#include "spec/declare.hpp"

EPISWEEP_LINK_SOLVERS(sair)

namespace episweep::models::sair {

using namespace kernels::sair;  // NOLINT(google-build-using-namespace): the model's own columns

Declaration declare() {
  return integrated_in_days({
      .name = "sair",
      .title = "epidemic with asymptomatic cases, births, deaths and a limit on beds",
      .source = "Quadros (2023); the calibration is this project's own",
      .solvers = solvers(),
      .column_count = column::count,
      .path_count = path::count,
      .parameters = {EPISWEEP_SAIR_PARAMETERS(EPISWEEP_DECLARE_PARAMETER)},
      .outcomes = {EPISWEEP_SAIR_OUTCOMES(EPISWEEP_DECLARE_OUTCOME)},
      .paths = {EPISWEEP_SAIR_PATHS(EPISWEEP_DECLARE_PATH)},
      .reasons = {EPISWEEP_SAIR_REASONS(EPISWEEP_DECLARE_REASON)},
      .doubts = {EPISWEEP_SAIR_DOUBTS(EPISWEEP_DECLARE_REASON)},
  });
}

namespace {

Workload solve(const SolveRequest& request) {
  constexpr double instructions_a_step = 900;
  return {request.longest_periods(),
          for_integration({1, 20}, request.highest("step_budget"), instructions_a_step)};
}

}  // namespace
}  // namespace episweep::models::sair

episweep::ModelSpec episweep::models::sair_model() { return {sair::declare(), {sair::solve}}; }
