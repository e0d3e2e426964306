// What a Dynare .mod file says, with its commands carried out on formulas in place of numbers. So all that
// follows from a parameter can be worked out again for each scenario.
#pragma once

#include <cmath>
#include <map>
#include <memory>
#include <optional>
#include <set>

#include "expression/graph.hpp"
#include "expression/source.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace episweep::dynare {

namespace kind {
enum : int {
  endogenous,  // this and the next have a shift in time
  exogenous,
  parameter,  // a parameter's value when the model is solved
  result,     // the result of a step
  steady,     // an endogenous variable's steady_state(); with a shift of 1, an exogenous one's
  unknown,    // an unknown of a step that finds a root
  now,        // the period in which people last learnt something
  helper,     // a variable that the reader adds, until the file is read
  rule,  // the sweep's formula for an exogenous variable, at the one of `rule_points` that its shift says
  not_known,  // a number that the reader cannot work out, until the file is read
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
  int result = -1;  // the result of the assignment that a sweep replaces, if there is one
  int ordinal = 0;  // that assignment's place among the name's, from 1
  std::string text;
  std::string question = {};  // what a sweep of the name must answer first
  bool is_used = false;
  bool is_declared = true;  // or else it is a number of the file's MATLAB
};

struct Equation {
  Expr residual;    // the left side less the right
  Expr with_bound;  // the residual, or with an mcp tag its complementarity function
  std::string where;
  std::string tag;
  bool has_bound = false;

  // Returns a text such as "equation 3 ('budget', at my.mod:20)".
  std::string describe(std::size_t index) const;
};

// A step works out one value, finds the unknowns of a root, or checks a condition that a scenario must meet.
struct Step {
  enum class Type { formula, steady_state, root, check };

  Type type;
  int first_result;
  std::string where;
  Exprs formulas;  // one formula, or the equations in the unknowns
  Exprs guesses = {};
  int reason = 0;  // the reason and the message for a scenario in which the step fails
  std::string complaint = {};

  bool has_unknowns() const { return !guesses.empty(); }
  std::size_t result_count() const { return has_unknowns() ? guesses.size() : 1; }
  Exprs formulas_and_guesses() const {
    Exprs all = formulas;
    all.insert(all.end(), guesses.begin(), guesses.end());
    return all;
  }
};

struct Shock {
  // `add` and `multiply` act on what was expected before the shock is learnt of. The last two belong to
  // mshocks, and are replaced when the simulation is set up.
  enum class Effect { level, add, multiply, times_terminal, times_initial };
  static constexpr int for_ever = 1'000'000'000;
  static constexpr int to_horizon = for_ever - 1;  // up to any horizon, but not past it

  int first;
  int last;
  Expr value;
  std::string where;
  int learnt_in = 1;
  Effect effect = Effect::level;
};

// Returns the value of a variable that would be `expected` without the shock.
inline Expr after_shock(Shock::Effect effect, Expr value, Expr expected) {
  if (effect == Shock::Effect::level) return value;
  return effect == Shock::Effect::add ? expected + value : expected * value;
}

// Returns these values as people expect them in that period.
inline Exprs as_expected_in(const Exprs& values, Expr period) {
  return substitute(values, *period.graph,
                    [&](Symbol symbol) { return symbol.kind == kind::now ? period : Expr{}; });
}

// Holds a variable's initial and terminal values, and an exogenous variable's shocks between them.
struct Boundary {
  Expr initial;                 // before period 1, but for what `history` has
  std::map<int, Expr> history;  // by period, from 0 down
  Expr terminal;                // after the last period; an exogenous variable's from period 1 on
  std::vector<Shock> shocks;    // a later one overrides an earlier

  Expr in_past(int period) const { return history.contains(period) ? history.at(period) : initial; }
};

// A typed end is a set of initial or terminal values that is a steady state, though no `steady` gave it.
struct TypedEnd {
  struct Numbers {
    double typed = 0;
    double steady = 0;

    // Returns the gap as a share of the typed value, or as it is if that value is 0 but for rounding.
    double gap() const { return (steady - typed) / (std::fabs(typed) < 1e-13 ? 1 : std::fabs(typed)); }
  };
  struct Value {
    int variable;
    int period;  // 1 stands for those after the horizon
    Expr typed;
    int unknown = 0;  // its place among the unknowns of the search
    Numbers in_file = {};
    bool is_at_rest = false;
  };

  std::vector<Value> values;
  Step search;  // for a scenario's steady state; it is not among the file's steps
};

struct ModFile {
  std::shared_ptr<Graph> graph = std::make_shared<Graph>();
  std::array<std::vector<Declared>, 3> declared;    // by kind
  std::array<std::vector<Boundary>, 2> boundaries;  // by kind
  int helpers = 0;                                  // the last endogenous variables, which the reader added
  std::vector<ParameterValue> parameters;
  std::vector<Equation> equations;
  std::vector<Step> steps;
  int result_count = 0;
  std::optional<int> periods;
  bool may_read_periods = false;  // whether the command `periods` has given them a name
  bool names_periods = false;     // whether MATLAB works them out from a number that has a name
  std::string horizon_question;   // what a sweep must answer if its horizon is not `periods`
  std::set<int> news;             // the periods after the first in which people learn something
  // The file may offer two ways to the solution. One is a homotopy: the parameters of some earlier solves,
  // with NaN where they were the same as in the last. The other is a guess, as [period][variable].
  std::vector<std::vector<double>> earlier_parameters;
  std::vector<double> guess;
  // By exogenous variable, these results stand for the value of the sweep's formula after the horizon, and
  // for its learnt_in. Their steps hold the file's values.
  std::map<int, int> path_ends;
  std::map<int, int> path_news;
  std::map<int, Expr> rule_ends;                  // the terminal values of those that follow a rule
  std::vector<std::array<Exprs, 2>> rule_points;  // the variables' values in a steady state's search, by kind
  std::vector<TypedEnd> typed_ends;               // which a sweep must not move unasked
  std::string version_dependence;                 // the first statement that Dynare 5 and 6 treat differently
  Names readings;   // the choices by which the same text could pose another problem, for the model's digest
  Names questions;  // what every sweep must answer
  Names warnings;   // what the file's author may not have meant
  Names notes;      // what is skipped or loaded
  // With ramsey_model, the first so many equations are the constraints, and the rest are the conditions.
  int planner_constraints = 0;
  std::optional<Expr> planner_discount;  // there is none without a planner

  Exprs equations_with_bounds() const {
    Exprs all;
    for (const Equation& equation : equations) all.push_back(equation.with_bound);
    return all;
  }
};

// Lists the names to which a sweep gives values. They may decide which of the file's statements run.
struct GivenNames {
  std::map<std::string, std::optional<double>> values;  // with the value, if all scenarios have the same
  std::set<std::string> used;                           // the names that the sweep's formulas read
  bool may_have_more = false;                           // whether a table may give further names
  std::set<std::string> differentiated = {};            // the names by which it takes derivatives
};

// Describes one line of [exogenous].
struct GivenPath {
  std::string name;
  bool is_surprise = false;
  std::set<std::string> words = {};  // the names in its formula
  std::set<std::string> led = {};    // those of them that have a lead
};

enum class Ends { steady, file };
// Says which of a name's assignments a sweep replaces.
enum class Replaces { first, last, all };

struct ReadOptions {
  std::optional<int> dynare_version;
  std::optional<int> simulation;  // which solve, from 1
  std::string simulation_where;
  GivenNames given;
  std::size_t most_steps = limits::matlab_steps;  // a fuzzer allows fewer
  std::string stem;                               // the file's name without its folder and its ending
  std::vector<GivenPath> paths = {};
  // These are the sweep's answers to the reader's questions. An `assignment` under "" holds for all names.
  std::optional<Ends> ends = {};
  std::string ends_where = {};
  std::optional<bool> lmmcp = {};
  std::map<std::string, Replaces> assignment = {};
  bool keeps_periods = false;  // whether the file keeps its periods at any horizon
  // Wherever the file sets its periods to `from`, or to any number if that is empty, they become `to`.
  struct PeriodsEdit {
    std::optional<int> from;
    int to;
  };
  std::optional<PeriodsEdit> edit = {};

  std::optional<Replaces> assignment_of(const std::string& name) const {
    for (const std::string& key : {name, name + "_", std::string()}) {
      if (assignment.contains(key)) return assignment.at(key);
    }
    return std::nullopt;
  }
};

class Companions;

// Reads a text whose macros are expanded. All that could matter and is not understood is refused in one
// error. If Dynare's versions differ on the file and none is given, the result holds a question.
ModFile read_mod_file(Source text, const ReadOptions& options, Companions& companions);
// Reads the file as if its periods were the sweep's horizon. A large file's reading is cached on disk.
ModFile read_for_horizon(const Source& text, const ReadOptions& options, Companions& companions);

// Refuses a model whose equations cannot determine its variables.
void check_structure(const ModFile& file, const std::string& where);

// Finds a maximum matching of n equations to n variables, given the variables in each equation. Returns each
// variable's equation, or -1 if it is unmatched.
std::vector<int> match_variables(const std::vector<std::vector<int>>& variables_in);

}  // namespace episweep::dynare
