#include "verify/sweep_checks.hpp"

#include <algorithm>
#include <numeric>

#include "backend/cpu_backend.hpp"
#include "backend/processor.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/stopwatch.hpp"
#include "sweep/sweep_file.hpp"
#include "verify/named_results.hpp"

namespace episweep {
namespace {

// Returns a derivative's relative gap to central differences of the outcome at five equally spaced values of
// the parameter. What the differences themselves leave uncertain, as at a kink, is not held against it.
double gap_to_differences(double derivative, const std::array<double, 5>& values, double step) {
  constexpr double solvers_noise = 1e-9;
  const double near = (values[3] - values[1]) / (2 * step);
  const double far = (values[4] - values[0]) / (4 * step);
  const double bend = std::fabs(values[3] - 2 * values[2] + values[1]) / step;
  const double uncertainty =
      4 * std::fabs(near - far) + bend + solvers_noise * (std::fabs(values[2]) + 1e-3) / step;
  const double gap = std::fabs(derivative - near) - uncertainty;
  return gap > 0 ? gap / std::max(std::fabs(derivative), std::fabs(near)) : 0;
}

class SweepChecks {
 public:
  SweepChecks(const Sweep& sweep, Backend& backend, double seconds)
      : sweep_(sweep),
        declared_(sweep.declaration()),
        setup_(set_up(sweep)),
        backend_(backend),
        seconds_(seconds),
        longest_piece_(sweep.seconds_to_read + slowdown * setup_.workload().effort.microseconds / 1e6) {}

  // Each scenario goes through all of the checks before the next one begins, since the time may run out.
  void run(const OnCheck& on_check) {
    const std::size_t most = setup_.workload().effort.searches ? 3 : 8;
    for (const std::uint64_t scenario : choose_corners(setup_, sweep_.design, most)) {
      NamedResults found;
      if_time_allows([&] { found = solve_by_name(sweep_, {scenario}, backend_, {})[0]; });
      if (!found.is_solved() || found.may_have_other_solutions) continue;
      if (is_swept()) if_time_allows([&] { compare_with_fixed(scenario, found); });
      for (const Mention& by : sweep_.derivatives_by)
        if_time_allows([&] { compare_with_differences(found, by.name); });
      if (has_horizon()) if_time_allows([&] { compare_with_longer(scenario, found); });
      if (is_compiled()) if_time_allows([&] { compare_with_interpreter(scenario, found); });
    }
    for (const auto& [check, applies] :
         {std::pair(&fixed_, is_swept()), std::pair(&differences_, !sweep_.derivatives_by.empty()),
          std::pair(&longer_, has_horizon()), std::pair(&interpreted_, is_compiled())}) {
      if (!applies) continue;
      if (check->scenarios == 0) {
        check->verdict = Check::Verdict::skipped;
        check->finding = "no test scenario has a unique solution by both routes";
      }
      on_check(*check);
    }
  }

 private:
  // One scenario alone fills no SIMD register, and may be interpreted.
  static constexpr double slowdown = 50;

  bool is_swept() const { return !list_swept(setup_).empty(); }
  // The controls of a search have only the horizon's periods.
  bool has_horizon() const {
    return declared_.periods_from == "horizon" && sweep_.decisions.controls.empty();
  }
  bool is_compiled() const {
    const auto& generated = declared_.solvers.generated;
    return generated && generated->is_compiled(!backend_.card().empty()) &&
           !setup_.workload().effort.searches;
  }

  template <class Work>
  void if_time_allows(Work work) {
    if (watch_.seconds() + longest_piece_ > seconds_) return;
    const Stopwatch piece;
    work();
    longest_piece_ = std::max(longest_piece_, piece.seconds());
  }

  std::string describe(const Parameter& parameter, double value) const {
    return parameter.is_label() ? sweep_.study->labels(parameter).at(static_cast<std::size_t>(value))
                                : fmt::format("{}", value);
  }

  // Returns the --set options that fix each swept parameter at its value in the scenario.
  Names settings_for(const NamedResults& scenario) const {
    Names settings;
    for (const Parameter* parameter : list_swept(setup_)) {
      const std::string value = describe(*parameter, scenario.number(parameter->name));
      settings.push_back(fmt::format("parameters.{}={}", parameter->name,
                                     parameter->is_label() ? "'''" + value + "'''" : value));
    }
    return settings;
  }

  // Returns no results if the sweep is refused with these settings, as one with a choice across draws is.
  std::vector<NamedResults> solve_read_again(const Names& settings, bool searches) const {
    try {
      const Sweep again = parse_sweep_without_design(sweep_, settings);
      Indices all(again.design.size());
      std::iota(all.begin(), all.end(), 0);
      return solve_by_name(again, all, *cpu_, {.interprets = true, .searches = searches});
    } catch (const InputError&) {
      return {};
    }
  }

  // Rounding can tip a date or a comparison, and lead a search to another optimum of the same value.
  Names list_smooth_results() const {
    if (const Output* objective = sweep_.study->objective()) return {objective->name};
    Names names;
    for (const Output& path : declared_.paths) names.push_back("path_" + path.name);
    for (const Output& outcome : declared_.outcomes) {
      const auto formula = sweep_.study->formulas.outcomes.find(outcome.index);
      if (formula != sweep_.study->formulas.outcomes.end() && !has_jumps(formula->second))
        names.push_back(outcome.name);
    }
    return names;
  }

  std::size_t count_periods(const NamedResults& scenario) const {
    const double periods = scenario.number(declared_.periods_from);
    return std::isfinite(periods) ? static_cast<std::size_t>(periods) : limits::periods;
  }

  void add_gap(Check& check, const NamedGap& gap, const NamedResults& scenario,
               const std::string& route) const {
    ++check.scenarios;
    if (gap.size <= check.worst_gap) return;
    check.worst_gap = gap.size;
    if (gap.size <= check.allowed) return;
    Names values;
    for (const Parameter* parameter : list_swept(setup_))
      values.push_back(parameter->name + " = " + describe(*parameter, scenario.number(parameter->name)));
    check.verdict = &check == &longer_ ? Check::Verdict::doubted : Check::Verdict::failed;
    check.finding = fmt::format("{}{} {}", values.empty() ? "" : "with " + join(values) + ", ", gap.name,
                                std::isfinite(gap.size)
                                    ? fmt::format("differs by {}% ", format_number(100 * gap.size)) + route
                                    : "has a value by only one route, or none " + route);
  }

  void compare_with_fixed(std::uint64_t scenario, NamedResults found) {
    const std::vector<NamedResults> fixed = solve_read_again(settings_for(found), false);
    if (fixed.empty()) return;
    const std::string route = "when the sweep is read again with those values fixed";
    if (fixed[0].status == Status::invalid) return add_gap(fixed_, {infinity, "status"}, found, route);
    // An optimum is flat, so both sides need the same arithmetic.
    if (setup_.workload().effort.searches)
      found = solve_by_name(sweep_, {scenario}, *cpu_, {.interprets = true})[0];
    if (found.is_solved() && fixed[0].is_solved() && !fixed[0].may_have_other_solutions)
      add_gap(fixed_, find_gap(found, fixed[0], list_smooth_results(), count_periods(found)), found, route);
  }

  // The derivatives include the response of a calibration, so here the searches are made.
  void compare_with_differences(const NamedResults& scenario, const std::string& by) {
    Names settings = settings_for(scenario);
    const double value = scenario.number(by);
    const double step = value == 0 ? 1e-6 : 1e-4 * std::fabs(value);
    if (!std::isfinite(value)) return;
    settings.push_back(fmt::format("grid.{}=[{},{},{},{},{}]", by, value - 2 * step, value - step, value,
                                   value + step, value + 2 * step));
    const std::vector<NamedResults> points = solve_read_again(settings, true);
    if (points.empty() || !std::ranges::all_of(points, &NamedResults::is_solved)) return;
    NamedGap worst;
    for (const Derivative& derivative : sweep_.study->formulas.derivatives) {
      if (derivative.by != by || derivative.misses_jumps) continue;
      std::array<double, 5> values{};
      std::ranges::transform(points, values.begin(),
                             [&](const NamedResults& point) { return point.number(derivative.of); });
      const NamedResults& source = sweep_.study->searches.is_empty() ? scenario : points[2];
      const double gap = gap_to_differences(source.number(derivative.name()), values, step);
      if (gap > worst.size) worst = {gap, derivative.name()};
    }
    add_gap(differences_, worst, scenario, "from what differences give");
  }

  // A sum over time may grow with the horizon by its nature, and any path bends just before its end.
  void compare_with_longer(std::uint64_t scenario, const NamedResults& found) {
    const std::size_t horizon = count_periods(found);
    const bool may_be_lengthened = setup_.workload().lengthening.takes_results();
    const int periods = 2 * static_cast<int>(may_be_lengthened ? found.number("solved_horizon")
                                                               : static_cast<double>(horizon));
    const NamedResults longer = solve_by_name(sweep_, {scenario}, backend_, {.periods = periods})[0];
    if (!longer.is_solved()) return;
    Names names;
    for (const Output* path : sweep_.paths) names.push_back("path_" + path->name);
    for (const Output& outcome : declared_.outcomes) {
      if (is_settled_by_long_horizon(outcome)) names.push_back(outcome.name);
    }
    add_gap(longer_, find_gap(found, longer, names, (horizon + 1) / 2), found,
            fmt::format("at a horizon of {}, so the horizon matters. Raise it", periods));
  }

  bool is_settled_by_long_horizon(const Output& outcome) const {
    if (!sweep_.stores_outcome(outcome.name)) return false;
    const auto formula = sweep_.study->formulas.outcomes.find(outcome.index);
    if (formula == sweep_.study->formulas.outcomes.end())
      return outcome.is(Output::headline) && outcome.unit != declared_.period &&
             !outcome.name.starts_with("last_");
    return !has_jumps(formula->second) && std::ranges::none_of(parts_of(formula->second), [](Expr part) {
      return part.node().op == Op::sum;
    });
  }

  void compare_with_interpreter(std::uint64_t scenario, const NamedResults& found) {
    const NamedResults interpreted = solve_by_name(sweep_, {scenario}, *cpu_, {.interprets = true})[0];
    if (interpreted.is_solved())
      add_gap(interpreted_, find_gap(found, interpreted, list_smooth_results(), count_periods(found)), found,
              "when the model is interpreted");
  }

  const Sweep& sweep_;
  const Declaration& declared_;
  Setup setup_;
  Backend& backend_;
  std::unique_ptr<Backend> cpu_ = make_cpu_backend(best_cpu_target());
  double seconds_;
  double longest_piece_;  // the seconds that the longest piece of work has taken so far
  Stopwatch watch_;
  Check fixed_{.name = "swept against fixed values", .allowed = 1e-4};
  Check differences_{.name = "derivatives against differences", .allowed = 1e-3};
  Check longer_{.name = "a horizon twice as long", .allowed = 1e-2};
  Check interpreted_{.name = "compiled against interpreted", .allowed = 1e-4};
};

}  // namespace

void check_sweep(const Sweep& sweep, Backend& backend, double seconds, const OnCheck& on_check) {
  SweepChecks(sweep, backend, seconds).run(on_check);
}

}  // namespace episweep
