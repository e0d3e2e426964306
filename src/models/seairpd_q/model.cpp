// Values are from Volpatto et al. (2022), Table 2.
#include "catalogue/model.hpp"

#include <cmath>

#include "catalogue/ode_model.hpp"
#include "seairpd_q/columns.hpp"

namespace episweep::models::seairpd_q {

using namespace kernels::seairpd_q;  // NOLINT(google-build-using-namespace): the model's own columns

namespace {

std::vector<Parameter> declare_parameters() {
  const Range rate = Range::between(0, 100);
  const Range people = Range::at_least(0);
  const double none = not_a_number;
  return {
      choice_parameter(column::region, "region", {}, "fills every value that is not given"),
      {column::transmission, "transmission", "1/(person day)", none, rate,
       "transmission from the symptomatic"},
      derived({column::asymptomatic_transmission, "asymptomatic_transmission", "1/(person day)", none, rate,
               "transmission from the asymptomatic"},
              "transmission"),
      {column::removal, "removal", "1/day", none, rate, "removal by social distancing"},
      {column::undiagnosed_mortality, "undiagnosed_mortality", "1/day", none, rate,
       "death rate of the undiagnosed symptomatic"},
      {column::diagnosed_mortality, "diagnosed_mortality", "1/day", none, rate,
       "death rate of the diagnosed"},
      {column::incubation_rate, "incubation_rate", "1/day", 1.0 / 5, Range::above(0, 100),
       "rate at which the exposed become infectious"},
      {column::symptomatic_share, "symptomatic_share", "1", 0.85, Range::between(0, 1),
       "share of infections with symptoms"},
      {column::diagnosis_rate, "diagnosis_rate", "1/day", 1.0 / 3, rate,
       "rate at which the symptomatic are diagnosed"},
      {column::asymptomatic_recovery, "asymptomatic_recovery", "1/day", 1.0 / 14, Range::above(0, 100),
       "recovery rate of the asymptomatic"},
      {column::symptomatic_recovery, "symptomatic_recovery", "1/day", 1.0 / 14, Range::above(0, 100),
       "recovery rate of the undiagnosed symptomatic"},
      {column::diagnosed_recovery, "diagnosed_recovery", "1/day", 1.0 / 14, rate,
       "recovery rate of the diagnosed"},
      {column::population, "population", "people", none, Range::above(0), "population"},
      {column::initial_diagnosed, "initial_diagnosed", "people", none, people, "diagnosed on day 0"},
      derived({column::initial_exposed, "initial_exposed", "people", none, people, "exposed on day 0"},
              "10 x initial_diagnosed"),
      derived({column::initial_symptomatic, "initial_symptomatic", "people", none, people,
               "symptomatic on day 0"},
              "5 x initial_diagnosed"),
      derived({column::initial_asymptomatic, "initial_asymptomatic", "people", none, people,
               "asymptomatic on day 0"},
              "initial_diagnosed"),
      days_parameter(column::days, 262),
      {column::release_day,
       "release_day",
       "day",
       infinity,
       {0, infinity, false, false},
       "day on which distancing starts to fade"},
      {column::half_life,
       "half_life",
       "day",
       15,
       {0, infinity, true, false},
       "half-life of distancing after the release"},
      derived(step_budget_parameter(column::step_budget, none), "300 + 10 x days"),
  };
}

class SeairpdQ final : public Model {
 public:
  using Model::Model;

  Workload plan(const Usage& usage, bool /*single_precision*/) const override {
    Workload load{longest_periods(usage), 30, {}, {}};
    if (!usage.gives(column::release_day))
      note_unused(usage, {"half_life"}, "release_day is given", load.notes);
    return load;
  }

 private:
  void complete(double* row, const double* defaults) const override {
    fill_defaults(row, defaults);
    const auto derive = [row](int target, double value) {
      row[target] = std::isnan(row[target]) ? value : row[target];
    };
    const double diagnosed = row[column::initial_diagnosed];
    derive(column::asymptomatic_transmission, row[column::transmission]);
    derive(column::initial_exposed, 10 * diagnosed);
    derive(column::initial_symptomatic, 5 * diagnosed);
    derive(column::initial_asymptomatic, diagnosed);
    derive(column::step_budget, 300 + 10 * row[column::days]);
    const double cases = diagnosed + row[column::initial_exposed] + row[column::initial_symptomatic] +
                         row[column::initial_asymptomatic];
    if (cases > row[column::population])
      conclude(row, kernels::Status::invalid, reason::more_cases_than_people);
    run_stage(row, 0);
  }
};

}  // namespace

const Declaration& declaration() {
  static const Declaration declared = integrated_in_days({
      .name = "seairpd-q",
      .title = "seven-compartment epidemic with social distancing and its release",
      .source = "Volpatto et al. (2022)",
      .columns = column::count,
      .parameters = declare_parameters(),
      .outcomes =
          {
              {column::cases, "cases", "people", "confirmed cases", true},
              {column::deaths, "deaths", "people", "deaths", true},
              {column::r0, "r0", "1", "basic reproduction number", true},
              {column::peak_diagnosed, "peak_diagnosed", "people", "diagnosed at the peak", true},
              {column::peak_day, "peak_day", "day", "day of the peak", true},
              {column::control_day, "control_day", "day", "first day with R(t) below 1; NaN if none", true},
          },
      .paths =
          {
              {path::susceptible, "susceptible", "people", "susceptible"},
              {path::exposed, "exposed", "people", "exposed"},
              {path::asymptomatic, "asymptomatic", "people", "infected without symptoms"},
              {path::symptomatic, "symptomatic", "people", "infected with symptoms, undiagnosed"},
              {path::removed, "removed", "people", "recovered or distancing"},
              {path::diagnosed, "diagnosed", "people", "diagnosed and still ill"},
              {path::deaths, "deaths", "people", "deaths"},
              {path::cases, "cases", "people", "confirmed cases"},
              {path::reproduction, "reproduction", "1", "effective reproduction number"},
          },
      .reasons = {{"more_cases_than_people", "the initial cases exceed the population"}},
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
                {column::days, 262}}},
              {"RJ",
               "Rio de Janeiro",
               {{column::transmission, 4.658646e-8},
                {column::removal, 1.438746e-2},
                {column::undiagnosed_mortality, 5.549912e-4},
                {column::diagnosed_mortality, 1.315661e-2},
                {column::population, 17'264'943},
                {column::initial_diagnosed, 8},
                {column::days, 252}}},
          },
  });
  return declared;
}

std::unique_ptr<Model> make() { return std::make_unique<SeairpdQ>(declaration()); }

}  // namespace episweep::models::seairpd_q
