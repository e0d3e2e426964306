#include "dynare/simulations.hpp"

#include "dynare/auxiliaries.hpp"
#include "dynare/shocks.hpp"
#include "support/limits.hpp"

namespace episweep::dynare {
namespace {

constexpr std::array paths_of_arrays{"oo_.endo_simul", "oo_.exo_simul"};
// For each kind of variable, these are where Dynare 5 and Dynare 6 keep the initial steady state.
constexpr std::array<std::array<const char*, 2>, 2> paths_of_initial{
    {{"ys0_", "oo_.initial_steady_state"}, {"ex0_", "oo_.initial_exo_steady_state"}}};

}  // namespace

void Simulation::replace_terminal(const Exprs& before, const Exprs& after) {
  for (std::size_t i = 0; i < before.size(); ++i) {
    for (Expr* value : {&boundaries[kind::endogenous][i].terminal, &steady_state[kind::endogenous][i]})
      *value = *value == before[i] ? after[i] : *value;
  }
}

Exprs Simulation::values() const {
  Exprs all;
  for (const int of_kind : {kind::endogenous, kind::exogenous}) {
    all.insert(all.end(), steady_state.at(of_kind).begin(), steady_state.at(of_kind).end());
    for (const Boundary& boundary : boundaries.at(of_kind)) {
      all.insert(all.end(), {boundary.initial, boundary.terminal});
      for (const auto& [period, value] : boundary.history) all.push_back(value);
      for (const Shock& shock : boundary.shocks) all.push_back(shock.value);
    }
  }
  return all;
}

void Simulations::note_edit(const std::string& field, const matlab::Statement& statement) {
  if ((field != "endo_histval" && field != "endo_simul") || !assigns_whole_columns(statement)) return;
  // A copy of the steady state gives the auxiliary variables what they would have had anyway.
  const bool is_harmless = trim(statement.text) == "oo_.steady_state" && !has_initial_values() && !history_;
  (field == "endo_histval" ? history_columns_ : path_columns_) = is_harmless ? "" : statement.place.where();
}

void Simulations::keep_initial_values() {
  initial_as_set_ = workspace_.last_set();
  initial_ = {workspace_.get("oo_.steady_state"), workspace_.get("oo_.exo_steady_state")};
  for (const int of_kind : {kind::endogenous, kind::exogenous}) {
    for (const char* path : paths_of_initial.at(of_kind)) workspace_.set(path, initial_.at(of_kind));
  }
}

void Simulations::set_history(std::map<Symbol, Expr> history, const Syntax& place) {
  Exprs last(workspace_.declared(kind::endogenous).size(), workspace_.at(place).constant(0));
  for (const auto& [symbol, value] : history) {
    if (symbol.kind == kind::endogenous && symbol.shift == 0) last[symbol.index] = value;
  }
  workspace_.set("M_.endo_histval", matlab::make_column(last));
  history_ = std::move(history);
  history_columns_.clear();
}

std::size_t Simulations::periods(const Syntax& place) const {
  const double periods = workspace_.option("periods", place);
  if (periods != std::floor(periods) || periods < 0 || periods > limits::periods)
    place.refuse("periods must be a whole number from 1 to the limit of {}", with_commas(limits::periods));
  return static_cast<std::size_t>(periods);
}

Exprs Simulations::initial_values(int of_kind, const Syntax& place) const {
  Value values = initial_.at(of_kind);
  for (const char* path : paths_of_initial.at(of_kind)) {
    const Value stored = workspace_.get(path);
    if (stored != initial_.at(of_kind) &&
        (initial_.at(of_kind) || workspace_.at(place).settled(stored).size() > 0))
      values = stored;
  }
  Exprs present = workspace_.values(of_kind, place);
  if (!values || workspace_.at(place).settled(values).size() == 0) return present;
  if (workspace_.at(place).numeric(values)->size() < present.size())
    place.refuse("{} has too few numbers", paths_of_initial.at(of_kind)[0]);
  return workspace_.at(place).numeric(values)->numbers;
}

// A variable that histval leaves out starts at 0.
std::vector<Boundary> Simulations::plain_boundaries(int of_kind, const Syntax& place) const {
  const Exprs initial = initial_values(of_kind, place);
  std::vector<Boundary> boundaries;
  for (const Expr terminal : workspace_.values(of_kind, place))
    boundaries.push_back(
        {history_ ? workspace_.at(place).constant(0) : initial[boundaries.size()], {}, terminal});
  for (const auto& [symbol, value] : history_.value_or(std::map<Symbol, Expr>())) {
    if (symbol.kind == of_kind) boundaries[symbol.index].history[symbol.shift] = value;
  }
  if (data_file_)
    data_file_->give_ends(of_kind, boundaries, static_cast<int>(periods(place)), !history_, place);
  return boundaries;
}

void Simulations::refuse_edits_of_steady_states(const Syntax& place) const {
  if (data_file_) return;
  const std::array<Exprs, 2>& last_set = workspace_.last_set();
  refuse_unseen_edits(workspace_,
                      {workspace_.values(kind::endogenous, place), workspace_.values(kind::exogenous, place)},
                      last_set, 1, place);
  if (!history_)
    refuse_unseen_edits(workspace_,
                        {initial_values(kind::endogenous, place), initial_values(kind::exogenous, place)},
                        has_initial_values() ? initial_as_set_ : last_set, -1, place);
}

// Returns whether a row of oo_.exo_simul before the first period counts, or with a direction of 1 one after
// the last. It warns if not.
bool Simulations::sees_exogenous_outside(int variable, int direction, const std::string& where,
                                         Names& warnings) const {
  if (!has_auxiliary(workspace_, {kind::exogenous, variable}, direction)) return true;
  const std::string warning = fmt::format(
      "{}: as in Dynare 5 and 6, the {} of {} does not see what this gives it {}. To set that value, use {}",
      where, direction < 0 ? "lag" : "lead", workspace_.declared(kind::exogenous)[variable].name,
      direction < 0 ? "in period 0" : "after the last period", direction < 0 ? "histval" : "endval");
  if (!contains(warnings, warning)) warnings.push_back(warning);
  if (Names& readings = workspace_.names().file().readings; !contains(readings, "auxiliary variables"))
    readings.emplace_back("auxiliary variables");
  return false;
}

// Up to version 5, Dynare works the steady state's formulas out again here. It does not check them, and it
// drops the parameters that they give.
void Simulations::update_steady_state(const Syntax& command) {
  if (!steady_states_.is_out_of_date(command)) return;
  if (!workspace_.follows_dynare_5(
          steady_states_.where(),
          "no steady command follows the last change of a value. Dynare 4 and 5 then "
          "work these formulas out again, and Dynare 6 does not"))
    return;
  Exprs parameters = workspace_.values(kind::parameter, command);
  steady_states_.work_out(command);
  const Exprs found = workspace_.values(kind::parameter, command);
  for (std::size_t i = 0; i < found.size(); ++i) {
    if (parameters[i].node().op == Op::symbol && parameters[i].node().symbol.kind == kind::parameter)
      parameters[i] = found[i];
  }
  workspace_.set_values(kind::parameter, parameters, command);
}

void Simulations::make_endogenous(const Syntax& command) {
  update_steady_state(command);
  refuse_edits_of_steady_states(command);
  set_up_.last_steady = steady_states_.last();
  path_columns_.clear();
  std::vector<Boundary>& boundaries = set_up_.boundaries[kind::endogenous] =
      plain_boundaries(kind::endogenous, command);
  const Value history = workspace_.at(command).numeric(workspace_.get("M_.endo_histval"));
  if (history->size() > 0 && history->rows < boundaries.size())
    command.refuse("M_.endo_histval needs a row for each of the {} variables. Start from oo_.steady_state",
                   boundaries.size());
  for (int i = 0; history->size() > 0 && i < std::ssize(boundaries); ++i) {
    const Expr value = history->numbers[history->size() - history->rows + i];
    if (value != boundaries[i].in_past(0) && !history_columns_.empty())
      refuse_edit_of_auxiliaries(workspace_, -1, history_columns_);
    boundaries[i].history[0] = value;
  }
  const std::size_t columns = workspace_.lags() + periods(command) + workspace_.leads();
  workspace_.steps().spend(columns * boundaries.size() / 10, command);
  Exprs numbers;
  for (std::size_t column = 0; column < columns; ++column) {
    for (const Boundary& boundary : boundaries)
      numbers.push_back(column < workspace_.lags() ? boundary.in_past(0) : boundary.terminal);
  }
  if (data_file_) {
    const Exprs within = data_file_->endogenous_paths(static_cast<int>(periods(command)));
    std::ranges::copy(within,
                      numbers.begin() + static_cast<std::ptrdiff_t>(workspace_.lags() * boundaries.size()));
    if (data_file_->offers_guess(within, workspace_.steps())) guess_ = within;
  }
  workspace_.set("oo_.endo_simul", made_[kind::endogenous] =
                                       matlab::make_numbers(boundaries.size(), columns, std::move(numbers)));
}

// Up to version 5, mshocks multiplies what earlier shocks have left.
Shock Simulations::settled(Shock shock, int variable, const Syntax& place) const {
  const bool is_of_initial = shock.effect == Shock::Effect::times_initial;
  if (shock.effect != Shock::Effect::times_terminal && !is_of_initial) return shock;
  const bool is_old = !is_of_initial && shock.learnt_in == 1 &&
                      workspace_.follows_dynare_5(shock.where,
                                                  "in Dynare 4 and 5, mshocks multiplies an earlier shock in "
                                                  "the same period, and in Dynare 6 the steady state");
  shock.effect = is_old ? Shock::Effect::multiply : Shock::Effect::level;
  if (!is_old)
    shock.value = shock.value * (is_of_initial ? initial_values(kind::exogenous, place)
                                               : workspace_.values(kind::exogenous, place))[variable];
  return shock;
}

void Simulations::make_exogenous(const Syntax& command) {
  set_up_.warnings.clear();
  std::vector<Boundary>& boundaries = set_up_.boundaries[kind::exogenous] =
      plain_boundaries(kind::exogenous, command);
  const int lags = static_cast<int>(workspace_.lags());
  const int rows = lags + static_cast<int>(periods(command) + workspace_.leads());
  workspace_.steps().spend(rows * boundaries.size() / 10, command);
  Exprs numbers;
  for (const Boundary& boundary : boundaries) {
    for (int row = 0; row < rows; ++row)
      numbers.push_back(row < lags ? boundary.in_past(row + 1 - lags) : boundary.terminal);
  }
  std::vector<std::pair<int, Shock>> shocks;
  if (data_file_) shocks = data_file_->shocks(static_cast<int>(periods(command)));
  std::ranges::copy(present_shocks(workspace_, command), std::back_inserter(shocks));
  for (auto [variable, shock] : shocks) {
    Boundary& boundary = boundaries[variable];
    if (shock.learnt_in > 1) continue;
    shock = settled(shock, variable, command);
    workspace_.steps().spend(std::min(shock.last - shock.first, rows), command);
    for (int row = std::max(shock.first + lags - 1, 0); row < std::min(shock.last + lags, rows); ++row)
      numbers[variable * rows + row] = after_shock(shock.effect, shock.value, numbers[variable * rows + row]);
    if (shock.first == 0 && sees_exogenous_outside(variable, -1, shock.where, set_up_.warnings))
      boundary.history[0] = after_shock(shock.effect, shock.value, boundary.in_past(0));
    shock.first = std::max(shock.first, 1);
    // A shock that changes nothing is dropped, since a long vector is often 0 for the most part.
    const bool is_idle = shock.effect == Shock::Effect::level && shock.value == boundary.terminal &&
                         std::ranges::all_of(boundary.shocks, [first = shock.first](const Shock& other) {
                           return other.last < first;
                         });
    if (shock.first <= shock.last && !is_idle) boundary.shocks.push_back(shock);
  }
  shocks_ = workspace_.get("M_.det_shocks");
  workspace_.set("oo_.exo_simul",
                 made_[kind::exogenous] = matlab::make_numbers(rows, boundaries.size(), std::move(numbers)));
}

// The steady state that people expect is found at the start, and whenever they learn of other terminal
// values.
void Simulations::add_surprises(const Syntax& command) {
  Graph& graph = workspace_.steps().graph();
  const auto shocks = present_shocks(workspace_, command);
  if (workspace_.leads() > 0) steady_states_.find(command);
  for (const int of_kind : {kind::endogenous, kind::exogenous})
    set_up_.steady_state.at(of_kind) = workspace_.values(of_kind, command);
  for (std::size_t i = 0; i < shocks.size(); ++i) {
    auto [variable, shock] = shocks[i];
    if (shock.learnt_in == 1) continue;
    set_up_.news.insert(shock.learnt_in);
    if (shock.last == Shock::for_ever) {
      shock.value =
          after_shock(shock.effect, shock.value, workspace_.values(kind::exogenous, command)[variable]);
      shock.effect = Shock::Effect::level;
      workspace_.set_value({kind::exogenous, variable}, shock.value, command);
    }
    set_up_.boundaries[kind::exogenous][variable].shocks.push_back(settled(shock, variable, command));
    const bool has_more = i + 1 < shocks.size() && shocks[i + 1].second.learnt_in == shock.learnt_in &&
                          shocks[i + 1].second.last == Shock::for_ever;
    if (shock.last != Shock::for_ever || has_more) continue;
    if (workspace_.leads() > 0) steady_states_.find(command);
    const Expr is_learnt =
        graph.make(Op::less_equal, graph.constant(shock.learnt_in), graph.symbol({kind::now}, true));
    for (const int of_kind : {kind::endogenous, kind::exogenous}) {
      const Exprs values = workspace_.values(of_kind, command);
      for (std::size_t k = 0; k < values.size(); ++k)
        set_up_.steady_state.at(of_kind)[k] =
            select(is_learnt, values[k], set_up_.steady_state.at(of_kind)[k]);
    }
  }
  for (std::size_t i = 0; i < set_up_.boundaries[kind::endogenous].size(); ++i)
    set_up_.boundaries[kind::endogenous][i].terminal = set_up_.steady_state[kind::endogenous][i];
  set_up_.last_steady = steady_states_.last();
}

void Simulations::set_up(const Syntax& command, bool with_surprises) {
  set_up_ = {};
  if (data_file_ && with_surprises)
    command.refuse("with surprises, episweep takes no values from a file. Write them in initval and shocks");
  // With endval_steady, an endval needs no steady after it.
  if (!with_surprises && workspace_.option("simul.endval_steady", command) != 0) steady_states_.find(command);
  make_exogenous(command);
  make_endogenous(command);
  if (with_surprises) return add_surprises(command);
  for (const auto& [variable, shock] : present_shocks(workspace_, command)) {
    if (shock.learnt_in > 1)
      command.refuse(
          "the shock at {} is learnt of later. Use perfect_foresight_with_expectation_errors_setup and its "
          "solver",
          shock.where);
  }
}

// Returns oo_.endo_simul or oo_.exo_simul, or null if the file has left the array as it was set up.
Value Simulations::edited(int of_kind, const Syntax& place) const {
  const Value present = workspace_.get(paths_of_arrays.at(of_kind));
  const matlab::Array& made = *made_.at(of_kind);
  if (present == made_.at(of_kind)) return nullptr;
  Value array = workspace_.at(place).numeric(present);
  if (array->rows != made.rows || array->columns != made.columns)
    place.refuse(
        "{} was set up as {}, and is now {}. episweep has no rows for Dynare's own further variables. Use "
        "initval, "
        "histval, endval and shocks",
        paths_of_arrays.at(of_kind), describe(made), describe(*array));
  return array;
}

void Simulations::take_endogenous_edits(const Syntax& place) {
  const Value array = edited(kind::endogenous, place);
  if (!array) return;
  const std::size_t count = array->rows;
  const std::size_t first = workspace_.lags() * count;
  const std::size_t end = array->size() - workspace_.leads() * count;
  for (std::size_t i = 0; i < count; ++i) {
    const Symbol variable{kind::endogenous, static_cast<int>(i)};
    Boundary& boundary = last_.boundaries[kind::endogenous][i];
    // A value that is left from an earlier solve matters only if an equation reads it.
    const auto is_taken = [&](std::size_t at, int direction) {
      const Expr value = array->numbers[at];
      return value != made_[kind::endogenous]->numbers[at] &&
             (workspace_.steps().why_not_known(value) == nullptr ||
              workspace_.longest_shift(variable, direction) > 0);
    };
    if (first > 0 && is_taken(first - count + i, -1)) {
      boundary.history[0] = array->numbers[first - count + i];
      if (!path_columns_.empty()) refuse_edit_of_auxiliaries(workspace_, -1, path_columns_);
    }
    if (end == array->size() || !is_taken(end + i, 1)) continue;
    if (workspace_.longest_shift(variable, 1) > 1)
      place.refuse(
          "{} has a longer lead, so episweep cannot take its terminal value from oo_.endo_simul. Use endval",
          workspace_.declared(kind::endogenous)[i].name);
    if (!path_columns_.empty()) refuse_edit_of_auxiliaries(workspace_, 1, path_columns_);
    boundary.terminal = array->numbers[end + i];
  }
  if (array == solved_) return;
  const auto part_of = [&](const Value& whole) {
    return Exprs(whole->numbers.begin() + static_cast<std::ptrdiff_t>(first),
                 whole->numbers.begin() + static_cast<std::ptrdiff_t>(end));
  };
  const Exprs within = part_of(array);
  if (within != part_of(made_[kind::endogenous]) && std::ranges::none_of(within, [&](Expr value) {
        return workspace_.steps().why_not_known(value) != nullptr;
      }))
    guess_ = within;
}

void Simulations::take_exogenous_edits(const Syntax& place) {
  const Value array = edited(kind::exogenous, place);
  if (!array) return;
  if (workspace_.outline().has_varexo_det || !last_.news.empty())
    place.refuse(
        "with varexo_det or surprises, episweep cannot follow a change of oo_.exo_simul. Write a shocks "
        "block");
  const int rows = static_cast<int>(array->rows);
  for (int at = 0; at < std::ssize(array->numbers); ++at) {
    const Expr value = array->numbers[at];
    if (value == made_[kind::exogenous]->numbers[at]) continue;
    Boundary& boundary = last_.boundaries[kind::exogenous][at / rows];
    const int period = at % rows + 1 - static_cast<int>(workspace_.lags());
    Shock* before = boundary.shocks.empty() ? nullptr : &boundary.shocks.back();
    const bool is_last_row = at % rows == rows - 1;
    const bool is_seen =
        (period > 0 && (!is_last_row || workspace_.leads() == 0)) ||
        sees_exogenous_outside(at / rows, period > 0 ? 1 : -1, place.where(), last_.warnings);
    if (period <= 0) {
      if (is_seen) boundary.history[period] = value;
    } else if (before != nullptr && before->where == place.where() && before->value == value &&
               before->last == period - 1) {
      // A shock that lasts to the end is taken to last through a longer horizon too.
      before->last = !is_last_row ? period : (is_seen ? Shock::for_ever : Shock::to_horizon);
    } else if (is_seen) {
      boundary.shocks.push_back({period, period, value, place.where()});
    }
  }
}

void Simulations::hide_solution(const Syntax& command) {
  Value array = workspace_.get("oo_.endo_simul");
  if (array == solved_) return;
  array = workspace_.at(command).numeric(array);
  Exprs& numbers = matlab::unshared(array).numbers;
  workspace_.steps().spend(numbers.size() / 10, command);
  std::fill(numbers.begin() + static_cast<std::ptrdiff_t>(workspace_.lags() * array->rows),
            numbers.end() - static_cast<std::ptrdiff_t>(workspace_.leads() * array->rows),
            workspace_.steps().not_known(fmt::format(
                "the solution of the solve at {}, and a scenario is a single solve", command.where())));
  workspace_.set("oo_.endo_simul", solved_ = array);
}

void Simulations::name_paths(const Syntax& command) {
  const Value path = matlab::make_not_known(
      fmt::format("the solution of the solve at {}, and a scenario is a single solve", command.where()));
  for (const Declared& variable : workspace_.declared(kind::endogenous))
    workspace_.interpreter().write_in_base(variable.name, path);
}

void Simulations::solve(const Syntax& command) {
  if (!is_set_up()) set_up(command, false);
  last_ = set_up_;
  last_.named = workspace_.named();
  last_.parameters = workspace_.values(kind::parameter, command);
  last_.has_typed_values = has_typed_values_;
  workspace_.note_solve();
  workspace_.steps().spend(4 * (last_.named.parameters.size() + last_.named.undeclared.size() +
                                workspace_.declared(kind::endogenous).size()),
                           command);
  if (periods(command) > 0) last_.periods = static_cast<int>(periods(command));
  if (last_.news.empty())
    last_.steady_state = {workspace_.values(kind::endogenous, command),
                          workspace_.values(kind::exogenous, command)};
  last_.is_linearised = workspace_.option("linear_approximation", command) != 0;
  const double algorithm = workspace_.option("solve_algo", command);
  last_.asks_for_bounds = workspace_.option("lmmcp.status", command) != 0 ||
                          workspace_.option("mcp", command) != 0 || algorithm == 10 || algorithm == 11;
  if (shocks_ != workspace_.get("M_.det_shocks"))
    last_.warnings.push_back(
        command.where() +
        ": as in Dynare, the shocks that follow the last perfect_foresight_setup have no "
        "effect on this solve");
  take_endogenous_edits(command);
  take_exogenous_edits(command);
  workspace_.steps().keep_assumed();
  parameters_.push_back(last_.parameters);
  if (options_.simulation == count()) throw ReachedChosenSolve{};
  hide_solution(command);
}

}  // namespace episweep::dynare
