#include "dynare/steady_states.hpp"

#include "expression/lowering.hpp"
#include "perfect_foresight/shape.hpp"

namespace episweep::dynare {
namespace {

constexpr int no_steady_state = kernels::perfect_foresight::reason::no_steady_state;

Exprs residuals_of(const std::vector<Equation>& equations) {
  Exprs residuals;
  for (const Equation& equation : equations) residuals.push_back(equation.residual);
  return residuals;
}

// Returns each variable's place among a steady state's unknowns. A stock is a variable that has a lag.
std::vector<int> order_stocks_last(const ModFile& file) {
  std::vector<bool> stocks(file.equations.size());
  for (const Symbol& symbol : symbols_in(residuals_of(file.equations))) {
    if (symbol.kind == kind::endogenous && symbol.shift < 0) stocks[symbol.index] = true;
  }
  std::array next{0, static_cast<int>(std::count(stocks.begin(), stocks.end(), false))};
  std::vector<int> places;
  for (const bool is_stock : stocks) places.push_back(next.at(is_stock ? 1 : 0)++);
  return places;
}

Step steady_state_step(Exprs equations, Exprs guesses) {
  return {.type = Step::Type::steady_state,
          .formulas = std::move(equations),
          .guesses = std::move(guesses),
          .reason = no_steady_state,
          .complaint =
              "no steady state is found from these values. Give a closer guess, or the solution in "
              "steady_state_model"};
}

}  // namespace

SteadyStates::SteadyStates(Workspace& workspace) : workspace_(workspace) {
  const std::string name = workspace.stem() + "_steadystate";
  if (workspace.interpreter().count_arguments(name)) function_ = name;
  const double flag = !function_.empty() ? 1 : (workspace.outline().steady_state_model_where.empty() ? 0 : 2);
  workspace.set("options_.steadystate_flag", matlab::make_scalar(workspace.steps().constant(flag)));
}

std::string SteadyStates::where() const {
  return function_.empty() ? workspace_.outline().steady_state_model_where : function_ + ".m";
}

Exprs SteadyStates::all_values(const Syntax& place) const {
  Exprs all;
  for (const int of_kind : {kind::endogenous, kind::exogenous, kind::parameter})
    std::ranges::copy(workspace_.values(of_kind, place), std::back_inserter(all));
  return all;
}

bool SteadyStates::is_out_of_date(const Syntax& place) const {
  return workspace_.option("steadystate_flag", place) != 0 && worked_out_for_ != all_values(place);
}

void SteadyStates::read_homotopy(Cursor& cursor) {
  homotopy_.clear();
  while (!cursor.take_end()) {
    const Syntax name = cursor.name("a parameter, or end");
    HomotopyRange range{
        workspace_.names().require(name, {kind::parameter, kind::exogenous}, "a parameter or a varexo")};
    for (int count = 0; count == 0 || (count < 2 && cursor.peek() == ','); ++count) {
      cursor.expect(',');
      range.from = std::exchange(range.to, workspace_.number(workspace_.evaluate(cursor.value())[0], name));
    }
    cursor.expect(';');
    homotopy_.push_back(range);
  }
}

void SteadyStates::find(const Syntax& command) {
  constexpr int stages = 10;
  std::vector<HomotopyRange> homotopy = std::exchange(homotopy_, {});
  for (auto& [symbol, from, to] : homotopy)
    from = from.graph != nullptr ? from : workspace_.values(symbol.kind, command)[symbol.index];
  for (int stage = homotopy.empty() ? stages : 0; stage <= stages; ++stage) {
    const Expr share = workspace_.steps().constant(static_cast<double>(stage) / stages);
    for (const auto& [symbol, from, to] : homotopy)
      workspace_.set_value(symbol, stage == stages ? to : from + share * (to - from), command);
    find_once(command);
  }
}

void SteadyStates::find_once(const Syntax& command) {
  // A model with mistakes has no equations here.
  if (workspace_.names().file().equations.empty()) return;
  const bool has_planner = workspace_.outline().planner.constraints > 0;
  workspace_.note_solve();
  if (workspace_.option("steadystate_flag", command) == 0) {
    if (has_planner) fit_multipliers(command);
    const Point found = solve(set_up_search(present_point(command), command), command);
    workspace_.set_values(kind::endogenous, found.endogenous, command);
    return remember({found, found.parameters});
  }
  work_out(command);
  if (has_planner && checked_for_ != worked_out_for_) {
    fit_multipliers(command);
    // If no instruments are named, the formulas are taken to give the optimum itself.
    if (!workspace_.outline().planner.instruments.empty()) choose_instruments(command);
    worked_out_for_ = all_values(command);
  }
  const bool is_checked = workspace_.option("steadystate.nocheck", command) == 0;
  remember({present_point(command), last_->parameters_before, true, is_checked});
  if (std::exchange(checked_for_, worked_out_for_) == worked_out_for_) return;
  StepList& steps = workspace_.steps();
  if (failure_.graph != nullptr && !failure_.is(0))
    steps.keep(steps.add_check(apply_operator("==", failure_, steps.constant(0)), command, no_steady_state,
                               where() + " says that it finds no steady state"));
  if (is_checked) check(command);
}

void SteadyStates::remember(Found found) {
  for (int i = 0; found.is_checked && i < std::ssize(found.point.endogenous); ++i)
    found_.emplace(i, found.point.endogenous[i].id);
  last_ = std::move(found);
}

void SteadyStates::work_out(const Syntax& command) {
  if (!is_out_of_date(command)) return;
  const bool asks_for_function = workspace_.option("steadystate_flag", command) == 1;
  if (asks_for_function ? function_.empty() : workspace_.outline().steady_state_model_where.empty())
    command.refuse(
        "options_.steadystate_flag asks for a steady state file that is not there. Put {}_steadystate.m "
        "beside the model",
        workspace_.stem());
  const Exprs before = workspace_.values(kind::parameter, command);
  failure_ = asks_for_function ? run_function(command) : (run_block(), Expr{});
  worked_out_for_ = all_values(command);
  remember({present_point(command), before, true, false});
}

SteadyStates::Point SteadyStates::work_out_at(const Point& point, const Syntax& place) {
  workspace_.set_values(kind::endogenous, point.endogenous, place);
  workspace_.set_values(kind::exogenous, point.exogenous, place);
  workspace_.set_values(kind::parameter, point.parameters, place);
  work_out(place);
  return present_point(place);
}

// Up to Dynare 5, resid works the steady state's formulas out, and keeps the parameters that they give.
void SteadyStates::find_residuals(const Syntax& command) {
  if (workspace_.names().file().equations.empty() || !is_out_of_date(command) ||
      !workspace_.follows_dynare_5(
          command.where(),
          "up to Dynare 5, resid sets the parameters that the steady state's formulas "
          "give, and in Dynare 6 it does not"))
    return;
  workspace_.interpreter().require_certain();
  const Point before = present_point(command);
  const matlab::Setting keeps_last(last_, last_);
  work_out(command);
  worked_out_for_.clear();
  workspace_.set_values(kind::endogenous, before.endogenous, command);
  if (workspace_.values(kind::parameter, command) != before.parameters)
    workspace_.names().file().readings.push_back("resid sets parameters");
}

SteadyStates::Point SteadyStates::present_point(const Syntax& place) const {
  return {workspace_.values(kind::endogenous, place), workspace_.values(kind::parameter, place),
          workspace_.values(kind::exogenous, place)};
}

std::vector<Equation> SteadyStates::static_equations(const Syntax& place, const Point& point) const {
  const ModelBlocks& model = workspace_.outline().model;
  std::vector<Equation> equations = workspace_.names().file().equations;
  for (std::size_t i = 0; i < model.only_static.size(); ++i)
    equations[model.only_dynamic[i]] = model.only_static[i];
  const std::array values{point.endogenous, point.exogenous, point.parameters};
  const Exprs timeless = without_time(residuals_of(equations), model);
  workspace_.steps().spend(20 * parts_of(timeless).size(), place);
  const Exprs residuals = substitute(timeless, workspace_.steps().graph(),
                                     [&](Symbol symbol) { return values.at(symbol.kind)[symbol.index]; });
  for (std::size_t i = 0; i < equations.size(); ++i) equations[i].residual = residuals[i];
  return equations;
}

Exprs SteadyStates::find_root(Exprs equations, Exprs guesses, const Syntax& command) {
  Exprs found =
      workspace_.steps().add_root(steady_state_step(std::move(equations), std::move(guesses)), command);
  workspace_.steps().keep(found[0]);
  return found;
}

SteadyStates::Search SteadyStates::set_up_search(Point guess, const Syntax& place) const {
  const std::vector<int> places = order_stocks_last(workspace_.names().file());
  Exprs guesses(places.size());
  for (std::size_t i = 0; i < places.size(); ++i)
    guesses[places[i]] = std::exchange(guess.endogenous[i],
                                       workspace_.steps().graph().symbol({kind::unknown, places[i]}, true));
  Step step = steady_state_step(residuals_of(static_equations(place, guess)), std::move(guesses));
  step.where = place.where();
  return {std::move(step), std::move(guess)};
}

SteadyStates::Point SteadyStates::solve(const Search& search, const Syntax& place) {
  const Exprs root = workspace_.steps().add_root(search.step, place);
  workspace_.steps().keep(root[0]);
  Point found = search.unknowns;
  for (Exprs* values : {&found.endogenous, &found.exogenous}) {
    for (Expr& value : *values) {
      const Node node = value.node();
      if (node.op == Op::symbol && node.symbol.kind == kind::unknown) value = root[node.symbol.index];
    }
  }
  return found;
}

void SteadyStates::run_block() {
  std::map<std::string, Value> locals;
  for (const auto& [names, formula, text] : workspace_.outline().steady_state_model) {
    const matlab::Values values = workspace_.evaluate(formula, names.size(), locals);
    for (std::size_t i = 0; i < names.size(); ++i) {
      const std::optional<Symbol> symbol = workspace_.names().find(names[i].word);
      if (symbol && symbol->kind == kind::exogenous)
        names[i].refuse("{} is exogenous. Give its value in initval or endval", names[i].word);
      if (symbol) {
        workspace_.set_value(*symbol, workspace_.number(values[i], formula), names[i], text);
      } else {
        locals[names[i].word] = values[i];
      }
    }
  }
}

// Before Dynare 4.6 a _steadystate.m took two arguments, and set the parameters in the global M_.
matlab::Values SteadyStates::call_function(const Value& endogenous, const Syntax& command) {
  matlab::Interpreter& interpreter = workspace_.interpreter();
  const std::size_t count = *interpreter.count_arguments(function_);
  matlab::Values arguments{endogenous, workspace_.get("oo_.exo_steady_state"), workspace_.get("M_"),
                           workspace_.get("options_")};
  arguments.resize(std::min(count, arguments.size()));
  matlab::Values results =
      interpreter.call(matlab::make_text(function_), arguments, count > 2 ? 3 : 2, command);
  if (workspace_.outline().planner.constraints == 0) return results;
  // The function knows nothing of the multipliers.
  Exprs returned = workspace_.at(command).numeric(results[0])->numbers;
  if (returned.size() < workspace_.count_declared_variables()) return results;
  Exprs all = workspace_.at(command).numeric(endogenous)->numbers;
  std::copy_n(returned.begin(), workspace_.count_declared_variables(), all.begin());
  results[0] = matlab::make_column(std::move(all));
  return results;
}

Expr SteadyStates::run_function(const Syntax& command) {
  const matlab::Values results = call_function(workspace_.get("oo_.steady_state"), command);
  workspace_.set("oo_.steady_state", results[0]);
  workspace_.set_values(kind::endogenous, workspace_.values(kind::endogenous, command), command);
  if (results.size() > 2) workspace_.set("M_.params", results[1]);
  workspace_.follow_parameters(command, "worked out in " + where());
  return workspace_.number(results.back(), command);
}

// Each equation must satisfy |error| <= min(tolf + 1e-6 size, 1e-3 (size + sources)), where size is that of
// its terms, and sources that of the numbers which they come from. Files with rounded values rely on Dynare's
// absolute tolf. The second bound keeps it from excusing an equation whose terms are all tiny.
void SteadyStates::check(const Syntax& command) {
  const double dynares_tolerance = std::cbrt(std::numeric_limits<double>::epsilon());  // its solve_tolf
  StepList& steps = workspace_.steps();
  Graph& graph = steps.graph();
  const Exprs values = workspace_.values(kind::endogenous, command);
  Exprs unknowns;
  for (int i = 0; i < std::ssize(values); ++i) unknowns.push_back(graph.symbol({kind::endogenous, i}, true));
  const std::vector<Equation> equations = static_equations(
      command,
      {unknowns, workspace_.values(kind::parameter, command), workspace_.values(kind::exogenous, command)});
  const auto at_values = [&](const Exprs& formulas) {
    return substitute(formulas, graph, [&](Symbol symbol) {
      return symbol.kind == kind::endogenous ? values[symbol.index] : Expr{};
    });
  };
  const Exprs errors = at_values(residuals_of(equations));
  const Exprs magnitudes = at_values(magnitudes_of(residuals_of(equations)));
  const Exprs sources = magnitudes_of(errors, true);
  for (std::size_t i = 0; i < equations.size(); ++i) {
    const Expr allowed =
        graph.make(Op::min, graph.constant(dynares_tolerance) + graph.constant(1e-6) * magnitudes[i],
                   graph.constant(1e-3) * (sources[i] + magnitudes[i]));
    steps.keep(steps.add_check(
        graph.make(Op::less_equal, graph.make(Op::abs, errors[i]), allowed), command, no_steady_state,
        fmt::format("what {} gives does not satisfy {}. Correct one of them",
                    function_.empty() ? "steady_state_model" : where(), equations[i].describe(i))));
  }
}

}  // namespace episweep::dynare
