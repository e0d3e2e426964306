#include "dynare/ends.hpp"

namespace episweep::dynare {

PathEnds::PathEnds(Simulation& simulation, Workspace& workspace, SteadyStates& steady_states,
                   const ReadOptions& options, const Syntax& place)
    : simulation_(simulation),
      workspace_(workspace),
      steady_states_(steady_states),
      place_(place),
      file_(workspace.names().file()),
      steps_(workspace.steps()),
      graph_(steps_.graph()) {
  for (const GivenPath& path : options.paths) {
    const std::optional<Symbol> symbol = workspace.names().find(path.name);
    if (symbol && symbol->kind == kind::exogenous) paths_[symbol->index] = &path;
  }
}

bool PathEnds::reads_at_rest(Symbol variable) const {
  return simulation_.is_linearised || workspace_.reads_steady_state(variable);
}

bool PathEnds::needs_terminal(Symbol variable) const {
  const std::string& name = workspace_.declared(variable.kind)[variable.index].name;
  return workspace_.longest_shift(variable, 1) > 0 || reads_at_rest(variable) ||
         std::ranges::any_of(paths_, [&](const auto& path) { return path.second->led.contains(name); });
}

// Returns a result that has this value in the file's own scenario, and that the sweep's formula replaces.
Expr PathEnds::replaceable(std::map<int, int>& results, int exogenous, Expr in_file) {
  if (!results.contains(exogenous)) {
    const Expr result = steps_.add_formula(in_file, place_, {.varies = true});
    steps_.keep(result);
    results[exogenous] = result.node().symbol.index;
  }
  return graph_.symbol({kind::result, results.at(exogenous)});
}

Expr PathEnds::learnt_in(int exogenous) {
  const Expr first = graph_.constant(1);
  return paths_.at(exogenous)->is_surprise ? replaceable(file_.path_news, exogenous, first) : first;
}

Expr PathEnds::once_learnt(int exogenous, Expr period, Expr value, Expr before) {
  if (!paths_.at(exogenous)->is_surprise || period == never()) return value;
  return select(graph_.make(Op::less_equal, learnt_in(exogenous), period), value, before);
}

bool PathEnds::is_rule(int exogenous) const {
  return std::ranges::any_of(paths_.at(exogenous)->words, [&](const std::string& word) {
    std::optional<Symbol> symbol = workspace_.names().find(word);
    if (!symbol && word.starts_with("path_")) symbol = workspace_.names().find(word.substr(5));
    return symbol && symbol->kind != kind::parameter;
  });
}

// Returns the exogenous values after the horizon, as people expect them in that period. Rules are skipped.
Exprs PathEnds::expected_ends(Exprs values, Expr period) {
  for (const auto& [exogenous, path] : paths_) {
    if (is_rule(exogenous)) continue;
    const Expr in_file = simulation_.boundaries[kind::exogenous][exogenous].terminal;
    values[exogenous] =
        once_learnt(exogenous, period, replaceable(file_.path_ends, exogenous, in_file), values[exogenous]);
  }
  return values;
}

// Each rule is one more equation, with its exogenous variable as one more unknown.
SteadyStates::Search PathEnds::search_with_paths(Point guess, Expr period) {
  const Exprs before = guess.exogenous = expected_ends(guess.exogenous, period);
  std::vector<int> rules;
  for (const auto& [exogenous, path] : paths_) {
    if (!is_rule(exogenous)) continue;
    guess.exogenous[exogenous] =
        graph_.symbol({kind::unknown, count() + static_cast<int>(rules.size())}, true);
    rules.push_back(exogenous);
  }
  Search search = steady_states_.set_up_search(guess, place_);
  for (const int exogenous : rules) {
    const Expr rule = graph_.symbol({kind::rule, exogenous, static_cast<int>(file_.rule_points.size())});
    search.step.formulas.push_back(guess.exogenous[exogenous] -
                                   once_learnt(exogenous, period, rule, before[exogenous]));
    search.step.guesses.push_back(before[exogenous]);
  }
  if (rules.empty()) return search;
  file_.rule_points.push_back({search.unknowns.endogenous, search.unknowns.exogenous});
  for (const Expr value : before) steps_.keep(value);
  return search;
}

// Returns the steady state for the terminal values that people expect in that period.
SteadyStates::Point PathEnds::solve_for_paths(const SteadyStates::Found& last, Expr period) {
  const Point before{as_expected_in(last.point.endogenous, period), last.point.parameters,
                     as_expected_in(last.point.exogenous, period)};
  // The file may have changed parameters and terminal values since that steady state.
  Point guess{before.endogenous, simulation_.parameters, before.exogenous};
  for (std::size_t i = 0; simulation_.news.empty() && i < guess.exogenous.size(); ++i)
    guess.exogenous[i] = simulation_.boundaries[kind::exogenous][i].terminal;
  if (last.is_from_formulas) {
    Exprs parameters = last.parameters_before;
    for (std::size_t i = 0; i < parameters.size(); ++i) {
      if (guess.parameters[i] != before.parameters[i]) parameters[i] = guess.parameters[i];
    }
    const Point worked_out = steady_states_.work_out_at(
        {before.endogenous, parameters, expected_ends(guess.exogenous, period)}, place_);
    guess.endogenous = worked_out.endogenous;
    for (std::size_t i = 0; i < guess.parameters.size(); ++i) {
      if (!workspace_.is_given(workspace_.declared(kind::parameter)[i].name))
        guess.parameters[i] = worked_out.parameters[i];
    }
    if (!last.is_checked &&
        std::ranges::none_of(paths_, [&](const auto& path) { return is_rule(path.first); }))
      return {guess.endogenous, guess.parameters, worked_out.exogenous};
  }
  // The search also mends formulas that take an exogenous variable to be 0. It keeps the small errors that
  // the file's steady state has, so that a path which ends where the file's does changes no digit.
  Search search = search_with_paths(guess, period);
  const std::vector<Equation> errors = steady_states_.static_equations(place_, before);
  for (std::size_t i = 0; i < errors.size(); ++i)
    search.step.formulas[i] = search.step.formulas[i] - errors[i].residual;
  search.step.complaint =
      R"(no steady state is found for the values that [exogenous] gives after the horizon. End the formula sooner, or write ends = "file" to keep the file's terminal values)";
  return steady_states_.solve(search, place_);
}

// People expect the steady state of the last period in which they learnt something.
SteadyStates::Point PathEnds::expected_steady_state(const SteadyStates::Found& last) {
  Exprs periods;
  for (const int period : simulation_.news) periods.push_back(graph_.constant(period));
  for (const auto& [exogenous, path] : paths_) {
    if (path->is_surprise) periods.push_back(learnt_in(exogenous));
  }
  Expr latest = graph_.constant(1);
  Point expected = solve_for_paths(last, latest);
  for (const Expr period : periods) {
    const Point found = solve_for_paths(last, period);
    const Expr is_latest =
        graph_.make(Op::less_equal, period, now()) * graph_.make(Op::less_equal, latest, period);
    latest = select(is_latest, period, latest);
    for (const auto part : {&Point::endogenous, &Point::parameters, &Point::exogenous}) {
      for (std::size_t i = 0; i < (found.*part).size(); ++i) {
        Expr& value = (expected.*part)[i];
        if (value != (found.*part)[i]) value = select(is_latest, (found.*part)[i], value);
      }
    }
  }
  return expected;
}

bool PathEnds::rests_on(const SteadyStates::Found& last) const {
  for (int i = 0; i < count(); ++i) {
    if (needs_terminal({kind::endogenous, i}) &&
        simulation_.boundaries[kind::endogenous][i].terminal == last.point.endogenous[i])
      return true;
  }
  return std::ranges::any_of(paths_, [&](const auto& path) {
    return is_rule(path.first) && needs_terminal({kind::exogenous, path.first});
  });
}

void PathEnds::follow_paths() {
  if (paths_.empty()) return;
  Exprs& exogenous_at_rest = simulation_.steady_state[kind::exogenous];
  std::optional<SteadyStates::Found> last = simulation_.last_steady;
  if (last && !simulation_.news.empty()) {
    last->point.endogenous = simulation_.steady_state[kind::endogenous];
    last->point.exogenous = exogenous_at_rest;
  }
  const bool is_solved_again = last && rests_on(*last);
  const bool is_read = std::ranges::any_of(paths_, [&](const auto& path) {
    return reads_at_rest({kind::exogenous, path.first});
  });
  if (is_solved_again || is_read) file_.readings.emplace_back("terminal values follow the paths");
  if (is_read) exogenous_at_rest = expected_ends(exogenous_at_rest, now());
  if (!is_solved_again) return;
  const Point expected = expected_steady_state(*last);
  simulation_.replace_terminal(last->point.endogenous, expected.endogenous);
  simulation_.parameters = expected.parameters;
  for (const auto& [exogenous, path] : paths_) {
    if (is_rule(exogenous))
      exogenous_at_rest[exogenous] = file_.rule_ends[exogenous] = expected.exogenous[exogenous];
  }
}

}  // namespace episweep::dynare
