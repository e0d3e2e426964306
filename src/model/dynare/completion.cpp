// Completes a ModFile from the chosen solve: its equations, its parameters, and the steps that it needs.
#include "dynare/simulations.hpp"
#include "support/limits.hpp"

namespace episweep::dynare {
namespace {

class FileCompleter {
 public:
  FileCompleter(ModFile& file, const Simulation& chosen, const Simulations& simulations, Workspace& workspace,
                const ReadOptions& options, Refusals& refusals)
      : file_(file),
        graph_(*file.graph),
        simulations_(simulations),
        chosen_(chosen),
        options_(options),
        workspace_(workspace),
        steps_(workspace.steps()),
        refusals_(refusals) {}

  void run() {
    file_.boundaries = chosen_.boundaries;
    file_.periods = chosen_.periods;
    file_.news = chosen_.news;
    file_.parameters = chosen_.named.parameters;
    file_.warnings.insert(file_.warnings.end(), chosen_.warnings.begin(), chosen_.warnings.end());
    steady_state_ = chosen_.steady_state;
    settle_bounds();
    add_helper_variables();
    if (chosen_.is_linearised) linearise();
    rewrite_equations([&](Symbol symbol) {
      if (symbol.kind == kind::parameter) return other_value_of(symbol.index);
      return symbol.kind == kind::steady ? steady_state_.at(symbol.shift)[symbol.index] : Expr{};
    });
    choose_steps();
    refusals_.throw_if_any();
    add_homotopy_and_guess();
  }

 private:
  void rewrite_equations(const Replace& replace) {
    for (Equation& equation : file_.equations) {
      equation.residual = substitute(equation.residual, graph_, replace);
      equation.with_bound = substitute(equation.with_bound, graph_, replace);
    }
    if (file_.planner_discount) file_.planner_discount = substitute(*file_.planner_discount, graph_, replace);
  }

  Expr at_rest(Expr formula, const std::function<Expr(Symbol)>& value_of) const {
    return substitute(without_time({formula}, workspace_.outline().model)[0], graph_, [&](Symbol symbol) {
      return symbol.kind <= kind::exogenous ? value_of(symbol) : Expr{};
    });
  }

  void add_helper_variables() {
    const int first = static_cast<int>(file_.equations.size());
    for (const auto& [definition, meaning, where] : workspace_.outline().model.helpers) {
      const auto boundary_of = [&](Symbol symbol) { return file_.boundaries.at(symbol.kind)[symbol.index]; };
      const Boundary boundary{
          at_rest(definition, [&](Symbol symbol) { return boundary_of(symbol).initial; }),
          {},
          at_rest(definition, [&](Symbol symbol) { return boundary_of(symbol).terminal; })};
      file_.boundaries[kind::endogenous].push_back(boundary);
      steady_state_[kind::endogenous].push_back(
          at_rest(definition, [&](Symbol symbol) { return steady_state_.at(symbol.kind)[symbol.index]; }));
      const Expr residual =
          graph_.make(Op::subtract, graph_.symbol({kind::helper, file_.helpers++}, true), definition);
      file_.equations.push_back({residual, residual, where, meaning});
      file_.declared[kind::endogenous].push_back({meaning, where});
    }
    rewrite_equations([&](Symbol symbol) {
      return symbol.kind == kind::helper
                 ? graph_.symbol({kind::endogenous, first + symbol.index, symbol.shift}, true)
                 : Expr{};
    });
  }

  // Replaces f(x) by f'(s) (x - s). As in Dynare, the steady state s is taken to satisfy f(s) = 0.
  void linearise() {
    const auto at_steady_state = [&](Symbol symbol) {
      return symbol.kind <= kind::exogenous ? graph_.symbol({kind::steady, symbol.index, symbol.kind})
                                            : Expr{};
    };
    for (Equation& equation : file_.equations) {
      Expr linear = graph_.constant(0);
      for (const Symbol& symbol : symbols_in(equation.residual)) {
        if (symbol.kind > kind::exogenous) continue;
        const Expr slope = substitute(partial_derivative(equation.residual, symbol), graph_, at_steady_state);
        linear = graph_.make(
            Op::add, linear,
            graph_.make(Op::multiply, slope, graph_.symbol(symbol, true) - at_steady_state(symbol)));
      }
      equation.with_bound =
          rewrite({&equation.with_bound, 1}, graph_, [&](Expr part, const std::array<Expr, 3>& /*operands*/) {
            return part == equation.residual ? linear : Expr{};
          })[0];
      equation.residual = linear;
    }
  }

  // Returns what the equations have for a parameter, if that is not the assignment that a sweep replaces.
  Expr other_value_of(int parameter) const {
    const int replaced = file_.parameters[parameter].result;
    return replaced >= 0 && chosen_.parameters[parameter] == result(replaced) ? Expr{}
                                                                              : chosen_.parameters[parameter];
  }

  void settle_bounds() {
    const auto bounded = std::ranges::find_if(file_.equations, &Equation::has_bound);
    if (bounded == file_.equations.end()) return;
    if (!options_.lmmcp && !chosen_.asks_for_bounds)
      file_.questions.push_back(
          bounded->where +
          ": Dynare would ignore this bound, since the file does not give its solver the option lmmcp. Write "
          "lmmcp = true in the sweep file to keep to the bound, or lmmcp = false for Dynare's numbers");
    if (options_.lmmcp.value_or(true)) return;
    file_.readings.emplace_back("no bounds");
    for (Equation& equation : file_.equations) {
      equation.with_bound = equation.residual;
      equation.has_bound = false;
    }
  }

  void require_known(Expr formula, const std::string& what, const std::string& where) {
    if (const std::string* lack = steps_.why_not_known(formula))
      refusals_.add(InputError(fmt::format(
          "{}: {} depends on {}. Write the value in the file, or save it from MATLAB and load it{}", where,
          what, *lack,
          simulations_.count() > 1 ? ". To choose an earlier solve, write simulation = 1 in the sweep file"
                                   : "")));
  }

  Exprs formulas_of_model() {
    Exprs all;
    for (const int of_kind : {kind::endogenous, kind::exogenous}) {
      for (std::size_t i = 0; i < file_.boundaries.at(of_kind).size(); ++i) {
        const Boundary& boundary = file_.boundaries.at(of_kind)[i];
        const Declared& variable = file_.declared.at(of_kind)[i];
        Exprs ends{boundary.initial, boundary.terminal};
        for (const auto& [period, value] : boundary.history) ends.push_back(value);
        for (const Expr end : ends)
          require_known(end, "an initial or terminal value of " + variable.name, variable.where);
        all.insert(all.end(), ends.begin(), ends.end());
        for (const Shock& shock : boundary.shocks)
          require_known(all.emplace_back(shock.value), "this shock on " + variable.name, shock.where);
      }
    }
    for (const Equation& equation : file_.equations)
      require_known(all.emplace_back(equation.with_bound), "this equation", equation.where);
    return all;
  }

  // Returns a refusal of the first step that uses a parameter before the file gives it a value.
  std::optional<InputError> find_early_use(const std::vector<Step>& steps) const {
    for (const Step& step : steps) {
      for (const Symbol& symbol : symbols_in(step.formulas_and_guesses())) {
        if (symbol.kind == kind::parameter && chosen_.named.parameters[symbol.index].result >= 0)
          return InputError(fmt::format(
              "{}: this needs {}, which gets its value only later. Move that assignment above this line",
              step.where, file_.declared[kind::parameter][symbol.index].name));
      }
    }
    return std::nullopt;
  }

  Expr result(int index) const { return graph_.symbol({kind::result, index}); }

  static std::set<int> results_of(const std::vector<Step>& steps) {
    std::set<int> results;
    for (const Step& step : steps) results.insert(step.first_result);
    return results;
  }

  // A parameter that the model does not use need not have a value.
  void choose_steps() {
    Exprs roots = formulas_of_model();
    for (const Symbol& symbol : symbols_in(Exprs(roots))) {
      if (symbol.kind != kind::parameter) continue;
      ParameterValue& parameter = file_.parameters[symbol.index];
      parameter.is_used = true;
      if (parameter.result >= 0) roots.push_back(result(parameter.result));
    }
    const std::vector<Step> needed = steps_.steps_for(roots);
    const std::set<int> used = results_of(needed);
    if (const auto refusal = find_early_use(needed)) refusals_.add(*refusal);
    for (const Step& step : needed) {
      if (!refusals_.has_any()) require_known(result(step.first_result), "this", step.where);
    }
    for (ParameterValue& parameter : file_.parameters) {
      if (parameter.result < 0) continue;
      parameter.is_used = used.contains(parameter.result) || steps_.decides(parameter.result);
      const Expr formula = steps_.step_of(parameter.result).formulas[0];
      if (!parameter.is_used && (steps_.why_not_known(formula) != nullptr ||
                                 (formula.is_constant() && std::isnan(formula.node().value)))) {
        parameter.result = -1;
      } else {
        roots.push_back(result(parameter.result));
      }
    }
    add_undeclared_names(results_of(steps_.steps_for(roots)), roots);
    for (const TypedEnd& end : file_.typed_ends)
      roots.insert(roots.end(), end.search.formulas.begin(), end.search.formulas.end());
    file_.steps = steps_.steps_for(roots);
    if (const auto refusal = find_early_use(file_.steps)) refusals_.add(*refusal);
    for (const Step& step : file_.steps) {
      for (const Symbol& symbol : symbols_in(step.formulas)) {
        if (symbol.kind == kind::parameter) file_.parameters[symbol.index].is_used = true;
      }
    }
    file_.result_count = steps_.result_count();
  }

  void add_undeclared_names(const std::set<int>& used, Exprs& roots) {
    for (auto [name, number] : chosen_.named.undeclared) {
      number.is_used = used.contains(number.result) || steps_.decides(number.result);
      number.is_declared = false;
      const bool has_room = file_.parameters.size() < limits::model_parameters;
      if (!workspace_.is_named_by_sweep(name) && (!number.is_used || !has_room)) continue;
      require_known(result(number.result), name, steps_.step_of(number.result).where);
      file_.declared[kind::parameter].push_back({name, steps_.step_of(number.result).where});
      file_.parameters.push_back(number);
      roots.push_back(result(number.result));
    }
  }

  // Of a homotopy's solves, this keeps the first, and each one after which other parameters begin to move.
  void add_homotopy_and_guess() {
    constexpr std::size_t most_kept = 24;
    const std::vector<Exprs>& solves = simulations_.parameters();
    const auto moves = [&](std::size_t after) {
      std::vector<bool> moved;
      for (std::size_t i = 0; i < solves[after].size(); ++i)
        moved.push_back(solves[after][i] != solves[after + 1][i]);
      return moved;
    };
    for (std::size_t solve = 0; solve + 1 < solves.size() && file_.earlier_parameters.size() < most_kept;
         ++solve) {
      if (solves[solve] == solves.back() || (solve > 0 && moves(solve - 1) == moves(solve))) continue;
      std::vector<double> values(file_.parameters.size(), not_a_number);
      for (std::size_t i = 0; i < solves[solve].size(); ++i) {
        if (solves[solve][i] != solves.back()[i]) values[i] = steps_.value_in_file(solves[solve][i]);
      }
      file_.earlier_parameters.push_back(std::move(values));
    }
    for (const Expr value : simulations_.guess()) file_.guess.push_back(steps_.value_in_file(value));
  }

  ModFile& file_;
  Graph& graph_;
  const Simulations& simulations_;
  const Simulation& chosen_;
  const ReadOptions& options_;
  Workspace& workspace_;
  StepList& steps_;
  Refusals& refusals_;
  std::array<Exprs, 2> steady_state_;
};

}  // namespace

void complete_file(ModFile& file, const Simulation& chosen, const Simulations& simulations,
                   Workspace& workspace, const ReadOptions& options, Refusals& refusals) {
  FileCompleter(file, chosen, simulations, workspace, options, refusals).run();
}

}  // namespace episweep::dynare
