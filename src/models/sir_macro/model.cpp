// sir-macro's defaults, validity rules and files.
#include "catalogue/model.hpp"

#include <algorithm>
#include <cmath>

#include "backend/cpu_backend.hpp"
#include "models/sir_macro/sir_macro.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep::models::sir_macro {
namespace {

using kernels::Status;

// False if they are off the simplex by more than rounding.
bool complete_shares(double* row, const double* defaults) {
  double& consumption = row[column::alpha_consumption];
  double& work = row[column::alpha_work];
  double& other = row[column::alpha_other];
  if (std::isnan(work) && (std::isnan(consumption) || std::isnan(other))) work = defaults[column::alpha_work];
  if (std::isnan(other) && std::isnan(consumption)) other = defaults[column::alpha_other];
  const bool all_given = !std::isnan(consumption + work + other);
  if (std::isnan(consumption)) consumption = 1 - work - other;
  if (std::isnan(work)) work = 1 - consumption - other;
  if (std::isnan(other)) other = 1 - consumption - work;
  constexpr double rounding = 1e-9;
  if (std::min({consumption, work, other}) < -rounding ||
      (all_given && std::fabs(consumption + work + other - 1) > rounding))
    return false;
  for (double* share : {&consumption, &work, &other}) *share = *share < 1e-15 ? 0 : *share;
  return true;
}

class SirMacro final : public Model {
 public:
  SirMacro() : Model(sir_macro::declaration()) {}

  Workload plan(const Usage& usage, bool single_precision) const override {
    refuse_both(usage, "epsilon", "initial_infected");
    refuse_both(usage, "kappa", "target_peak_mortality");
    const bool window = usage.chooses(column::policy, Policy::window);
    const bool path = usage.chooses(column::policy, Policy::path);
    const bool optimal = usage.chooses(column::policy, Policy::optimal);
    if (window && !usage.gives(column::containment))
      refuse(usage.at(column::policy).where,
             "the window policy needs a rate. Add one, such as containment = 0.3");
    if (path && !usage.gives(column::containment_file))
      refuse(usage.at(column::policy).where,
             R"(the path policy needs its rates. Add containment_file = "FILE.csv")");

    Workload load{longest_periods(usage), 0, {}, {}};
    if (usage.gives(column::target_peak_mortality) || (has_own_regions_ && !usage.gives(column::kappa)))
      load.solved_for.emplace_back("kappa");
    load.microseconds =
        load.longest_periods * (optimal ? 10 : (window || path || !load.solved_for.empty() ? 0.3 : 0.03));
    if (!window)
      note_unused(usage, {"containment", "containment_weeks"}, R"(policy is "window")", load.notes);
    if (!window && !optimal)
      note_unused(usage, {"containment_start"}, R"(policy is "window" or "optimal")", load.notes);
    if (!path) note_unused(usage, {"containment_file"}, R"(policy is "path")", load.notes);
    if (!optimal)
      note_unused(usage, {"containment_min", "containment_max"}, R"(policy is "optimal")", load.notes);
    if (path && longest_series() > static_cast<std::size_t>(load.longest_periods))
      load.notes.emplace_back("containment_file has weeks past the horizon, which have no effect");
    if (optimal && single_precision)
      load.notes.emplace_back("optimal policies are solved in float64, which the optimiser needs");
    return load;
  }

 private:
  void complete(double* row, const double* defaults) const override {
    if (!complete_shares(row, defaults)) conclude(row, Status::invalid, reason::shares_off_simplex);
    const bool share_given = !std::isnan(row[column::epsilon]);
    const bool people_given = !std::isnan(row[column::initial_infected]);
    const bool kappa_given = !std::isnan(row[column::kappa]);
    fill_defaults(row, defaults);
    if (share_given || (!people_given && !std::isnan(row[column::epsilon]))) {
      row[column::initial_infected] = row[column::epsilon] * row[column::population];
    } else {
      row[column::epsilon] = row[column::initial_infected] / row[column::population];
    }
    if (std::isnan(row[column::report_week])) row[column::report_week] = row[column::horizon];
    if (std::isnan(row[column::containment_weeks])) row[column::containment_weeks] = row[column::horizon];

    if (!(row[column::epsilon] < 1)) conclude(row, Status::invalid, reason::negative_compartment);
    if (row[column::weekly_income] <= std::exp(0.5))
      conclude(row, Status::invalid, reason::life_worth_less_than_death);
    if (row[column::report_week] > row[column::horizon])
      conclude(row, Status::invalid, reason::report_week_past_horizon);
    if (!kappa_given && !std::isnan(row[column::target_peak_mortality])) {
      row[column::kappa] = not_a_number;
      if (row[column::target_peak_mortality] < row[column::mortality])
        conclude(row, Status::infeasible, reason::target_unreachable);
      run_stage(row, stage::calibrate_kappa);
    }
    choose_policy_stage(row);
  }

  void choose_policy_stage(double* row) const {
    const auto policy = static_cast<Policy>(static_cast<int>(row[column::policy]));
    row[column::rates_offset] = row[column::rates_length] = 0;
    if (policy == Policy::path) point_to_series(row, column::containment_file, column::rates_offset);
    if (policy == Policy::optimal && row[column::containment_min] > row[column::containment_max])
      conclude(row, Status::invalid, reason::containment_bounds_crossed);
    run_stage(row, policy == Policy::none
                       ? stage::no_policy
                       : (policy == Policy::optimal ? stage::optimal_policy : stage::given_policy));
  }

  Names region_columns() const override {
    return {"population",      "workers",     "students",       "chore_hours", "household_size",
            "commute_minutes", "daily_hours", "monthly_income", "ifr"};
  }

  void read_regions(const CsvFile& file, std::vector<Region>& regions) override {
    const auto read = [&](const char* name, const Range& range) {
      return read_numbers(file, file.require(name), {0, name, "", not_a_number, range, ""});
    };
    const auto population = read("population", Range::above(100));
    const auto workers = read("workers", Range::above(0));
    const auto students = read("students", Range::at_least(0));
    const auto chores = read("chore_hours", Range::between(0, 16));
    const auto household = read("household_size", Range::at_least(1));
    const auto commute = read("commute_minutes", Range::between(0, 960));
    const auto hours = read("daily_hours", Range::above(0, 16));
    const auto income = read("monthly_income", Range::above(0));
    const auto ifr = read("ifr", Range::between(0, 1));
    for (std::size_t i = 0; i < regions.size(); ++i) {
      if (chores[i] + hours[i] >= 16)
        refuse(file.where(i),
               "chore_hours and daily_hours leave nothing of 16 waking hours. Give hours a day");
      if (ifr[i] >= 0.25)
        refuse(file.where(i),
               "ifr = {} would be {:g}% of infections. Give a fraction, such as {:g}, or write {}%", ifr[i],
               100 * ifr[i], ifr[i] / 100, ifr[i]);
      regions[i].values = calibrate(
          {population[i], workers[i], students[i], chores[i], household[i], commute[i], hours[i], income[i]});
    }
    calibrate_kappas(regions, ifr);
    has_own_regions_ = true;
  }

  // Once for each region, at the default parameters, so that it behaves as a built-in one does. If that fails
  // (an IFR under the default mortality, say) the IFR stays as each scenario's target.
  void calibrate_kappas(std::vector<Region>& regions, const std::vector<double>& ifr) const {
    const Problem problem(*this, false, {}, 0);
    Batch batch;
    batch.reset(problem, 0, static_cast<int>(regions.size()));
    for (int i = 0; i < batch.count; ++i) {
      batch.row(i)[column::target_peak_mortality] = ifr[i];
      complete(batch.row(i), defaults_for(regions[i]).data());
      batch.row(i)[kernels::common_column::periods] = batch.row(i)[column::horizon];
    }
    // The scalar solver, so that the result is the same on every machine of a cluster.
    make_cpu_backend(CpuTarget::scalar)->solve(problem, batch, false);
    for (int i = 0; i < batch.count; ++i) {
      const bool found = batch.status(i) == Status::solved;
      regions[i].values.emplace_back(found ? column::kappa : column::target_peak_mortality,
                                     found ? batch.row(i)[column::kappa] : ifr[i]);
    }
  }

  // Weeks that the file does not list have no tax.
  std::vector<double> read_series(std::string_view text, InputFiles& files,
                                  std::string_view where) const override {
    const CsvFile file = files.read_csv(text, {"week", "rate", "containment"}, where);
    file.refuse_unexpected_columns();
    const std::size_t rate_column =
        file.find("containment") && !file.find("rate") ? file.require("containment") : file.require("rate");
    const auto weeks = read_numbers(file, file.require("week"),
                                    whole({0, "week", "", 0, Range::between(0, limits::periods), ""}));
    const auto given = read_numbers(file, rate_column, declaration().parameter("containment"));
    std::vector<double> rates(static_cast<std::size_t>(*std::max_element(weeks.begin(), weeks.end())) + 1,
                              not_a_number);
    for (std::size_t row = 0; row < weeks.size(); ++row) {
      double& rate = rates[static_cast<std::size_t>(weeks[row])];
      if (!std::isnan(rate)) refuse(file.where(row), "week {} is listed twice. Remove one", weeks[row]);
      rate = given[row];
    }
    std::replace_if(
        rates.begin(), rates.end(), [](double rate) { return std::isnan(rate); }, 0);
    return rates;
  }

  bool has_own_regions_ = false;
};

}  // namespace

std::unique_ptr<Model> make() { return std::make_unique<SirMacro>(); }

}  // namespace episweep::models::sir_macro
