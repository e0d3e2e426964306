#include "built_in/sir_macro/sir_macro.hpp"
#include "spec/declare.hpp"

EPISWEEP_LINK_SOLVERS(sir_macro)

namespace episweep::models::sir_macro {

Declaration declare() {
  constexpr Range tax_rate = Range::above(-1, 100);
  constexpr Range week_count = Range::between(0, limits::periods);
  constexpr const char* deviation = "change from pre-epidemic level";
  return {
      .name = "sir-macro",
      .title = "epidemic and recession in competitive equilibrium, with containment policy",
      .source = "Eichenbaum, Rebelo and Trabandt (2021); Borelli and Góes (2021)",
      .period = "week",
      .periods_from = "horizon",
      .looks_ahead = true,
      .solvers = solvers(),
      .column_count = column::count,
      .path_count = path::count,
      .parameters = {EPISWEEP_SIR_MACRO_PARAMETERS(EPISWEEP_DECLARE_PARAMETER)},
      .outcomes = {EPISWEEP_SIR_MACRO_OUTCOMES(EPISWEEP_DECLARE_OUTCOME)},
      .paths = {EPISWEEP_SIR_MACRO_PATHS(EPISWEEP_DECLARE_PATH)},
      .policy_paths = {{.name = "containment",
                        .formula_path = path::exogenous_rates,
                        .series = "containment_file",
                        .lowest = "containment_min",
                        .highest = "containment_max"}},
      .reasons = {EPISWEEP_SIR_MACRO_REASONS(EPISWEEP_DECLARE_REASON)},
      .doubts = {EPISWEEP_SIR_MACRO_DOUBTS(EPISWEEP_DECLARE_REASON)},
      .remark =
          "Results are for the course on which no vaccine or cure comes, though people act on the hope of "
          "one. The outcome expected_deaths allows for their coming.",
      .policy_parameters = {"policy", "containment", "containment_start", "containment_weeks",
                            "containment_file", "containment_min", "containment_max"},
      .shares = {"alpha_consumption", "alpha_work", "alpha_other"},
      .alternatives = {{"epsilon", "initial_infected"}, {"target_peak_mortality", "kappa"}},
      .regions = built_in_regions(),
      .region_calibration = Calibration{column::kappa, column::target_peak_mortality},
      .lasting_sums = LastingSums{{path::infected, path::containment, path::consumption_susceptible,
                                   path::consumption_recovered, path::hours_susceptible, path::hours_infected,
                                   path::hours_recovered},
                                  column::sums_end_at_horizon},
      .iterations = "passes over the horizon, or the optimiser's evaluations",
      .residual = "largest error in the price of infection, relative",
      .double_tolerance = double_tolerance,
      .single_tolerance = single_tolerance,
  };
}

}  // namespace episweep::models::sir_macro
