#include "dynare/comparison.hpp"

#include <bit>

#include "dynare/step_values.hpp"
#include "support/random.hpp"

namespace episweep::dynare {
namespace {

// Returns the variables of either reading's equations, each with its lead or lag.
std::set<Symbol> variables_of(const ModFile& first, const ModFile& second) {
  std::set<Symbol> variables;
  for (const ModFile* file : {&first, &second}) {
    for (const Symbol& symbol : symbols_in(file->equations_with_bounds())) {
      if (symbol.kind <= kind::exogenous) variables.insert(symbol);
    }
  }
  return variables;
}

// Appends an exogenous variable's value in each period that the equations read, and what people expected
// before each surprise.
void append_path(const Boundary& boundary, int horizon, int lead, Exprs& formulas) {
  Exprs path(horizon + lead, boundary.terminal);
  for (const Shock& shock : boundary.shocks) {
    const int last = shock.last == Shock::to_horizon ? horizon : std::min(shock.last, horizon + lead);
    for (int period = shock.first; period <= last; ++period) {
      if (shock.learnt_in > 1) formulas.push_back(path[period - 1]);
      path[period - 1] = after_shock(shock.effect, shock.value, path[period - 1]);
    }
  }
  formulas.insert(formulas.end(), path.begin(), path.end());
}

// Returns all that decides the solution: the equations, the initial and terminal values that they read, and
// the exogenous paths.
Exprs formulas_of_problem(const ModFile& file, const std::set<Symbol>& variables, int horizon) {
  Exprs formulas = file.equations_with_bounds();
  std::vector<int> leads(file.boundaries[kind::exogenous].size());
  for (const Symbol& variable : variables) {
    const Boundary& boundary = file.boundaries.at(variable.kind)[variable.index];
    for (int period = 0; period > variable.shift; --period) formulas.push_back(boundary.in_past(period));
    if (variable.kind == kind::exogenous) {
      leads[variable.index] = std::max(leads[variable.index], variable.shift);
    } else if (variable.shift > 0) {
      formulas.push_back(boundary.terminal);
    }
  }
  for (std::size_t i = 0; i < leads.size(); ++i)
    append_path(file.boundaries[kind::exogenous][i], horizon, leads[i], formulas);
  return formulas;
}

// Hashes a file's formulas by their form, so that a formula has the same hash in every reading. A step's
// result counts as the formulas of that step, since each reading numbers its results differently.
class FormulaHashes {
 public:
  explicit FormulaHashes(const ModFile& file) : file_(file), results_(file.result_count) {
    std::map<int, std::uint64_t> parameters;
    for (std::size_t i = 0; i < file.parameters.size(); ++i) parameters[file.parameters[i].result] = i + 1;
    for (const Step& step : file.steps) {
      std::uint64_t hash = parameters[step.first_result];
      for (const Expr formula : step.formulas_and_guesses()) hash = random_bits(hash, of(formula));
      for (std::size_t i = 0; i < step.result_count(); ++i)
        results_[step.first_result + i] = random_bits(hash, i);
    }
  }

  // Returns the hashes of the file's steps, in no order of the file's, and then those of these formulas.
  std::vector<std::uint64_t> of_steps_and(const Exprs& formulas) {
    std::set<std::uint64_t> steps;
    for (const Step& step : file_.steps) steps.insert(results_[step.first_result]);
    std::vector<std::uint64_t> hashes(steps.begin(), steps.end());
    for (const Expr formula : formulas) hashes.push_back(of(formula));
    return hashes;
  }

 private:
  // It keeps a list in place of recursing, since a loop in the file can make a chain of any length.
  std::uint64_t of(Expr formula) {
    for (std::vector<int> open{formula.id}; !open.empty();) {
      const int id = open.back();
      const Node& node = file_.graph->nodes()[id];
      for (const int operand : node.operands) {
        if (!nodes_.contains(operand)) open.push_back(operand);
      }
      if (open.back() != id) continue;
      nodes_[id] = of_node(node);
      open.pop_back();
    }
    return nodes_.at(formula.id);
  }

  std::uint64_t of_node(const Node& node) const {
    if (node.op == Op::constant) return random_bits(0, std::bit_cast<std::uint64_t>(node.value));
    const Symbol& symbol = node.symbol;
    if (node.op == Op::symbol && symbol.kind == kind::result)
      return symbol.index < std::ssize(results_) ? results_[symbol.index] : 0;
    if (node.op == Op::symbol)
      return random_bits(random_bits(random_bits(1, symbol.kind), symbol.index), symbol.shift);
    auto hash = static_cast<std::uint64_t>(node.op);
    if (node.op == Op::add || node.op == Op::multiply)
      return random_bits(hash, nodes_.at(node.operands[0]) + nodes_.at(node.operands[1]));
    for (const int operand : node.operands) hash = random_bits(hash, nodes_.at(operand));
    return hash;
  }

  const ModFile& file_;
  std::vector<std::uint64_t> results_;
  std::unordered_map<int, std::uint64_t> nodes_{{-1, 0}};
};

// Whatever the sweep varies is moved a little from its value in the file, by `nudge`.
void give_sweeps_values(const ModFile& file, const GivenNames& given, double nudge, StepValues& in_file,
                        StepValues& values) {
  const auto move = [&](Symbol symbol) {
    const double value = in_file.value_of(file.graph->symbol(symbol));
    values.give(symbol, std::isnan(value) ? 0.5 + nudge : value + nudge * (value == 0 ? 1 : value));
  };
  std::vector<std::pair<Symbol, Expr>> assigned;
  for (int index = 0; index < std::ssize(file.parameters); ++index) {
    const int result = file.parameters[index].result;
    const Symbol symbol = result < 0 ? Symbol{kind::parameter, index} : Symbol{kind::result, result};
    if (result >= 0) assigned.emplace_back(Symbol{kind::parameter, index}, file.graph->symbol(symbol));
    const std::string& name = file.declared[kind::parameter][index].name;
    const auto found = given.values.find(given.values.contains(name + "_") ? name + "_" : name);
    const bool is_plain = result < 0 || values.formula_of(result).is_constant();
    if (found != given.values.end() && found->second) {
      values.give(symbol, *found->second);
    } else if (found != given.values.end() || given.differentiated.contains(name) ||
               (given.may_have_more && is_plain)) {
      move(symbol);
    }
  }
  for (const auto& [exogenous, result] : file.path_ends) move({kind::result, result});
  for (const auto& [parameter, result] : assigned) values.give(parameter, values.value_of(result));
}

// Returns a period after the file's horizon and after all of its shocks that end.
int period_after_shocks(const ModFile& file) {
  int last = file.periods.value_or(0);
  for (const Boundary& boundary : file.boundaries[kind::exogenous]) {
    for (const Shock& shock : boundary.shocks)
      last = std::max(last, shock.last <= limits::periods ? shock.last : 0);
  }
  return last + 1;
}

// The equations count by their errors at an arbitrary point.
std::vector<double> numbers_of_problem(const ModFile& file, const std::set<Symbol>& variables,
                                       const GivenNames& given, double nudge) {
  std::vector<int> step_of(file.result_count);
  for (int place = 0; place < std::ssize(file.steps); ++place) {
    const Step& step = file.steps[place];
    std::fill_n(step_of.begin() + step.first_result, step.result_count(), place);
  }
  StepValues in_file(file.steps, step_of);
  StepValues values(file.steps, step_of);
  give_sweeps_values(file, given, nudge, in_file, values);
  values.give({kind::now}, nudge == 0 ? 1 : limits::periods);
  double share = 0;
  for (const Symbol& variable : variables) values.give(variable, 0.5 + 0.4 * std::fmod(share += 0.618, 1));
  std::vector<double> numbers;
  for (const Expr formula : formulas_of_problem(file, variables, period_after_shocks(file)))
    numbers.push_back(values.value_of(formula));
  return numbers;
}

}  // namespace

bool have_same_formulas(const ModFile& first, const ModFile& second, int horizon) {
  const std::set<Symbol> variables = variables_of(first, second);
  const auto hashes = [&](const ModFile& file) {
    return FormulaHashes(file).of_steps_and(formulas_of_problem(file, variables, horizon));
  };
  return hashes(first) == hashes(second);
}

bool have_same_numbers(const ModFile& first, const ModFile& second, const GivenNames& given) {
  const std::set<Symbol> variables = variables_of(first, second);
  const auto is_same = [](double a, double b) {
    return is_same_number(a, b) || std::fabs(a - b) <= 1e-14 + 1e-10 * std::min(std::fabs(a), std::fabs(b));
  };
  return std::ranges::all_of(std::array{0.0, 1e-3}, [&](double nudge) {
    return std::ranges::equal(numbers_of_problem(first, variables, given, nudge),
                              numbers_of_problem(second, variables, given, nudge), is_same);
  });
}

}  // namespace episweep::dynare
