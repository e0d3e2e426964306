// What a Dynare .mod file says, with its commands carried out on formulas in place of numbers. So all that
// follows from a parameter can be worked out again for each scenario.
#pragma once

#include <map>
#include <optional>

#include "expression/graph.hpp"
#include "expression/source.hpp"
#include "support/text.hpp"

namespace episweep::dynare {

namespace kind {
enum : int {
  endogenous,  // these two have a shift in time
  exogenous,
  parameter,  // its value when the model is solved
  result,     // of a step
  steady,     // an endogenous variable's steady_state(); with a shift of 1, an exogenous one's
  count
};
}

struct Declared {
  std::string name;
  std::string where;
  std::string long_name = {};
  std::string units = {};
};

struct ParameterValue {
  int result = -1;  // of its last assignment, if it has one
  int assignments = 0;
  std::string text;
  bool is_used = false;
};

struct Equation {
  Expr residual;    // the left side less the right
  Expr with_bound;  // the same, or with an mcp tag what is 0 where the pair holds
  std::string where;
  std::string tag;
  bool has_bound = false;

  // Such as "equation 3 ('budget', at my.mod:20)".
  std::string describe(std::size_t index) const;
};

// One value that the file works out, or all of a steady state's.
struct Step {
  enum class Type { formula, steady_state, steady_check };

  Type type;
  int first_result;
  std::string where;
  Exprs formulas;  // one; or the static equations, in the endogenous variables
  Exprs guesses = {};
  std::string complaint = {};  // if a check fails
};

struct Shock {
  int first;
  int last;
  Expr value;
  std::string where;
};

// A variable's values outside the periods that are solved for, and an exogenous one's within them.
struct Boundary {
  Expr initial;                 // before period 1, but for what `history` has
  std::map<int, Expr> history;  // by period, from 0 down
  Expr terminal;                // after the last period; an exogenous variable's from period 1 on
  std::vector<Shock> shocks;    // a later one overrides an earlier

  Expr in_past(int period) const { return history.contains(period) ? history.at(period) : initial; }
};

struct ModFile {
  std::shared_ptr<Graph> graph = std::make_shared<Graph>();
  std::array<std::vector<Declared>, 3> declared;    // by kind
  std::array<std::vector<Boundary>, 2> boundaries;  // likewise
  std::vector<ParameterValue> parameters;
  std::vector<Equation> equations;
  std::vector<Step> steps;
  int result_count = 0;
  std::optional<int> periods;
  Names notes;
};

// The text has its macros expanded. Whatever is not understood is refused, with its place. Where Dynare's
// versions differ it follows the one given, or else the newest, with a note.
ModFile read_mod_file(Source text, std::optional<int> dynare_version);

// Refuses a model whose equations cannot determine its variables.
void check_structure(const ModFile& file, const std::string& where);

// For each of some equations, which of as many variables it has. Gives each variable an equation of its own,
// or -1 for as few as can be.
std::vector<int> match_variables(const std::vector<std::vector<int>>& variables_in);

}  // namespace episweep::dynare
