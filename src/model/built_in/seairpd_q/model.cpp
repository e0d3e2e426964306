// Values are from Volpatto et al. (2022), Table 2.
#include "built_in/built_in.hpp"
#include "models/seairpd_q/fields.hpp"
#include "spec/declare.hpp"

EPISWEEP_LINK_SOLVERS(seairpd_q)

namespace episweep::models::seairpd_q {

using namespace kernels::seairpd_q;  // NOLINT(google-build-using-namespace): the model's own columns

namespace {

Declaration declare() {
  return integrated_in_days({
      .name = "seairpd-q",
      .title = "seven-compartment epidemic with social distancing and its release",
      .source = "Volpatto et al. (2022)",
      .solvers = solvers(),
      .column_count = column::count,
      .path_count = path::count,
      .parameters = {EPISWEEP_SEAIRPD_Q_PARAMETERS(EPISWEEP_DECLARE_PARAMETER)},
      .outcomes = {EPISWEEP_SEAIRPD_Q_OUTCOMES(EPISWEEP_DECLARE_OUTCOME)},
      .paths = {EPISWEEP_SEAIRPD_Q_PATHS(EPISWEEP_DECLARE_PATH)},
      .reasons = {EPISWEEP_SEAIRPD_Q_REASONS(EPISWEEP_DECLARE_REASON)},
      .doubts = {EPISWEEP_SEAIRPD_Q_DOUBTS(EPISWEEP_DECLARE_REASON)},
      .policy_parameters = {"release_day", "half_life"},
      .regions =
          {
              {"BR",
               "Brazil",
               {{column::transmission, 5.965935e-9},
                {column::removal, 1.970400e-2},
                {column::undiagnosed_mortality, 1.356770e-2},
                {column::diagnosed_mortality, 4.1681711e-3},
                {column::population, 210'147'125},
                {column::initial_diagnosed, 7},
                {column::days, 262}},
               "2020-03-05"},
              {"RJ",
               "Rio de Janeiro",
               {{column::transmission, 4.658646e-8},
                {column::removal, 1.438746e-2},
                {column::undiagnosed_mortality, 5.549912e-4},
                {column::diagnosed_mortality, 1.315661e-2},
                {column::population, 17'264'943},
                {column::initial_diagnosed, 8},
                {column::days, 252}},
               "2020-03-10"},
          },
      .dated_parameters = {"initial_diagnosed", "population"},
  });
}

Workload solve(const SolveRequest& request) {
  const InputRanges& ranges = request.ranges;
  constexpr double instructions_a_step = 1200;
  const int days = request.longest_periods();
  const double steps =
      ranges.gives(column::step_budget) ? ranges.at(column::step_budget).highest : 300 + 10 * days;
  Workload load{days, for_integration({1, 30}, steps, instructions_a_step)};
  if (!ranges.gives(column::release_day))
    request.note_unused({"half_life"}, "release_day is given", load.notes);
  return load;
}

}  // namespace
}  // namespace episweep::models::seairpd_q

episweep::ModelSpec episweep::models::seairpd_q_model() { return {seairpd_q::declare(), {seairpd_q::solve}}; }
