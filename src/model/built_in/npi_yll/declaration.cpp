#include "built_in/npi_yll/npi_yll.hpp"
#include "spec/declare.hpp"

EPISWEEP_LINK_SOLVERS(npi_yll)

namespace episweep::models::npi_yll {

Declaration declare() {
  constexpr double sao_paulo = 24;
  // The search grows with the fifth power of the weeks.
  constexpr double most_weeks = 104;
  return {
      .name = "npi-yll",
      .title = "the weekly intervention levels that lose the fewest years of life, to deaths and to lost GDP",
      .source = "Kuczynski (2023)",
      .period = "week",
      .periods_from = "weeks",
      .looks_ahead = true,
      .solvers = solvers(),
      .column_count = column::count,
      .path_count = policy_path::count,
      .parameters = {EPISWEEP_NPI_YLL_PARAMETERS(EPISWEEP_DECLARE_PARAMETER)},
      .outcomes = {EPISWEEP_NPI_YLL_OUTCOMES(EPISWEEP_DECLARE_OUTCOME)},
      .paths = {EPISWEEP_NPI_YLL_PATHS(EPISWEEP_DECLARE_PATH)},
      .policy_paths = {{"level", policy_path::level}},
      .stored_paths = {"level"},
      .reasons = {EPISWEEP_NPI_YLL_REASONS(EPISWEEP_DECLARE_REASON)},
      .doubts = {EPISWEEP_NPI_YLL_DOUBTS(EPISWEEP_DECLARE_REASON)},
      .policy_parameters = {"plan", "min_weeks", "icu_cap"},
      .regions = brazilian_states(),
      .levels =
          Levels{"level",
                 {"self-isolation", "+ schools closed", "+ travel limits", "+ no gatherings", "lockdown"}},
  };
}

}  // namespace episweep::models::npi_yll
