#include "equations/canonical_form.hpp"

#include <utility>

#include "equations/blocks.hpp"
#include "equations/ramsey_curvature.hpp"
#include "equations/rounded_kinks.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace episweep::codegen {
namespace {

// In the formulas' graph, a sum over time that the objective is a function of.
constexpr int sum_kind = symbol_kind::count + 1;
constexpr int now_kind = symbol_kind::count + 2;
constexpr int level_kind = symbol_kind::count + 3;

class Canonicaliser {
 public:
  Canonicaliser(const dynare::ModFile& file, const Formulas& formulas, const Additions& additions)
      : file_(file),
        formulas_(formulas),
        additions_(additions),
        declared_(static_cast<int>(file.equations.size()) - file.helpers) {}

  CanonicalForm make() {
    Exprs equations;
    for (const dynare::Equation& equation : file_.equations) equations.push_back(equation.with_bound);
    list_variables(equations);
    add_boundaries();
    add_news();
    Exprs own_exogenous;
    for (const int index : additions_.exogenous_order) {
      own_exogenous.push_back(shocked(index, formulas_.time()));
      system_.exogenous.push_back(import_formula(replaced(index, own_exogenous.back(), formulas_.time())));
      explain_inputs(system_.exogenous.back(),
                     "the path of " + file_.declared[dynare::kind::exogenous][index].name);
    }
    for (int index = 0; index < levels(); ++index) {
      own_exogenous.push_back(formula_graph().constant(0));
      system_.exogenous.push_back(system_.graph->constant(0));
    }
    system_.residuals =
        import(equations, additions_.to_formula, [&](Symbol symbol) { return value_of(symbol); });
    for (std::size_t index = 0; index < equations.size(); ++index)
      explain_inputs(system_.residuals[index], file_.equations[index].describe(index));
    std::optional<PlannersEquations> planners;
    if (file_.planner_discount)
      planners = {system_.residuals, import({*file_.planner_discount}, additions_.to_formula, {})[0],
                  [this](Symbol symbol) { return value_of(symbol); }};
    for (std::size_t index = equations.size(); index < variables_.size(); ++index) {
      const Symbol variable = variables_[index];
      system_.residuals.push_back(system_.symbol(cell::value, static_cast<int>(index)) -
                                  (has_rule(variable) ? follow_rule(variable.index) : value_of(variable)));
    }
    if (additions_.problem) add_problem(*additions_.problem);
    system_.sizes = {.variables = static_cast<int>(variables_.size()),
                     .declared = declared_,
                     .exogenous = static_cast<int>(system_.exogenous.size()),
                     .inputs = static_cast<int>(inputs_.size()),
                     .controls = additions_.controls,
                     .news = static_cast<int>(news_.size()),
                     .are_given = additions_.controls > 0 ? 1 : 0};
    if (additions_.problem) size_problem(*additions_.problem);
    put_in_order_of_blocks();
    if (planners && !additions_.problem) add_ramsey_curvature(system_, file_, *planners);
    for (int path = 0; path < declared_ + std::ssize(additions_.exogenous_order); ++path) {
      const int place = place_of(symbol_for_path(path));
      system_.path_places.push_back(place < system_.sizes.variables ? system_.places[place] : place);
    }
    return {std::move(system_), std::move(inputs_), own_exogenous, own_inputs_};
  }

 private:
  Graph& formula_graph() const { return *formulas_.graph; }
  Expr horizon() const { return formulas_.column(additions_.horizon_column); }
  // A search across draws has levels of its own, on the host.
  int levels() const {
    const std::optional<ControlProblem>& problem = additions_.problem;
    return problem && !problem->is_for_trials ? static_cast<int>(problem->lowest.size()) : 0;
  }

  // The first inputs are each variable's initial value, and then each one's terminal value.
  void put_in_order_of_blocks() {
    const auto count = static_cast<int>(variables_.size());
    std::vector<bool> ends_at_zero;
    for (const Expr terminal : terminals_) ends_at_zero.push_back(terminal.is(0));
    divide_into_blocks(system_, ends_at_zero);
    const auto moved = [&](int input) {
      return input < 2 * count ? input - input % count + system_.places[input % count] : input;
    };
    const std::vector<CanonicalForm::Input> inputs = inputs_;
    for (int input = 0; input < 2 * count; ++input) inputs_[moved(input)] = inputs[input];
    for (const auto& [input, formula] : std::exchange(own_inputs_, {})) own_inputs_[moved(input)] = formula;
    const Exprs terminals = system_.terminals;
    for (int index = 0; index < std::ssize(terminals); ++index)
      system_.terminals[moved(index)] = terminals[index];
  }

  // Returns the variable whose lead or lag of one period is this.
  static Symbol one_nearer(Symbol symbol) {
    return {symbol.kind, symbol.index, symbol.shift - (symbol.shift > 0 ? 1 : -1)};
  }

  void list_variables(const Exprs& equations) {
    const auto add = [&](Symbol symbol) {
      if (places_.try_emplace(symbol, variables_.size()).second) variables_.push_back(symbol);
    };
    for (int index = 0; index < std::ssize(equations); ++index) add({dynare::kind::endogenous, index});
    std::vector<Symbol> used = symbols_in(equations);
    for (const auto& [exogenous, rule] : additions_.rules) {
      add({dynare::kind::exogenous, exogenous});
      for (const Symbol& symbol : symbols_in(rule)) {
        if (symbol.kind == symbol_kind::path) used.push_back(symbol_for_path(symbol.index, symbol.shift));
      }
    }
    for (Symbol symbol : used) {
      while (symbol.kind <= dynare::kind::exogenous && symbol.shift != 0) add(symbol = one_nearer(symbol));
    }
    if (variables_.size() > limits::model_variables)
      refuse(file_.equations[0].where,
             "with one for each period of a longer lead or lag, the model has {} variables, and the limit "
             "is {}",
             variables_.size(), limits::model_variables);
  }

  Expr value_of(Symbol symbol) const {
    if (symbol.kind == dynare::kind::now) return system_.symbol(cell::now);
    if (symbol.shift != 0)
      return system_.symbol(cell::value, places_.at(one_nearer(symbol)), symbol.shift > 0 ? 1 : -1);
    const int place = place_of(symbol);
    // One that is never shocked, such as a tax of 0, drops out of the code.
    if (const auto given = place - std::ssize(variables_);
        given >= additions_.controls && system_.exogenous[given].is_constant())
      return system_.exogenous[given];
    return system_.symbol(cell::value, place);
  }

  Symbol symbol_for_path(int path, int shift = 0) const {
    if (path < declared_) return {dynare::kind::endogenous, path, shift};
    return {dynare::kind::exogenous, additions_.exogenous_order.at(path - declared_), shift};
  }
  int place_among_exogenous(int exogenous) const {
    return static_cast<int>(std::ranges::find(additions_.exogenous_order, exogenous) -
                            additions_.exogenous_order.begin());
  }
  // Returns the place in a row of a symbol that has no shift.
  int place_of(Symbol symbol) const {
    if (symbol.kind == dynare::kind::endogenous || has_rule(symbol)) return places_.at(symbol);
    return static_cast<int>(variables_.size()) + place_among_exogenous(symbol.index);
  }

  bool has_rule(Symbol symbol) const {
    return symbol.kind == dynare::kind::exogenous && symbol.shift == 0 &&
           additions_.rules.contains(symbol.index);
  }

  // The file's own scenario has the file's path instead, and a hard one is reached by mixing the two.
  Expr follow_rule(int exogenous) {
    Graph& graph = *system_.graph;
    own_inputs_[static_cast<int>(inputs_.size())] = formula_graph().constant(0);
    inputs_.push_back({formula_graph().constant(1), "a rule's share"});
    Expr share = system_.symbol(cell::input, static_cast<int>(inputs_.size()) - 1);
    if (additions_.learnt_in.contains(exogenous))
      share = share * import_formula(is_learnt(additions_.learnt_in.at(exogenous)));
    const Expr rule = import_formula(additions_.rules.at(exogenous));
    explain_inputs(rule, "the rule for " + file_.declared[dynare::kind::exogenous][exogenous].name);
    const Expr files_path =
        system_.symbol(cell::value, static_cast<int>(variables_.size()) + place_among_exogenous(exogenous));
    return share * select(share, rule, graph.constant(0)) + (graph.constant(1) - share) * files_path;
  }

  Expr shocked(int exogenous, Expr time) const {
    Graph& graph = formula_graph();
    const dynare::Boundary& boundary = file_.boundaries[dynare::kind::exogenous][exogenous];
    Expr value = additions_.to_formula(boundary.terminal);
    Expr expected = value;
    int learnt = 1;
    for (const dynare::Shock& shock : boundary.shocks) {
      if (std::exchange(learnt, shock.learnt_in) != shock.learnt_in || learnt == 1) expected = value;
      const Expr first = graph.constant(shock.first);
      Expr within = shock.first == shock.last ? graph.make(Op::equal, time, first)
                                              : graph.make(Op::less_equal, first, time);
      const Expr last = shock.last == dynare::Shock::to_horizon ? horizon() : graph.constant(shock.last);
      if (shock.first != shock.last && shock.last != dynare::Shock::for_ever)
        within = within * graph.make(Op::less_equal, time, last);
      if (shock.learnt_in > 1) within = within * is_learnt(graph.constant(shock.learnt_in));
      value = select(within, dynare::after_shock(shock.effect, additions_.to_formula(shock.value), expected),
                     value);
    }
    return value;
  }

  Expr is_learnt(Expr period) const {
    return formula_graph().make(Op::less_equal, period, last_news(formulas_));
  }

  // Returns the sweep's path at that time, once it is learnt of, in place of the file's.
  Expr replaced(int exogenous, Expr files_path, Expr time) const {
    if (!additions_.exogenous.contains(exogenous)) return files_path;
    const Expr path = substitute(additions_.exogenous.at(exogenous), formula_graph(), [&](Symbol symbol) {
      return symbol.kind == symbol_kind::time ? time : Expr{};
    });
    return additions_.learnt_in.contains(exogenous)
               ? select(is_learnt(additions_.learnt_in.at(exogenous)), path, files_path)
               : path;
  }

  // Where no news is left within the horizon, the next is the last again.
  void add_news() {
    Graph& graph = formula_graph();
    for (const int period : file_.news) news_.push_back(graph.constant(period));
    for (const auto& [exogenous, period] : additions_.learnt_in) {
      if (std::ranges::count(news_, period) > 0) continue;
      news_.push_back(period);
      const Expr is_period = graph.make(Op::less_equal, graph.constant(1), period) *
                             graph.make(Op::equal, graph.make(Op::floor, period), period);
      inputs_.push_back({select(is_period, graph.constant(0), graph.constant(not_a_number)),
                         "learnt_in, which must be a whole period from 1,"});
    }
    if (news_.empty()) return;
    if (additions_.problem)
      refuse(additions_.problem->where,
             "[optimise] chooses a path that is known from the start, so the model can have no surprises. "
             "Remove learnt_in from [exogenous] and from the file");
    const Expr now = last_news(formulas_);
    Expr next = horizon() + graph.constant(1);
    for (const Expr period : news_)
      next = select(graph.make(Op::less, now, period), graph.make(Op::min, next, period), next);
    system_.next_news = {import_formula(select(graph.make(Op::less_equal, next, horizon()), next, now))};
    for (const Expr terminal : terminals_) system_.terminals.push_back(import_formula(terminal));
  }

  bool has_lead(int exogenous) const {
    return std::ranges::any_of(file_.equations, [&](const dynare::Equation& equation) {
      return std::ranges::any_of(symbols_in(equation.with_bound), [&](const Symbol& symbol) {
        return symbol.kind == dynare::kind::exogenous && symbol.index == exogenous && symbol.shift > 0;
      });
    });
  }

  // An input that several formulas share is blamed on the first.
  void explain_inputs(Expr formula, const std::string& meaning) {
    for (const Symbol& symbol : symbols_in(formula)) {
      if (symbol.kind == cell::input && inputs_[symbol.index].meaning.empty())
        inputs_[symbol.index].meaning = "a part of " + meaning;
    }
  }

  void add_boundaries() {
    const auto name_of = [&](Symbol variable) {
      return file_.declared.at(variable.kind)[variable.index].name;
    };
    for (const Symbol variable : variables_)
      inputs_.push_back({additions_.to_formula(file_.boundaries.at(variable.kind)[variable.index].in_past(
                             std::min(variable.shift, 0))),
                         "the initial value of " + name_of(variable)});
    for (const Symbol variable : variables_) {
      const Expr time = horizon() + formula_graph().constant(1 + std::max(variable.shift, 0));
      const bool is_exogenous = variable.kind == dynare::kind::exogenous;
      Expr terminal =
          is_exogenous ? shocked(variable.index, time)
                       : additions_.to_formula(file_.boundaries.at(variable.kind)[variable.index].terminal);
      // A sweep's formula goes on past the horizon, for a lead to see.
      if (is_exogenous && additions_.exogenous.contains(variable.index) && has_lead(variable.index)) {
        own_inputs_[static_cast<int>(inputs_.size())] = terminal;
        terminal = replaced(variable.index, terminal, time);
      }
      if (is_exogenous && additions_.rules.contains(variable.index) &&
          file_.rule_ends.contains(variable.index))
        terminal = additions_.to_formula(file_.rule_ends.at(variable.index));
      terminals_.push_back(terminal);
      const Expr at_first = substitute(terminal, formula_graph(), [&](Symbol symbol) {
        return symbol.kind == now_kind ? formula_graph().constant(1) : Expr{};
      });
      inputs_.push_back({at_first, "the terminal value of " + name_of(variable)});
    }
    if (additions_.problem) add_choices(*additions_.problem);
  }

  // A level is one number for the whole horizon.
  void add_choices(const ControlProblem& problem) {
    const auto number = [&](double value) { return formula_graph().constant(value); };
    std::vector<ControlProblem::Choice> choices = problem.choices;
    choices.insert(choices.end(), levels(), {{-infinity, infinity}, number(1), number(infinity), infinity});
    for (int index = 0; index < std::ssize(choices); ++index) {
      const auto& [bounds, first_period, last_period, every] = choices[index];
      for (const Expr input :
           {number(bounds.low), number(bounds.high), first_period, last_period, number(every)})
        inputs_.push_back({input, "a control's periods"});
      if (every > 1 && !problem.is_for_trials) system_.held.push_back(index);
    }
    inputs_.push_back({problem.learnt_in, "learnt_in"});
  }

  Exprs import(const Exprs& roots, const std::function<Expr(Expr)>& to_formula, const Replace& timed_symbol) {
    const std::unordered_set<int> largest = used_over_time(roots);
    return rewrite(roots, *system_.graph, [&](Expr part, const std::array<Expr, 3>& operands) -> Expr {
      const Node node = part.node();
      if (node.op == Op::constant) return {};
      if (node.timed == 0)
        return largest.contains(part.id) ? input_for(to_formula(part)) : system_.graph->constant(0);
      if (node.op == Op::symbol) return timed_symbol(node.symbol);
      if (node.op == Op::multiply) return operands[0] * operands[1];
      // An equation then shares its reciprocals with its derivatives.
      return node.op == Op::divide ? operands[0] / operands[1] : Expr{};
    });
  }

  Expr input_for(Expr formula) {
    const auto [entry, is_new] = input_places_.try_emplace(formula.id, inputs_.size());
    if (is_new) inputs_.push_back({formula, ""});
    return system_.symbol(cell::input, entry->second);
  }

  Expr import_formula(Expr formula) {
    return import(
        {formula}, [](Expr same) { return same; },
        [&](Symbol symbol) {
          if (symbol.kind == sum_kind) return system_.symbol(cell::sum, symbol.index);
          if (symbol.kind == symbol_kind::time) return system_.symbol(cell::time);
          if (symbol.kind == now_kind) return system_.symbol(cell::now);
          if (symbol.kind != level_kind) return value_of(symbol_for_path(symbol.index, symbol.shift));
          return system_.symbol(
              cell::value,
              static_cast<int>(variables_.size() + additions_.exogenous_order.size()) + symbol.index);
        })[0];
  }

  // Every function of a path that is linear in it is a sum with weights.
  Expr sum_for(Op op, Expr path, Expr time) {
    Graph& graph = formula_graph();
    if (op == Op::first || op == Op::last) time = op == Op::first ? graph.constant(1) : horizon();
    Expr term = op == Op::mean ? path / horizon() : path;
    if (op != Op::sum && op != Op::mean)
      term = select(graph.make(Op::equal, formulas_.time(), time), path, graph.constant(0));
    if (op == Op::at) {
      // As an outcome, a value at a date outside the horizon is no number. It is not 0.
      const Expr is_period = graph.make(Op::less_equal, graph.constant(1), time) *
                             graph.make(Op::less_equal, time, horizon()) *
                             graph.make(Op::equal, graph.make(Op::floor, time), time);
      inputs_.push_back({select(is_period, time, graph.constant(not_a_number)),
                         "[optimise], which needs a period outside the horizon,"});
    }
    const Expr imported = import_formula(term);
    explain_inputs(imported, "[optimise]");
    const auto place = std::ranges::find(system_.terms, imported) - system_.terms.begin();
    if (place == std::ssize(system_.terms)) system_.terms.push_back(imported);
    return graph.symbol({sum_kind, static_cast<int>(place)}, true);
  }

  void add_final(Expr number) {
    const Expr of_sums =
        rewrite({&number, 1}, formula_graph(), [&](Expr part, const std::array<Expr, 3>& operands) -> Expr {
          const Node node = part.node();
          return is_reduction(node.op) ? sum_for(node.op, operands[0], operands[1]) : Expr{};
        })[0];
    system_.finals.push_back(import_formula(of_sums));
  }

  // A path's lowest value becomes a level, which a path row keeps below that path.
  void add_problem(const ControlProblem& problem) {
    Graph& graph = formula_graph();
    Expr cost = -problem.objective;
    for (int index = 0; index < std::ssize(problem.lowest); ++index) {
      const Expr level = index < levels() ? graph.symbol({level_kind, index}, true) : graph.constant(0);
      if (index < levels()) cost = cost - graph.make(Op::first, level);
      system_.path_gaps.push_back(import_formula(level - problem.lowest[index]));
    }
    add_final(cost);
    for (const Expr gap : problem.gaps)
      gap.node().timed != 0 ? system_.path_gaps.push_back(import_formula(gap)) : add_final(gap);
    for (const Exprs* formulas : {&system_.finals, &system_.path_gaps}) {
      for (const Expr formula : *formulas) explain_inputs(formula, "[optimise]");
    }
    system_.horizon = {import_formula(horizon())};
  }

  void size_problem(const ControlProblem& problem) {
    kernels::perfect_foresight::Sizes& sizes = system_.sizes;
    sizes.are_given = problem.is_for_trials ? 1 : 0;
    sizes.sums = static_cast<int>(system_.terms.size());
    sizes.period_model.choices = additions_.controls + levels();
    sizes.period_model.path_rows = static_cast<int>(system_.path_gaps.size());
    sizes.period_model.final_rows = static_cast<int>(system_.finals.size()) - 1;
    round_kinks(system_);
  }

  const dynare::ModFile& file_;
  const Formulas& formulas_;
  const Additions& additions_;
  int declared_;
  std::vector<Symbol> variables_;  // the file's that each is equal to
  std::map<Symbol, int> places_;
  std::map<int, int> input_places_;
  std::map<int, Expr> own_inputs_;
  Exprs news_;       // their periods
  Exprs terminals_;  // as people expect them
  System system_;
  std::vector<CanonicalForm::Input> inputs_;
};

}  // namespace

Expr last_news(const Formulas& formulas) { return formulas.graph->symbol({now_kind}, true); }

Conditions conditions_of(const CanonicalForm& form, const std::vector<double>& inputs,
                         const std::vector<double>& values) {
  Conditions conditions{inputs, {}};
  Graph numbers;
  const auto in_period = [&](int t) {
    return [&, t](Symbol symbol) {
      if (symbol.kind == symbol_kind::column) return numbers.constant(values[symbol.index]);
      return numbers.constant(symbol.kind == symbol_kind::time ? t : 1);
    };
  };
  for (const auto& [input, formula] : form.own_inputs)
    conditions.inputs[input] = substitute(formula, numbers, in_period(0)).node().value;
  for (int t = 1; t <= form.system.usual_periods; ++t) {
    for (const Expr value : substitute(form.own_exogenous, numbers, in_period(t)))
      conditions.exogenous.push_back(value.node().value);
  }
  return conditions;
}

CanonicalForm make_canonical(const dynare::ModFile& file, const Formulas& formulas,
                             const Additions& additions) {
  return Canonicaliser(file, formulas, additions).make();
}

}  // namespace episweep::codegen
