#include "dynare/ends.hpp"

namespace episweep::dynare {
namespace {

// Returns the size of one unit in the last of so many significant digits.
double last_place(double number, int digits) {
  return std::pow(10.0, std::floor(std::log10(std::fabs(number))) + 1 - digits);
}

bool has_at_most(int digits, double number) {
  return number == 0 || std::fabs(std::remainder(number / last_place(number, digits), 1)) < 1e-9;
}

class TypedEndFinder {
 public:
  TypedEndFinder(Simulation& simulation, Workspace& workspace, SteadyStates& steady_states, PathEnds& paths,
                 const ReadOptions& options, const Syntax& place)
      : simulation_(simulation),
        workspace_(workspace),
        steady_states_(steady_states),
        paths_(paths),
        options_(options),
        place_(place),
        steps_(workspace.steps()),
        graph_(steps_.graph()),
        boundaries_(simulation.boundaries[kind::endogenous]) {}

  void run() {
    ModFile& file = workspace_.names().file();
    const Point terminal = terminal_point();
    std::optional<TypedEnd> end = find_typed_end(terminal, typed_terminal_values());
    std::optional<TypedEnd> start = find_typed_start(terminal, end.has_value());
    if (options_.ends == Ends::steady) {
      if (start) solve_start(*start);
      if (end) solve_terminal(terminal);
      if (start || end) file.readings.emplace_back("typed ends are solved again");
      if (!start && !end && !simulation_.last_steady)
        file.warnings.push_back(options_.ends_where +
                                ": ends has no effect, since the file's own scenario neither starts nor ends "
                                "at rest. To solve for "
                                "a steady state, add steady; to the file");
      return;
    }
    if (start && is_typed_in_file(*start)) file.typed_ends.push_back(*start);
    if (!end || !is_typed_in_file(*end)) return;
    // Formulas that nothing has checked count as typed, but they do follow the sweep's paths.
    const std::optional<SteadyStates::Found>& last = simulation_.last_steady;
    if (!last || last->is_checked || !paths_.rests_on(*last))
      end->search = paths_.final_search(terminal).step;
    file.typed_ends.push_back(*end);
  }

 private:
  using Point = SteadyStates::Point;
  using Search = SteadyStates::Search;

  int count() const { return static_cast<int>(boundaries_.size()); }

  Point terminal_point() const {
    Point point{.parameters = simulation_.parameters};
    for (const Boundary& boundary : boundaries_) point.endogenous.push_back(boundary.terminal);
    for (const Boundary& boundary : simulation_.boundaries[kind::exogenous])
      point.exogenous.push_back(boundary.terminal);
    return point;
  }

  std::vector<TypedEnd::Value> typed_terminal_values() const {
    std::vector<TypedEnd::Value> values;
    for (int i = 0; i < count() && simulation_.news.empty(); ++i) {
      if (paths_.needs_terminal({kind::endogenous, i}) &&
          !steady_states_.has_found(i, boundaries_[i].terminal))
        values.push_back({i, 1, boundaries_[i].terminal});
    }
    return values;
  }

  // A variable that nobody has named is 0 by default, which says nothing about a steady state.
  bool is_typed_in_file(const TypedEnd& end) const {
    return simulation_.has_typed_values ||
           std::ranges::any_of(end.values, [](const TypedEnd::Value& value) { return !value.typed.is(0); });
  }

  // A search that fails is slow in a large model, so there the point must nearly satisfy every equation.
  bool is_worth_searching(const Search& search) const {
    constexpr int most_unknowns = 60;
    if (count() <= most_unknowns) return true;
    const Exprs errors = matlab::RootSearch::at(search.step.guesses, search.step.formulas);
    const Exprs sizes = matlab::RootSearch::at(search.step.guesses, magnitudes_of(search.step.formulas));
    for (std::size_t i = 0; i < errors.size(); ++i) {
      if (!(std::fabs(steps_.value_in_file(errors[i])) <= 1e-9 + 5e-3 * steps_.value_in_file(sizes[i])))
        return false;
    }
    return true;
  }

  // Looks for the steady state near the point, with the file's own parameters.
  std::optional<TypedEnd> measure(const Point& point, std::vector<TypedEnd::Value> values) const {
    if (values.empty()) return std::nullopt;
    const Search search = steady_states_.set_up_search(point, place_);
    if (!is_worth_searching(search)) return std::nullopt;
    const Exprs root = steps_.add_root(search.step, place_);
    double inherited = 0;
    for (std::size_t i = 0; i < root.size(); ++i) {
      const TypedEnd::Numbers numbers{steps_.value_in_file(search.step.guesses[i]),
                                      steps_.value_in_file(root[i])};
      if (is_rounded(numbers)) inherited = std::max(inherited, 2 * std::fabs(numbers.gap()));
    }
    for (TypedEnd::Value& value : values) {
      value.unknown = search.unknowns.endogenous[value.variable].node().symbol.index;
      value.in_file = {steps_.value_in_file(value.typed), steps_.value_in_file(root[value.unknown])};
      // A value with many digits may be worked out from a rounded one, and then it inherits that error.
      const double allowed = 5e-4 + (has_at_most(4, value.in_file.typed) ? 0 : inherited);
      value.is_at_rest = std::fabs(value.in_file.gap()) <= allowed || is_rounded(value.in_file);
    }
    return TypedEnd{std::move(values), search.step};
  }

  // A number of three digits may be rounded or cut off. One of two digits counts only with ends = "steady".
  bool is_rounded(const TypedEnd::Numbers& numbers) const {
    const auto is_within = [&](int digits, double share) {
      return has_at_most(digits, numbers.typed) &&
             std::fabs(numbers.steady - numbers.typed) < share * last_place(numbers.typed, digits);
    };
    return is_within(3, 0.99) || (options_.ends == Ends::steady && is_within(2, 0.5));
  }

  std::optional<TypedEnd> find_typed_end(const Point& point, std::vector<TypedEnd::Value> values) const {
    std::optional<TypedEnd> end = measure(point, std::move(values));
    return end && std::ranges::all_of(end->values, &TypedEnd::Value::is_at_rest) ? end : std::nullopt;
  }

  std::optional<TypedEnd> find_typed_start(const Point& terminal, bool ends_at_rest) {
    std::vector<TypedEnd::Value> values;
    start_ = terminal;
    start_.endogenous = as_expected_in(start_.endogenous, graph_.constant(1));
    for (int i = 0; i < count(); ++i) {
      const int lags = workspace_.longest_shift({kind::endogenous, i}, -1);
      if (lags > 0) start_.endogenous[i] = boundaries_[i].in_past(0);
      for (int period = 0; period > -lags; --period) {
        if (const Expr value = boundaries_[i].in_past(period); !steady_states_.has_found(i, value))
          values.push_back({i, period, value});
      }
    }
    Exprs initial;
    for (const Boundary& boundary : simulation_.boundaries[kind::exogenous])
      initial.push_back(boundary.in_past(0));
    // An exogenous variable that histval leaves out is 0, so the start may be at rest for its later value.
    if (initial != terminal.exogenous) {
      start_.exogenous = initial;
      if (std::optional<TypedEnd> start = find_typed_end(start_, values)) return start;
      start_.exogenous = terminal.exogenous;
    }
    std::optional<TypedEnd> start = find_typed_end(start_, values);
    if (start || !ends_at_rest || options_.ends != Ends::steady) return start;
    // As in an epidemic, a few variables may start away from rest on purpose, and the others where they end.
    std::erase_if(values, [&](const TypedEnd::Value& value) {
      return value.typed != terminal.endogenous[value.variable];
    });
    start_ = terminal;
    start = measure(start_, values);
    if (start) std::erase_if(start->values, [](const TypedEnd::Value& value) { return !value.is_at_rest; });
    return start;
  }

  Exprs solve(const Search& search) const { return steady_states_.solve(search, place_).endogenous; }

  void solve_start(const TypedEnd& start) {
    const Exprs found = solve(steady_states_.set_up_search(start_, place_));
    for (const TypedEnd::Value& value : start.values)
      boundaries_[value.variable].history[value.period] = found[value.variable];
  }

  void solve_terminal(Point point) {
    const Exprs found = solve(steady_states_.set_up_search(point, place_));
    simulation_.replace_terminal(point.endogenous, found);
    point.endogenous = found;
    simulation_.last_steady = {point, point.parameters};
  }

  Simulation& simulation_;
  Workspace& workspace_;
  SteadyStates& steady_states_;
  PathEnds& paths_;
  const ReadOptions& options_;
  const Syntax& place_;
  StepList& steps_;
  Graph& graph_;
  std::vector<Boundary>& boundaries_;  // of the endogenous variables
  Point start_;                        // near which the initial values are at rest
};

}  // namespace

void follow_typed_ends(Simulation& simulation, Workspace& workspace, SteadyStates& steady_states,
                       PathEnds& paths, const ReadOptions& options, const Syntax& place) {
  TypedEndFinder(simulation, workspace, steady_states, paths, options, place).run();
}

}  // namespace episweep::dynare
