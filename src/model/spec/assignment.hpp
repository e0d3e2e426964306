// What is worked out for each scenario beside its model: parameters from other parameters before it is
// solved, and the user's own outcomes after. A derivative is one more of either.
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
  // If there are any, it is the solution's derivative that is wanted. These are the residuals' with the
  // unknowns moving as their guesses do, and `guesses` are those guesses' derivatives.
  Exprs changes = {};
  // As those of fsolve are. Its loops may chain thousands of operations, and such a function often has wild
  // roots far from its guess.
  bool is_from_program = false;
};

struct Assignment {
  // What a column that is no parameter must hold, or else the scenario is invalid.
  struct Check {
    Range range;
    int reason;
    std::string complaint;  // if it fails in every scenario
  };

  static Assignment from_formula(int column, Expr formula, std::string where, InputRanges::Origin origin);

  static Assignment from_steady_state(SteadyEquations equations, std::vector<int> columns, std::string where);

  std::vector<int> reads;
  std::vector<int> writes;
  Expr formula;                                   // if it is one,
  std::shared_ptr<const SteadyEquations> steady;  // or else this
  std::string where;
  InputRanges::Origin origin = InputRanges::Origin::model;
  std::optional<Check> check = {};
  bool may_be_fixed = false;  // by its bounds alone, though what it reads varies
};

struct Derivative {
  std::string of;
  std::string by;
  int column;
  std::uint64_t definition;   // differs if the same names would mean another derivative
  bool misses_jumps = false;  // that the parameter causes through a comparison

  std::string name() const { return "d_" + of + "_d_" + by; }
};

// The log-likelihood of one observed series, which fills a column as an outcome does.
struct SeriesLikelihood {
  kernels::SeriesTerms terms;
  std::vector<kernels::common::Observation> observations;
};

struct Formulas {
  Expr column(int index) const { return graph->symbol({symbol_kind::column, index}); }
  Expr path(int index) const { return graph->symbol({symbol_kind::path, index}, true); }
  Expr time() const { return graph->symbol({symbol_kind::time}, true); }
  // Where the condition is not false, so NaN raises it too. Elsewhere it clears that doubt.
  void raise_doubt(const Declaration& declared, const std::string& name, Expr condition);

  std::shared_ptr<Graph> graph = std::make_shared<Graph>();
  std::vector<Assignment> assignments;
  std::map<int, Expr> outcomes;  // by column; none uses another
  std::map<int, Expr> paths;     // likewise, for a search
  std::vector<SeriesLikelihood> likelihoods;
  int directions = 0;
  std::vector<Derivative> derivatives;
};

}  // namespace episweep
