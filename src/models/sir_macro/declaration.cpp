#include "models/sir_macro/sir_macro.hpp"
#include "support/limits.hpp"

namespace episweep::models::sir_macro {
namespace {

std::vector<Parameter> declare_parameters() {
  const Range fraction = Range::between(0, 1);
  const Range rate = Range::above(-1, 100);
  const Range weeks = Range::between(0, limits::periods);
  const double none = not_a_number;
  return {
      choice_parameter(column::region, "region", {}, "fills every value that is not given"),
      derived({column::alpha_consumption, "alpha_consumption", "1", none, fraction,
               "share of transmission in consumption"},
              "the rest"),
      {column::alpha_work, "alpha_work", "1", none, fraction, "share of transmission at work"},
      {column::alpha_other, "alpha_other", "1", none, fraction, "share of transmission elsewhere"},
      derived({column::epsilon, "epsilon", population_share, none, Range::strictly_between(0, 1),
               "initially infected"},
              "initial_infected / population"),
      derived({column::initial_infected, "initial_infected", "people", none, Range::above(0),
               "people initially infected"},
              "100"),
      {column::mortality, "mortality", "1", 0.003, fraction,
       "share of infections that end in death, with hospitals empty"},
      {column::kappa, "kappa", "1/week", none, Range::at_least(0),
       "rise in the death rate with the infected share squared"},
      derived({column::target_peak_mortality, "target_peak_mortality", "1", none, fraction,
               "no-policy peak mortality that kappa is solved for"},
              "none"),
      {column::attack_rate, "attack_rate", population_share, 0.6, Range::strictly_between(0, 1),
       "ever infected if nobody changed behaviour"},
      {column::infection_days, "infection_days", "day", 18, Range::at_least(7),
       "mean length of an infection"},
      {column::discount, "discount", "1", 0.966, {0.01, 1, false, true}, "yearly discount factor"},
      {column::sick_productivity, "sick_productivity", "1", 0.8, Range::above(0, 1),
       "productivity of the infected"},
      {column::vaccine_rate, "vaccine_rate", "1/week", 1.0 / 52, fraction, "chance that a vaccine arrives"},
      {column::treatment_rate, "treatment_rate", "1/week", 1.0 / 52, fraction, "chance that a cure arrives"},
      choice_parameter(column::vaccine_timing, "vaccine_timing", {"before-infection", "after-infection"},
                       "whether a vaccine also saves those infected in its week"),
      {column::weekly_income, "weekly_income", "currency/week", none, Range::above(0),
       "income per person before the epidemic"},
      {column::weekly_hours, "weekly_hours", "hour/week", none, Range::above(0, 168),
       "hours worked before the epidemic"},
      {column::population, "population", "people", none, Range::above(0), "population before the epidemic"},
      whole({column::horizon, "horizon", "week", 250, Range::between(2, limits::periods), "weeks simulated"}),
      derived(
          whole({column::report_week, "report_week", "week", none, weeks, "week at which totals are read"}),
          "horizon"),
      choice_parameter(column::policy, "policy", {"none", "window", "path", "optimal"}, "containment policy"),
      derived({column::containment, "containment", "1", none, rate, "containment rate in the window"},
              "none"),
      whole({column::containment_start, "containment_start", "week", 0, weeks,
             "first week of the window or optimal policy"}),
      derived(whole({column::containment_weeks, "containment_weeks", "week", none, weeks,
                     "length of the window"}),
              "horizon"),
      text_parameter(column::containment_file, "containment_file",
                     "CSV file of week and rate, for the path policy"),
      {column::containment_min, "containment_min", "1", -0.5, rate, "lowest optimal rate allowed"},
      {column::containment_max, "containment_max", "1", 2, rate, "highest optimal rate allowed"},
  };
}

constexpr const char* deviation = "change from pre-epidemic level";

std::vector<Output> declare_outcomes() {
  return {
      {column::peak_infected, "peak_infected", population_share, "infected at the peak", true},
      {column::peak_week, "peak_week", "week", "week of the peak", true},
      {column::never_infected, "never_infected", population_share, "never infected"},
      {column::recovered, "recovered", population_share, "recovered"},
      {column::deaths, "deaths", population_share, "deaths", true},
      {column::total_infected, "total_infected", population_share, "recovered or dead"},
      {column::peak_mortality, "peak_mortality", "1", "highest share of infections that end in death"},
      {column::consumption_trough, "consumption_trough", deviation, "consumption at the trough", true},
      {column::trough_week, "trough_week", "week", "week of the trough"},
      {column::hours_trough, "hours_trough", deviation, "effective hours at the trough"},
      {column::first_year_consumption, "first_year_consumption", deviation,
       "mean consumption in weeks 0 to 51"},
      {column::welfare_change, "welfare_change", "utils", "change in welfare", true},
      {column::initial_containment, "initial_containment", "1", "containment rate in week 0"},
      {column::peak_containment, "peak_containment", "1", "highest containment rate"},
      {column::peak_containment_week, "peak_containment_week", "week",
       "week of the highest containment rate"},
      {column::infected_at_horizon, "infected_at_horizon", population_share, "still infected at the horizon"},
      {column::r0, "r0", "1", "basic reproduction number"},
      {column::pi1, "pi1", "week/currency^2", "transmission per unit of consumption squared"},
      {column::pi2, "pi2", "week/hour^2", "transmission per hour of work squared"},
      {column::pi3, "pi3", "1/week", "transmission elsewhere"},
      {column::policy_residual, "policy_residual", "1", "first-order residual of an optimal policy, else 0"},
  };
}

std::vector<Output> declare_paths() {
  return {
      {path::susceptible, "susceptible", population_share, "susceptible"},
      {path::infected, "infected", population_share, "infected"},
      {path::recovered, "recovered", population_share, "recovered"},
      {path::deaths, "deaths", population_share, "deaths"},
      {path::mortality, "mortality", "1", "share of infections that end in death"},
      {path::consumption, "consumption", deviation, "consumption"},
      {path::hours, "hours", deviation, "effective hours"},
      {path::containment, "containment", "1", "containment rate"},
      {path::consumption_susceptible, "consumption_susceptible", deviation,
       "consumption of a susceptible person"},
      {path::consumption_infected, "consumption_infected", deviation, "consumption of an infected person"},
      {path::consumption_recovered, "consumption_recovered", deviation, "consumption of a recovered person"},
      {path::hours_susceptible, "hours_susceptible", deviation, "hours of a susceptible person"},
      {path::hours_infected, "hours_infected", deviation, "hours of an infected person"},
      {path::hours_recovered, "hours_recovered", deviation, "hours of a recovered person"},
  };
}

}  // namespace

const Declaration& declaration() {
  static const Declaration declared{
      .name = "sir-macro",
      .title = "epidemic and recession in competitive equilibrium, with containment policy",
      .source = "Eichenbaum, Rebelo and Trabandt (2021); Borelli and Góes (2021)",
      .period = "week",
      .periods_from = "horizon",
      .looks_ahead = true,
      .columns = column::count,
      .parameters = declare_parameters(),
      .outcomes = declare_outcomes(),
      .paths = declare_paths(),
      .reasons = {{"shares_off_simplex",
                   "alpha_consumption, alpha_work and alpha_other must be non-negative and sum to 1"},
                  {"life_worth_less_than_death",
                   "weekly_income must be above 1.65; give it in currency units, not thousands"},
                  {"negative_compartment",
                   "a compartment would go negative; lower initial_infected, kappa or attack_rate"},
                  {"attack_rate_unreachable",
                   "no contact rate reaches attack_rate from epsilon within the horizon"},
                  {"report_week_past_horizon", "report_week must not be after the horizon"},
                  {"containment_bounds_crossed", "containment_min must not be above containment_max"},
                  {"target_peak_mortality_unreachable",
                   "no kappa gives target_peak_mortality, which must be at least mortality"}},
      .shares = {"alpha_consumption", "alpha_work", "alpha_other"},
      .regions = built_in_regions(),
      .iterations = "passes over the horizon, or the optimiser's evaluations",
      .residual = "largest error in the price of infection, relative",
      .double_tolerance = double_tolerance,
      .single_tolerance = single_tolerance,
      .summarise = summarise_policy_effects,
      .warnings = warn_of_doubtful_results,
  };
  return declared;
}

}  // namespace episweep::models::sir_macro
