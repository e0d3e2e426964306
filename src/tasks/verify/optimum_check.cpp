#include "verify/optimum_check.hpp"

#include <future>

#include "backend/cpu_backend.hpp"
#include "backend/processor.hpp"
#include "run/cell_search.hpp"
#include "run/sweep_layout.hpp"
#include "search/standing.hpp"
#include "sweep/sweep_file.hpp"
#include "verify/named_results.hpp"
#include "verify/rival_points.hpp"
#include "verify/test_scenarios.hpp"

namespace episweep {
namespace {

Numbers read_choice(const TrialLayout& layout, const Batch& batch, int row) {
  Numbers point;
  for (const Unknown& unknown : layout.search().unknowns) {
    if (layout.search().of_controls) {
      std::ranges::copy(batch.path_cells(unknown.place, row), std::back_inserter(point));
    } else {
      point.push_back(batch.value(unknown.place, row));
    }
  }
  return point;
}

class OptimumCheck {
 public:
  OptimumCheck(const Sweep& sweep, const Setup& setup, Backend& backend, const std::atomic<bool>& stop)
      : sweep_(sweep), setup_(setup), backend_(backend), stop_(stop) {}

  Check run() {
    if (sweep_.decisions.is_common()) {
      check_common_choice();
    } else {
      sweep_.study->searches.per_scenario.empty() ? check_solvers_choices() : check_own_choices();
    }
    if (check_.scenarios > 0) return check_;
    check_.verdict = Check::Verdict::skipped;
    check_.finding = "no test scenario has an optimum, and other points that meet its constraints";
    return check_;
  }

 private:
  static constexpr std::size_t most_scenarios = 3;

  void check_own_choices() {
    const Problem problem = setup_.problem({});
    const Indices scenarios = choose_corners(setup_, sweep_.design, most_scenarios);
    const Batch batch = design_batch(problem, sweep_.design, scenarios);
    if (!backend_.solve(batch, stop_)) return;
    for (int row = 0; row < batch.count(); ++row) {
      if (batch.statuses()[row] != Status::solved) continue;
      bool is_checked = false;
      for (const Search& search : problem.searches) {
        if (search.objective < 0) continue;
        const TrialLayout layout(search);
        is_checked = challenge(layout, batch, {row}, read_choice(layout, batch, row),
                               "in scenario " + with_commas(scenarios[row])) ||
                     is_checked;
      }
      check_.scenarios += is_checked ? 1 : 0;
    }
  }

  // Returns its control with NaN where that was not chosen, or nothing if it goes on past the horizon.
  Numbers read_solvers_choice(const NamedResults& found) const {
    const Declaration& declared = sweep_.declaration();
    const auto& controlled = sweep_.study->spec().solver.controlled;
    const double horizon = found.number(declared.periods_from);
    if (!controlled || (found.values.contains("solved_horizon") && found.number("solved_horizon") > horizon))
      return {};
    const double first = found.number(declared.parameter_in(controlled->first_period_column)->name);
    Numbers path = found.values.at("path_" + sweep_.decisions.controls[0].name);
    for (std::size_t index = 0; index < path.size(); ++index) {
      const auto period = static_cast<double>(index);
      if (declared.first_time + period < first || period >= horizon) path[index] = not_a_number;
    }
    return path;
  }

  // A built-in model's own search has no trials. The sweep gets them with a constraint that always holds.
  void check_solvers_choices() {
    Names settings = sweep_.settings;
    settings.emplace_back("optimise.subject_to.always_met='objective <= 1e100'");
    const Sweep general = parse_sweep(sweep_.text, sweep_.name, settings, sweep_.begun);
    const Problem problem = set_up(general).problem({});
    const TrialLayout layout(problem.searches.back());
    for (const std::uint64_t scenario : choose_corners(setup_, sweep_.design, most_scenarios)) {
      if (stop_) return;
      const NamedResults found = solve_by_name(sweep_, {scenario}, backend_, {.searches = true})[0];
      const Numbers path = found.is_solved() ? read_solvers_choice(found) : Numbers{};
      if (path.empty()) continue;
      const Indices one{scenario};
      if (challenge(layout, design_batch(problem, general.design, one), {0}, path,
                    "in scenario " + with_commas(scenario)))
        ++check_.scenarios;
    }
  }

  // The same search is made across a few draws of the middle cell. Parameters that are chosen together with
  // controls keep their values.
  void check_common_choice() {
    constexpr std::uint64_t most_draws = 8;
    const Layout cube = lay_out(sweep_, setup_);
    const std::size_t axis = cube.find_axis(sweep_.decisions.across).value();
    Indices scenarios = spread_over(cube.axes[axis].size, most_draws);
    for (std::uint64_t& draw : scenarios)
      draw = cube.scenario_in(cube.size() / cube.axes[axis].size / 2, axis, draw);
    const Problem problem = setup_.problem({});
    const Batch draws = design_batch(problem, sweep_.design, scenarios);
    const std::vector<Search> searches = setup_.common_searches();
    const std::vector<TrialLayout> layouts(searches.begin(), searches.end());
    Workers workers;
    workers.cores.push_back(make_cpu_backend(best_cpu_target()));
    Engine engine(std::move(workers));
    CellSearch search(engine, layouts, draws, [&](double /*share*/) { return !stop_; });
    const std::optional<std::vector<Finding>> findings = search.run(nullptr);
    if (!findings || findings->back().verdict != Verdict::optimal) return;
    std::vector<int> rows(scenarios.size());
    for (int row = 0; row < draws.count(); ++row) rows[search.place_of(row)] = row;
    if (challenge(layouts.back(), draws, rows, findings->back().point,
                  "across " + count_of(rows.size(), "draw")))
      check_.scenarios += draws.count();
  }

  // Returns the standing of each point in those rows of `inputs`, or none if the time has run out.
  std::vector<Standing> judge(const TrialLayout& layout, const Batch& inputs, const std::vector<int>& rows,
                              const std::vector<Numbers>& points) {
    TrialQueue queue(layout, rows.size());
    Judge judge(queue);
    Coroutine<std::vector<Standing>> standings = judge(points, rows.size());
    for (Batch batch; !standings.is_done(); queue.answer()) {
      const std::span<Trial* const> trials = queue.asked();
      batch.reset(*layout.search().trial, 0, static_cast<int>(trials.size() * rows.size()));
      const InputCopier copier(inputs, batch);
      for (int row = 0; row < batch.count(); ++row) {
        copier.copy(rows[row % rows.size()], row);
        layout.give(trials[row / rows.size()]->point, row % rows.size(), batch, row);
      }
      if (!backend_.solve(batch, stop_) || stop_) return {};
      for (int row = 0; row < batch.count(); ++row)
        layout.take(*trials[row / rows.size()], row % rows.size(), batch, row);
    }
    return standings.result();
  }

  // Returns false if there was nothing to compare.
  bool challenge(const TrialLayout& layout, const Batch& inputs, const std::vector<int>& rows,
                 const Numbers& optimum, const std::string& where) {
    const bool is_costly = !layout.search().trial->searches.empty();
    std::vector<Numbers> points =
        make_rival_points(layout, sweep_.decisions.controls, optimum, is_costly ? 16 : 128);
    points.push_back(optimum);
    std::vector<Standing> rivals = judge(layout, inputs, rows, points);
    if (rivals.empty() || std::isnan(rivals.back().objective)) return false;
    const Standing found = rivals.back();
    rivals.pop_back();
    std::erase_if(rivals, [&](const Standing& rival) { return rival.excess > found.excess; });
    if (rivals.empty()) return false;
    std::ranges::sort(rivals, {}, &Standing::objective);
    // An objective whose best is 0 takes its size from how far it moves.
    const double size = std::max(std::fabs(found.objective),
                                 1e-3 * std::fabs(found.objective - rivals[rivals.size() / 4].objective));
    const double gain = rivals.back().objective - found.objective;
    const double gap = gain > 0 ? gain / std::max(size, std::fabs(rivals.back().objective)) : 0;
    if (gap <= check_.worst_gap) return true;
    check_.worst_gap = gap;
    if (gap <= check_.allowed) return true;
    const double sign = sweep_.decisions.minimises ? -1 : 1;
    check_.verdict = Check::Verdict::failed;
    check_.finding = fmt::format(
        "{}, the search's optimum is {}, and other {} give {}. It is only a local one, and narrower bounds "
        "may lead to the best",
        where, format_number(sign * found.objective), layout.search().of_controls ? "controls" : "parameters",
        format_number(sign * rivals.back().objective));
    return true;
  }

  const Sweep& sweep_;
  const Setup& setup_;
  Backend& backend_;
  const std::atomic<bool>& stop_;
  // Local optima that lie close together differ by far less than this.
  Check check_{.name = "optimum against other points", .allowed = 1e-3};
};

}  // namespace

void check_optima(const Sweep& sweep, Backend& backend, double seconds, const OnCheck& on_check) {
  const SearchPlan& plan = sweep.study->searches;
  const bool has_own = plan.per_scenario.empty() ? sweep.decisions.optimises() && plan.common.empty()
                                                 : plan.per_scenario.back().objective >= 0;
  // A search across draws is checked on the CPU, for which a run on a GPU has compiled nothing.
  const bool has_common = !plan.common.empty() && (backend.card().empty() || std::isinf(seconds));
  if (!(has_own || has_common) || seconds <= 0) return;
  const Setup setup = set_up(sweep);
  std::atomic<bool> stop = false;
  std::future<Check> check = std::async(std::isinf(seconds) ? std::launch::deferred : std::launch::async,
                                        [&] { return OptimumCheck(sweep, setup, backend, stop).run(); });
  if (std::isfinite(seconds))
    stop = check.wait_for(std::chrono::duration<double>(seconds)) == std::future_status::timeout;
  on_check(check.get());
}

}  // namespace episweep
