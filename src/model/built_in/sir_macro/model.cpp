// sir-macro's rules for a whole sweep, and its files.
#include "spec/model.hpp"

#include <algorithm>
#include <cmath>

#include "built_in/built_in.hpp"
#include "built_in/sir_macro/sir_macro.hpp"
#include "expression/path_weights.hpp"
#include "models/sir_macro/shares.hpp"
#include "spec/resolve_assignments.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep::models::sir_macro {
namespace {

class SirMacro final : public Model {
 public:
  using Model::Model;

  Workload plan(const InputRanges& ranges, bool /*single_precision*/) const override {
    refuse_both(ranges, "epsilon", "initial_infected");
    refuse_both(ranges, "kappa", "target_peak_mortality");
    const bool window = ranges.chooses(column::policy, Policy::window);
    const bool path = ranges.chooses(column::policy, Policy::path);
    const bool optimal = ranges.chooses(column::policy, Policy::optimal);
    if (window && !ranges.gives(column::containment))
      refuse(ranges.at(column::policy).where,
             "the window policy needs a rate. Add one, such as containment = 0.3");
    if (path && !ranges.gives(column::containment_file))
      refuse(ranges.at(column::policy).where,
             R"(the path policy needs its rates. Add containment_file = "FILE.csv")");

    Workload load{longest_periods(ranges)};
    if (calibrates(ranges)) load.solved_for.emplace_back("kappa");
    load.effort = effort_for(ranges, load);
    if (may_lengthen(ranges)) load.lengthening.doublings = 4;  // from 250 weeks to 4,000
    if (load.effort.searches) load.work_paths = {kernels::sir_macro::path::chosen_rates};
    if (formulas.directions > 0) load.work_paths.push_back(kernels::sir_macro::path::prices);
    if (formulas.directions > 0 && (window || path || optimal))
      load.work_paths.push_back(kernels::sir_macro::path::rebates);
    if (!window)
      note_unused(ranges, {"containment", "containment_weeks"}, R"(policy is "window")", load.notes);
    if (!window && !optimal)
      note_unused(ranges, {"containment_start"}, R"(policy is "window" or "optimal")", load.notes);
    if (!path) note_unused(ranges, {"containment_file"}, R"(policy is "path")", load.notes);
    if (!optimal)
      note_unused(ranges, {"containment_min", "containment_max"}, R"(policy is "optimal")", load.notes);
    if (path && longest_series() > static_cast<std::size_t>(load.longest_periods)
                                       << load.lengthening.doublings)
      load.notes.emplace_back("containment_file has weeks past the horizon, which have no effect");
    return load;
  }

  void fix_spans_of_formulas(InputRanges& ranges) override {
    if (may_lengthen(ranges) && end_lasting_sums_at_horizon(*this, ranges))
      ranges.add_result(column::sums_end_at_horizon, {}, InputRanges::Origin::model, false, {1, 1});
  }

  bool completes(const Parameter& parameter, const InputRanges& ranges) const override {
    const int own = parameter.column;
    if (contains(declaration().shares, parameter.name))
      return own ==
             kernels::sir_macro::share_that_takes_the_rest([&](int share) { return ranges.gives(share); });
    return own == column::kappa ? calibrates(ranges) : parameter.completed;
  }

  double usual_value(const Parameter& parameter, int region) const override {
    const std::vector<double>& usual = defaults()[region];
    if (parameter.column == column::alpha_consumption)
      return 1 - usual[column::alpha_work] - usual[column::alpha_other];
    if (parameter.column == column::epsilon && std::isnan(usual[column::epsilon]))
      return usual[column::initial_infected] / usual[column::population];
    return usual[parameter.column];
  }

  std::string why_no_derivative_of(const Output& output, bool is_path,
                                   const InputRanges& ranges) const override {
    if (!is_path && output.index == column::policy_residual) return "it is the solver's error";
    const bool is_held =
        !is_path &&
        contains({"welfare_change", "consumption_equivalent", "r0", "pi1", "pi2", "pi3"}, output.name);
    if (is_held || !ranges.chooses(column::policy, Policy::optimal)) return {};
    return "under the optimal policy, whose own response is not found, only welfare_change has one";
  }

  std::string why_no_derivative_by(const Parameter& parameter, const InputRanges& ranges) const override {
    const int own = parameter.column;
    if (own == column::containment_min || own == column::containment_max)
      return "it is a bound of the search";
    if (own == column::kappa && ranges.gives(column::target_peak_mortality))
      return "it is solved for. Use target_peak_mortality";
    if (own == column::epsilon && ranges.gives(column::initial_infected))
      return "it follows from initial_infected. Use that";
    if (own == column::initial_infected && ranges.gives(column::epsilon))
      return "it follows from epsilon. Use that";
    const auto is_held = [&](int share) { return share == own || ranges.gives(share); };
    if (contains(declaration().shares, parameter.name) &&
        kernels::sir_macro::share_that_takes_the_rest(is_held) < 0)
      return "the other two shares are given, so none can take the rest. Give two shares, and move those";
    return {};
  }

  void adopt_control(const Control& control, InputRanges& ranges) override {
    if (control.name != "containment")
      refuse(control.where, "sir-macro's one control is containment, not {}", quote(control.name));
    if (!ranges.gives(column::policy))
      ranges.add(declaration().parameter("policy"), control.where, false)
          .include(static_cast<int>(Policy::optimal), true);
    if (ranges.at(column::policy).labels != std::set{static_cast<int>(Policy::optimal)})
      refuse(ranges.at(column::policy).where, "the control at {} is the policy. Remove policy",
             control.where);
    for (const auto& [name, bound] : {std::pair("containment_min", control.bounds.low),
                                      std::pair("containment_max", control.bounds.high)}) {
      if (const auto complaint = declaration().parameter("containment").complaint(bound))
        refuse(control.where, "{}", *complaint);
      ranges.add(declaration().parameter(name), control.where, false).include(bound, false);
    }
  }

  bool optimises_alone(Expr objective) const override {
    return objective == formulas.column(column::welfare_change);
  }

  void offer_gradient(Expr weighted, int /*weight_paths*/, const std::string& where) override {
    namespace path = kernels::sir_macro::path;
    for (const Symbol& symbol : symbols_in(weighted)) {
      for (const Output& outcome : declaration().outcomes) {
        const bool is_held = contains({"welfare_change", "r0", "pi1", "pi2", "pi3"}, outcome.name);
        if (symbol == Symbol{symbol_kind::column, outcome.index} && !is_held)
          refuse(where,
                 "{} has no gradient in the containment rates. Write it with the paths, or choose parameters",
                 outcome.name);
      }
    }
    searches.gradient = {stage::policy_gradient, {column::welfare_weight}, {path::prices, path::rebates}};
    formulas.outcomes[column::welfare_weight] =
        partial_derivative(weighted, {symbol_kind::column, column::welfare_change});
    for (const auto& [symbol, weight] : weights_in_each_period(weighted, formulas.time())) {
      if (symbol.kind != symbol_kind::path || symbol.index >= path::chosen_rates) continue;
      formulas.paths[path::weights + symbol.index] = weight;
      searches.gradient->paths.push_back(path::weights + symbol.index);
    }
  }

  Expr outcome_of_paths(int column) const override { return write_outcome_with_paths(formulas, column); }

 private:
  // A search's controls and its caps on paths have only the horizon's weeks. And an optimal policy that may
  // not, or would not, return to a rate of 0 has a welfare that grows with the weeks that are solved.
  bool may_lengthen(const InputRanges& ranges) const {
    const auto caps_a_path = [](const Search& search) {
      return std::ranges::any_of(search.measures, &Measure::is_path);
    };
    const Interval lowest = values_of(*this, ranges, column::containment_min);
    const bool tax_may_end = lowest.low == 0 && lowest.high == 0;
    return !ranges.gives(column::horizon) && searches.given_path < 0 &&
           std::ranges::none_of(searches.own, caps_a_path) &&
           !(searches.common && caps_a_path(*searches.common)) &&
           (tax_may_end || !ranges.chooses(column::policy, Policy::optimal));
  }

  bool calibrates(const InputRanges& ranges) const {
    return ranges.gives(column::target_peak_mortality) || (has_own_regions_ && !ranges.gives(column::kappa));
  }

  Effort effort_for(const InputRanges& ranges, const Workload& load) const {
    const bool none = ranges.chooses(column::policy, Policy::none);
    const bool is_searched = searches.given_path >= 0;
    const bool given = is_searched || ranges.chooses(column::policy, Policy::window) ||
                       ranges.chooses(column::policy, Policy::path);
    const bool optimal = !is_searched && ranges.chooses(column::policy, Policy::optimal);
    const bool calibrated = !load.solved_for.empty();
    const int directions = formulas.directions;
    // The longest piece is all of Newton's passes with no policy, or a step of the search.
    return {
        stage_bit(stage::calibrate_kappa, calibrated) | stage_bit(stage::no_policy, none) |
            stage_bit(stage::damped_no_policy, none) | stage_bit(stage::given_policy, given || optimal) |
            stage_bit(stage::rough_search, optimal) | stage_bit(stage::fine_search, optimal) |
            stage_bit(stage::careful_search, optimal) |
            stage_bit(stage::kappa_derivatives, calibrated && directions > 0) |
            stage_bit(stage::untaxed_derivatives, none && directions > 0) |
            stage_bit(stage::taxed_derivatives, (given || optimal) && directions > 0),
        load.longest_periods * (optimal ? 3 : (given || calibrated ? 0.1 : 0.03) * (1 + directions / 2.0)),
        load.longest_periods * (optimal ? 6000.0 : 2500.0 + 150 * directions), 0, optimal};
  }

  Names region_columns() const override {
    return {"population",      "workers",     "students",       "chore_hours", "household_size",
            "commute_minutes", "daily_hours", "monthly_income", "ifr"};
  }

  void read_regions(const CsvFile& file, std::vector<Region>& regions) override {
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
        refuse(file.where(i),
               "chore_hours and daily_hours leave nothing of 16 waking hours. Give hours a day");
      if (ifr[i] >= 0.25)
        refuse(file.where(i),
               "ifr = {} would be {:g}% of infections. Give a fraction, such as {:g}, or write {}%", ifr[i],
               100 * ifr[i], ifr[i] / 100, ifr[i]);
      regions[i].values = calibrate(
          {population[i], workers[i], students[i], chores[i], household[i], commute[i], hours[i], income[i]});
      regions[i].values.emplace_back(column::target_peak_mortality, ifr[i]);
    }
    has_own_regions_ = true;
  }

  // Weeks that the file does not list have no tax.
  std::vector<double> read_series(std::string_view text, InputFiles& files,
                                  std::string_view where) const override {
    const CsvFile file = files.read_and_keep(text, {"week", "rate", "containment"}, where);
    file.refuse_unexpected_columns();
    const std::size_t rate_column =
        file.find("containment") && !file.find("rate") ? file.require("containment") : file.require("rate");
    const auto weeks = read_numbers(file, file.require("week"),
                                    {0, "week", "", 0, Range::between(0, limits::periods), "", Kind::whole});
    Parameter weekly_rate = declaration().parameter("containment");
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

  bool has_own_regions_ = false;
};

}  // namespace

}  // namespace episweep::models::sir_macro

episweep::ModelEntry episweep::models::sir_macro_entry() {
  return entry_for<sir_macro::SirMacro>(sir_macro::declare());
}
