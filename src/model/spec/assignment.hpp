// The formulas that are worked out for each scenario: parameters from other parameters before it is solved,
// and the user's own outcomes afterwards. A derivative is one more formula of either kind.
#pragma once

#include <map>
#include <memory>

#include "common/likelihood.hpp"
#include "expression/graph.hpp"
#include "spec/input_ranges.hpp"

namespace episweep {

// The symbols of a model's formulas.
namespace symbol_kind {
enum : int { column, path, time, unknown, count };
}

// A model's static equations, in the unknowns and in columns. Where they have many solutions, as an
// epidemic's compartments do, the last unknowns keep their guesses as far as they can.
struct SteadyEquations {
  Exprs residuals;
  std::vector<int> guesses;   // columns, by unknown
  std::vector<int> solution;  // likewise
  // If there are any, the derivative of the solution is wanted. These are then the residuals' derivatives
  // with the unknowns moving as their guesses do, and `guesses` holds the derivatives of those guesses.
  Exprs changes = {};
  // The equations come from a function that MATLAB's fsolve is given. Its loops may chain thousands of
  // operations, and such a function often has wild roots far from its guess.
  bool is_from_program = false;
};

struct Assignment {
  // What a column that is no parameter must hold, or else the scenario is invalid.
  struct Check {
    Range range;
    int reason;
    std::string complaint;  // for a check that fails in every scenario
  };

  static Assignment from_formula(int column, Expr formula, std::string where, InputRanges::Origin origin);

  static Assignment from_steady_state(SteadyEquations equations, std::vector<int> columns, std::string where);

  std::vector<int> reads;
  std::vector<int> writes;
  Expr formula;                                   // It has a formula,
  std::shared_ptr<const SteadyEquations> steady;  // or else these equations.
  std::string where;
  InputRanges::Origin origin = InputRanges::Origin::model;
  std::optional<Check> check = {};
  bool may_be_fixed = false;  // it counts as fixed if its bounds meet, though what it reads varies
};

// Returns the number that a formula stands for, given the values of the columns and the time.
double evaluate(Expr formula, const std::function<double(int column)>& value_of, double time = 0);

struct Derivative {
  std::string of;
  std::string by;
  int column;
  std::uint64_t definition;   // differs if the same names would mean another derivative
  bool misses_jumps = false;  // the parameter acts through a comparison, which the derivative misses

  std::string name() const { return "d_" + of + "_d_" + by; }
};

// The log-likelihood of one observed series, which fills a column as an outcome does.
struct SeriesLikelihood {
  kernels::SeriesTerms terms;
  std::vector<kernels::common::Observation> observations;
};

// A line of [exogenous], as a formula of the time, the parameters and, in a rule, the model's variables.
struct PolicyFormula {
  std::string name;
  Expr formula;
  Expr learnt_in;  // the period in which people learn of it, if that is given
  std::string where;
};

struct Formulas {
  Expr column(int index) const { return graph->symbol({symbol_kind::column, index}); }
  Expr path(int index) const { return graph->symbol({symbol_kind::path, index}, true); }
  Expr column(PathId) const = delete;
  Expr path(ColumnId) const = delete;
  Expr time() const { return graph->symbol({symbol_kind::time}, true); }
  // Raises the doubt wherever the condition is not false, which includes NaN, and clears it elsewhere.
  void raise_doubt(const Declaration& declared, const std::string& name, Expr condition);

  std::shared_ptr<Graph> graph = std::make_shared<Graph>();
  std::vector<Assignment> assignments;
  std::map<int, Expr> outcomes;  // by column; none uses another
  std::map<int, Expr> paths;     // by path; only a search has them
  std::map<int, Expr> policies;  // by path; a built-in model's solver reads these
  std::vector<SeriesLikelihood> likelihoods;
  int directions = 0;
  std::vector<Derivative> derivatives;
};

}  // namespace episweep
