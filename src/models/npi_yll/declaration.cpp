// Rates are from Kuczynski (2023), Quadros 7 to 10.
#include <fmt/format.h>

#include <array>

#include "models/npi_yll/npi_yll.hpp"

namespace episweep::models::npi_yll {
namespace {

std::vector<Parameter> declare_parameters() {
  constexpr double sao_paulo = 24;
  // The search grows with the fifth power of the weeks.
  constexpr double most_weeks = 104;
  const Range fraction = Range::between(0, 1);
  const Range amount = Range::at_least(0);
  const double none = not_a_number;
  std::vector<Parameter> parameters{
      choice_parameter(column::region, "region", {}, "fills every value that is not given", sao_paulo),
      derived(whole({column::weeks, "weeks", "week", 13, Range::between(1, most_weeks), "weeks planned"}),
              "13, or the plan's"),
      whole({column::min_weeks, "min_weeks", "week", 1, Range::between(1, most_weeks),
             "least time at each level but the last"}),
      {column::icu_cap,
       "icu_cap",
       "1",
       infinity,
       {0, infinity, false, false},
       "highest ICU demand allowed, relative to free beds"},
      {column::gdp_loss_scale, "gdp_loss_scale", "1", 1, amount, "factor on every level's loss of GDP"},
      {column::effect_scale, "effect_scale", "1", 1, amount, "factor on every level's effect"},
      choice_parameter(column::require_doctors, "require_doctors", {"false", "true"},
                       "whether active doctors may not fall below zero", 1),
      text_parameter(column::plan, "plan", "levels by week, scored instead of optimised"),
      {column::transmission, "transmission", "1/week", 1.45, amount, "transmission rate"},
      {column::mild_recovery, "mild_recovery", "1/week", 0.409, fraction, "recovery rate of mild cases"},
      {column::critical_rate, "critical_rate", "1/week", 0.933, fraction,
       "rate at which severe cases become critical"},
      {column::icu_discharge, "icu_discharge", "1/week", 0.33, fraction, "rate of leaving intensive care"},
      {column::ward_discharge, "ward_discharge", "1/week", 0.70, fraction, "rate of leaving a ward bed"},
      {column::critical_share, "critical_share", "1", 0.20, fraction,
       "share of infections that become critical"},
      {column::icu_share, "icu_share", "1", 0.25, fraction,
       "share of critical cases that need intensive care"},
      {column::icu_survival, "icu_survival", "1", 0.74, fraction, "share who survive intensive care"},
      {column::ward_survival, "ward_survival", "1", 0.945, fraction, "share who survive a ward bed"},
      {column::self_isolation, "self_isolation", "1", 0.50, fraction, "share of severe cases who isolate"},
      {column::patients_per_doctor, "patients_per_doctor", "1", 10, Range::above(0),
       "patients that a doctor attends"},
      {column::doctor_quarantine_weeks, "doctor_quarantine_weeks", "week", 2, Range::above(0),
       "quarantine of an infected doctor"},
      {column::life_expectancy_scale, "life_expectancy_scale", "year", 1499.867350, amount,
       "b in life expectancy = a - b (GDP per head)^-c"},
      {column::life_expectancy_exponent, "life_expectancy_exponent", "1", 0.499293, Range::between(0, 10),
       "c in the same"},
      {column::doctors, "doctors", "people", none, amount, "active doctors in week 0"},
      {column::icu_beds, "icu_beds", "beds", none, amount, "ICU beds"},
      {column::ward_beds, "ward_beds", "beds", none, amount, "ward beds"},
      {column::doctors_taken, "doctors_taken", "1", none, fraction,
       "share of doctors taken by other illness"},
      {column::icu_beds_taken, "icu_beds_taken", "1", none, fraction,
       "share of ICU beds taken by other illness"},
      {column::ward_beds_taken, "ward_beds_taken", "1", none, fraction,
       "share of ward beds taken by other illness"},
      derived({column::initial_susceptible, "initial_susceptible", "people", none, amount,
               "susceptible in week 0"},
              "the rest"),
      {column::initial_infected, "initial_infected", "people", none, amount, "infected in week 0"},
      {column::initial_critical, "initial_critical", "people", none, amount, "critical in week 0"},
      {column::initial_recovered, "initial_recovered", "people", 0, amount, "recovered in week 0"},
      {column::initial_dead, "initial_dead", "people", 0, amount, "dead in week 0"},
      {column::years_per_death, "years_per_death", "year", none, amount, "years of life lost with a death"},
      {column::population, "population", "people", none, Range::above(0), "population"},
      {column::gdp, "gdp", "R$/year", none, Range::above(0), "GDP before the epidemic"},
  };
  constexpr std::array<double, level_count> effects{0, 0.18148, 0.24901, 0.39262, 0.60161};
  for (int level = 1; level <= level_count; ++level) {
    parameters.push_back({column::effect + level - 1, fmt::format("effect_{}", level), "1",
                          effects.at(level - 1), fraction,
                          fmt::format("fall in transmission at level {}", level)});
  }
  for (int level = 1; level <= level_count; ++level) {
    parameters.push_back({column::gdp_loss + level - 1, fmt::format("gdp_loss_{}", level), "R$/week", none,
                          amount, fmt::format("GDP lost at level {}", level)});
  }
  return parameters;
}

}  // namespace

const Declaration& declaration() {
  static const Declaration declared{
      .name = "npi-yll",
      .title = "the weekly intervention levels that lose the fewest years of life, to deaths and to lost GDP",
      .source = "Kuczynski (2023)",
      .period = "week",
      .periods_from = "weeks",
      .looks_ahead = true,
      .columns = column::count,
      .parameters = declare_parameters(),
      .outcomes =
          {
              {column::yll_total, "yll_total", "year", "years of life lost", true},
              {column::yll_epidemic, "yll_epidemic", "year", "years of life lost to deaths", true},
              {column::yll_economic, "yll_economic", "year", "years of life lost to lower GDP", true},
              {column::deaths, "deaths", "people", "deaths", true},
              {column::icu_shortage_deaths, "icu_shortage_deaths", "people", "deaths for want of an ICU bed"},
              {column::infections, "infections", "people", "infections", true},
              {column::mean_level, "mean_level", "1", "mean intervention level", true},
          },
      .paths =
          {
              {path::level, "level", "1", "intervention level"},
              {path::susceptible, "susceptible", "people", "susceptible"},
              {path::infected, "infected", "people", "infected"},
              {path::critical, "critical", "people", "critical"},
              {path::recovered, "recovered", "people", "recovered"},
              {path::deaths, "deaths", "people", "deaths"},
              {path::doctors, "doctors", "people", "active doctors"},
              {path::doctor_shortage, "doctor_shortage", "people", "doctors lacking"},
              {path::icu_shortage, "icu_shortage", "beds", "ICU beds lacking"},
              {path::ward_shortage, "ward_shortage", "beds", "ward beds lacking"},
          },
      .stored_paths = {"level"},
      .reasons =
          {{"doctors_run_out",
            "active doctors fall below zero, even under the strictest plan or the given one"},
           {"icu_cap_exceeded", "ICU demand passes icu_cap, likewise"},
           {"susceptibles_run_out", "more are infected than were susceptible, likewise"},
           {"negative_compartment", "another compartment falls below zero, likewise"},
           {"plan_length_differs_from_weeks", "weeks must be the plan's length; leave it out"},
           {"effect_loss_or_cases_too_large",
            "a scaled effect exceeds 1, a loss exceeds gdp, or the initial cases exceed the population"}},
      .regions = brazilian_states(),
      .summarise = summarise_plans,
  };
  return declared;
}

}  // namespace episweep::models::npi_yll
