// sir-macro's rules for a whole sweep, and its files.
#include "spec/study.hpp"

#include <algorithm>
#include <cmath>

#include "built_in/built_in.hpp"
#include "built_in/sir_macro/sir_macro.hpp"
#include "models/sir_macro/shares.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep::models::sir_macro {
namespace {

// A search's controls and its caps on paths have only the horizon's weeks. A formula's tax need not end, nor
// need an optimal one whose lowest rate is not 0, and then welfare would depend on the weeks that are solved.
bool may_lengthen(const SolveRequest& request) {
  const InputRanges& ranges = request.ranges;
  const SearchPlan& searches = request.study.searches;
  const auto caps_a_path = [](const Search& search) {
    return std::ranges::any_of(search.measures, &Measure::is_path);
  };
  const Interval lowest = request.study.values_of(ranges, column::containment_min);
  const bool tax_may_end = lowest.low == 0 && lowest.high == 0;
  return !ranges.gives(column::horizon) && searches.given_path < 0 &&
         request.study.formulas.policies.empty() &&
         std::ranges::none_of(searches.per_scenario, caps_a_path) &&
         std::ranges::none_of(searches.common, caps_a_path) &&
         (tax_may_end || !ranges.chooses(column::policy, Policy::optimal));
}

bool calibrates(const SolveRequest& request) {
  return request.ranges.gives(column::target_peak_mortality) ||
         (!request.study.added_regions().empty() && !request.ranges.gives(column::kappa));
}

Effort effort_for(const SolveRequest& request, const Workload& load) {
  const InputRanges& ranges = request.ranges;
  const bool none = ranges.chooses(column::policy, Policy::none);
  const bool is_searched = request.study.searches.given_path >= 0;
  const bool given = is_searched || ranges.chooses(column::policy, Policy::window) ||
                     ranges.chooses(column::policy, Policy::path);
  const bool optimal = !is_searched && ranges.chooses(column::policy, Policy::optimal);
  const bool calibrated = !load.solved_for.empty();
  const int directions = request.study.formulas.directions;
  // The longest piece is all of Newton's passes with no policy, or a step of the search.
  return {stage_bit(stage::calibrate_kappa, calibrated) | stage_bit(stage::no_policy, none) |
              stage_bit(stage::damped_no_policy, none) | stage_bit(stage::given_policy, given || optimal) |
              stage_bit(stage::rough_search, optimal) | stage_bit(stage::fine_search, optimal) |
              stage_bit(stage::careful_search, optimal) |
              stage_bit(stage::kappa_derivatives, calibrated && directions > 0) |
              stage_bit(stage::untaxed_derivatives, none && directions > 0) |
              stage_bit(stage::taxed_derivatives, (given || optimal) && directions > 0),
          load.longest_periods * (optimal ? 3 : (given || calibrated ? 0.1 : 0.03) * (1 + directions / 2.0)),
          load.longest_periods * (optimal ? 6000.0 : 2500.0 + 150 * directions), 0, optimal};
}

Workload solve(const SolveRequest& request) {
  const InputRanges& ranges = request.ranges;
  request.refuse_both("epsilon", "initial_infected");
  request.refuse_both("kappa", "target_peak_mortality");
  const bool window = ranges.chooses(column::policy, Policy::window);
  const bool path = ranges.chooses(column::policy, Policy::path);
  const bool optimal = ranges.chooses(column::policy, Policy::optimal);
  if (window && !ranges.gives(column::containment))
    refuse(ranges.at(column::policy).where,
           "the window policy needs a rate. Add one, such as containment = 0.3");
  const bool has_formula = !request.study.formulas.policies.empty();
  if (has_formula && ranges.gives(column::containment_file))
    refuse(ranges.at(column::containment_file).where,
           "containment_file and the path under [exogenous] set the same thing. Give one of them");
  if (path && !has_formula && !ranges.gives(column::containment_file))
    refuse(ranges.at(column::policy).where,
           R"(the path policy needs its rates. Add containment_file = "FILE.csv")");

  Workload load{request.longest_periods()};
  if (calibrates(request)) load.solved_for.emplace_back("kappa");
  load.effort = effort_for(request, load);
  if (may_lengthen(request)) load.lengthening.doublings = 4;  // from 250 weeks to 4,000
  if (load.effort.searches) load.work_paths = {kernels::sir_macro::path::chosen_rates};
  if (request.study.formulas.directions > 0) load.work_paths.push_back(kernels::sir_macro::path::prices);
  if (request.study.formulas.directions > 0 && (window || path || optimal))
    load.work_paths.push_back(kernels::sir_macro::path::rebates);
  if (!window) request.note_unused({"containment", "containment_weeks"}, R"(policy is "window")", load.notes);
  if (!window && !optimal)
    request.note_unused({"containment_start"}, R"(policy is "window" or "optimal")", load.notes);
  if (!path) request.note_unused({"containment_file"}, R"(policy is "path")", load.notes);
  if (!optimal)
    request.note_unused({"containment_min", "containment_max"}, R"(policy is "optimal")", load.notes);
  if (path && request.study.longest_series() > static_cast<std::size_t>(load.longest_periods)
                                                   << load.lengthening.doublings)
    load.notes.emplace_back("containment_file has weeks past the horizon, which have no effect");
  return load;
}

bool completes(const Parameter& parameter, const SolveRequest& request) {
  if (contains(request.study.declaration().shares, parameter.name))
    return parameter.column ==
           share_that_takes_the_rest([&](int share) { return request.ranges.gives(share); });
  return parameter.column == column::kappa ? calibrates(request) : parameter.completed;
}

void derive_defaults(std::vector<double>& defaults) {
  defaults[column::alpha_consumption] = 1 - defaults[column::alpha_work] - defaults[column::alpha_other];
  if (std::isnan(defaults[column::epsilon]))
    defaults[column::epsilon] = defaults[column::initial_infected] / defaults[column::population];
}

MissingTangents tangent(const SolveRequest& request) {
  const InputRanges& ranges = request.ranges;
  const Declaration& declared = request.study.declaration();
  MissingTangents missing;
  if (ranges.chooses(column::policy, Policy::optimal)) {
    missing.paths = "under the optimal policy, whose own response is not found, only welfare_change has one";
    for (const Output& outcome : declared.outcomes) {
      if (!contains({"welfare_change", "consumption_equivalent", "r0", "pi1", "pi2", "pi3"}, outcome.name))
        missing.columns[outcome.index] = missing.paths;
    }
  }
  std::map<int, std::string>& why = missing.columns;
  why[column::policy_residual] = "it is the solver's error";
  why[column::containment_min] = why[column::containment_max] = "it is a bound of the search";
  if (ranges.gives(column::target_peak_mortality))
    why[column::kappa] = "it is solved for. Use target_peak_mortality";
  if (ranges.gives(column::initial_infected))
    why[column::epsilon] = "it follows from initial_infected. Use that";
  if (ranges.gives(column::epsilon)) why[column::initial_infected] = "it follows from epsilon. Use that";
  for (const std::string& name : declared.shares) {
    const int moved = declared.parameter(name).column;
    if (share_that_takes_the_rest([&](int share) { return share == moved || ranges.gives(share); }) < 0)
      why[moved] =
          "the other two shares are given, so none can take the rest. Give two shares, and move those";
  }
  return missing;
}

void read_regions(const CsvFile& file, std::vector<Region>& regions) {
  const auto read = [&](const char* name, const char* unit, const Range& range) {
    return read_numbers(file, file.require(name), {0, name, unit, not_a_number, range, ""});
  };
  const auto population = read("population", "people", Range::above(100));
  const auto workers = read("workers", "people", Range::above(0));
  const auto students = read("students", "people", Range::at_least(0));
  const auto chores = read("chore_hours", "hour/day", Range::between(0, 16));
  const auto household = read("household_size", "1", Range::at_least(1));
  const auto commute = read("commute_minutes", "minute/day", Range::between(0, 960));
  const auto hours = read("daily_hours", "hour/day", Range::above(0, 16));
  const auto income = read("monthly_income", "currency/month", Range::above(0));
  const auto ifr = read("ifr", "1", Range::between(0, 1));
  for (std::size_t i = 0; i < regions.size(); ++i) {
    if (chores[i] + hours[i] >= 16)
      refuse(file.where(i), "chore_hours and daily_hours leave nothing of 16 waking hours. Give hours a day");
    if (ifr[i] >= 0.25)
      refuse(file.where(i),
             "ifr = {} would be {:g}% of infections. Give a fraction, such as {:g}, or write {}%", ifr[i],
             100 * ifr[i], ifr[i] / 100, ifr[i]);
    regions[i].values = calibrate(
        {population[i], workers[i], students[i], chores[i], household[i], commute[i], hours[i], income[i]});
    regions[i].values.emplace_back(column::target_peak_mortality, ifr[i]);
  }
}

// Weeks that the file does not list have no tax.
std::vector<double> read_rates(const Declaration& declared, std::string_view text, InputFiles& files,
                               std::string_view where) {
  const CsvFile file = files.read_and_keep(text, {"week", "rate", "containment"}, where);
  file.refuse_unexpected_columns();
  const std::size_t rate_column =
      file.find("containment") && !file.find("rate") ? file.require("containment") : file.require("rate");
  const auto weeks = read_numbers(file, file.require("week"),
                                  {0, "week", "", 0, Range::between(0, limits::periods), "", Kind::whole});
  Parameter weekly_rate = declared.parameter("containment");
  weekly_rate.help = "the rate in that week";
  const auto given = read_numbers(file, rate_column, weekly_rate);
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

}  // namespace

}  // namespace episweep::models::sir_macro

episweep::ModelSpec episweep::models::sir_macro_model() {
  return {.declaration = sir_macro::declare(),
          .solver = {sir_macro::solve, sir_macro::tangent, sir_macro::controlled_equations(),
                     sir_macro::column::welfare_change},
          .outcome_formula = sir_macro::write_outcome_with_paths,
          .inputs = {.completes = sir_macro::completes,
                     .derive_defaults = sir_macro::derive_defaults,
                     .region_columns = {"population", "workers", "students", "chore_hours", "household_size",
                                        "commute_minutes", "daily_hours", "monthly_income", "ifr"},
                     .read_regions = sir_macro::read_regions,
                     .read_series = sir_macro::read_rates}};
}
