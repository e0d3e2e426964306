#include "catalogue/ode_model.hpp"
#include "models/sair/sair.hpp"
#include "sair/columns.hpp"

namespace episweep::models::sair {

using namespace kernels::sair;  // NOLINT(google-build-using-namespace): the model's own columns

const Declaration& declaration() {
  static const Range rate = Range::between(0, 100);
  static const Declaration declared = integrated_in_days({
      .name = "sair",
      .title = "epidemic with asymptomatic cases, births, deaths and a limit on beds",
      .source = "Quadros (2023); the calibration is this project's own",
      .columns = column::count,
      .parameters =
          {
              {column::transmission, "transmission", "1/day", 0.3, rate, "transmission rate"},
              {column::recovery, "recovery", "1/day", 0.1, Range::above(0, 100), "recovery rate"},
              {column::symptom_rate, "symptom_rate", "1/day", 0.2, rate, "rate at which symptoms appear"},
              {column::births, "births", "1/day", 1.0 / 27375, Range::between(0, 1),
               "births, as a share of the initial population"},
              {column::natural_mortality, "natural_mortality", "1/day", 1.0 / 27375, Range::between(0, 1),
               "death rate from other causes"},
              {column::disease_mortality, "disease_mortality", "1/day", 0.001, rate,
               "death rate of the infected, with beds to spare"},
              {column::admission_share, "admission_share", "1", 0.05, Range::between(0, 1),
               "share of the symptomatic who need a bed"},
              {column::beds, "beds", population_share, 0.002, {0, infinity, false, false}, "hospital beds"},
              {column::overload_factor, "overload_factor", "1", 2, Range::between(1, 1000),
               "factor on the death rate while beds are full"},
              {column::epsilon, "epsilon", population_share, 1e-4, Range::between(0, 1),
               "initially infected"},
              days_parameter(column::days, 730),
              step_budget_parameter(column::step_budget),
          },
      .outcomes =
          {
              {column::r0, "r0", "1", "basic reproduction number", true},
              {column::peak_infected, "peak_infected", population_share, "infected at the peak", true},
              {column::peak_day, "peak_day", "day", "time of the peak", true},
              {column::deaths, "deaths", population_share, "deaths from the disease", true},
              {column::never_infected, "never_infected", population_share, "susceptible at the end"},
              {column::overload_days, "overload_days", "day", "time with beds full", true},
              {column::endemic_susceptible, "endemic_susceptible", population_share,
               "susceptible in the long run"},
              {column::endemic_infected, "endemic_infected", population_share, "infected in the long run"},
              {column::endemic_asymptomatic, "endemic_asymptomatic", population_share,
               "asymptomatic in the long run"},
              {column::endemic_symptomatic, "endemic_symptomatic", population_share,
               "symptomatic in the long run"},
              {column::endemic_recovered, "endemic_recovered", population_share, "recovered in the long run"},
          },
      .paths =
          {
              {path::susceptible, "susceptible", population_share, "susceptible"},
              {path::asymptomatic, "asymptomatic", population_share, "infected without symptoms"},
              {path::symptomatic, "symptomatic", population_share, "infected with symptoms"},
              {path::infected, "infected", population_share, "infected"},
              {path::recovered, "recovered", population_share, "recovered"},
              {path::deaths, "deaths", population_share, "deaths from the disease"},
              {path::occupancy, "occupancy", population_share, "beds needed"},
          },
      .reasons = {{"births_without_natural_deaths", "with births, natural_mortality must be positive"}},
  });
  return declared;
}

Workload Sair::plan(const Usage& usage, bool /*single_precision*/) const {
  return {longest_periods(usage), 20, {}, {}};
}

void Sair::complete_disease(double* row, const double* defaults) const {
  fill_defaults(row, defaults);
  if (row[column::births] > 0 && row[column::natural_mortality] == 0)
    conclude(row, kernels::Status::invalid, reason::births_without_deaths);
}

void Sair::complete(double* row, const double* defaults) const {
  complete_disease(row, defaults);
  run_stage(row, 0);
}

std::unique_ptr<Model> make() { return std::make_unique<Sair>(declaration()); }

}  // namespace episweep::models::sair
