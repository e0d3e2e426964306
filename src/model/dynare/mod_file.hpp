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
  endogenous,  // these two have a shift in time
  exogenous,
  parameter,  // its value when the model is solved
  result,     // of a step
  steady,     // an endogenous variable's steady_state(); with a shift of 1, an exogenous one's
  unknown,    // of a step that finds a root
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
  int result = -1;  // of the assignment that a sweep replaces, if it has one
  int ordinal = 0;  // of that assignment among the name's, from 1
  std::string text;
  std::string question = {};  // that a sweep of it must first answer
  bool is_used = false;
  bool is_declared = true;  // or else it is a number of the file's MATLAB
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

// One value that the file works out, all of a root's, or a condition that a scenario must meet.
struct Step {
  enum class Type { formula, steady_state, root, check };

  Type type;
  int first_result;
  std::string where;
  Exprs formulas;  // one; or the equations, in the unknowns
  Exprs guesses = {};
  int reason = 0;  // these two are for where it fails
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
  // `add` and `multiply` act on what was expected before the period in which it is learnt. The last two are
  // those of mshocks, until the simulation is set up.
  enum class Effect { level, add, multiply, times_terminal, times_initial };
  static constexpr int for_ever = 1'000'000'000;
  static constexpr int to_horizon = for_ever - 1;  // whatever that is, but not past it

  int first;
  int last;
  Expr value;
  std::string where;
  int learnt_in = 1;
  Effect effect = Effect::level;
};

// What a variable that would be `expected` becomes.
inline Expr after_shock(Shock::Effect effect, Expr value, Expr expected) {
  if (effect == Shock::Effect::level) return value;
  return effect == Shock::Effect::add ? expected + value : expected * value;
}

// Returns these values as people expect them in that period.
inline Exprs as_expected_in(const Exprs& values, Expr period) {
  return substitute(values, *period.graph,
                    [&](Symbol symbol) { return symbol.kind == kind::now ? period : Expr{}; });
}

// A variable's values outside the periods that are solved for, and an exogenous one's within them.
struct Boundary {
  Expr initial;                 // before period 1, but for what `history` has
  std::map<int, Expr> history;  // by period, from 0 down
  Expr terminal;                // after the last period; an exogenous variable's from period 1 on
  std::vector<Shock> shocks;    // a later one overrides an earlier

  Expr in_past(int period) const { return history.contains(period) ? history.at(period) : initial; }
};

// Initial or terminal values that are at rest in the file's own scenario, though no `steady` gave them.
struct TypedEnd {
  struct Numbers {
    double typed = 0;
    double steady = 0;

    // As a share of the typed value, unless that is 0 but for rounding.
    double gap() const { return (steady - typed) / (std::fabs(typed) < 1e-13 ? 1 : std::fabs(typed)); }
  };
  struct Value {
    int variable;
    int period;  // 1 stands for those after the horizon
    Expr typed;
    int unknown = 0;  // of the search
    Numbers in_file = {};
    bool is_at_rest = false;
  };

  std::vector<Value> values;
  Step search;  // for a scenario's steady state; it is not among the file's steps
};

struct ModFile {
  std::shared_ptr<Graph> graph = std::make_shared<Graph>();
  std::array<std::vector<Declared>, 3> declared;    // by kind
  std::array<std::vector<Boundary>, 2> boundaries;  // likewise
  int helpers = 0;                                  // the last endogenous variables, which the reader added
  std::vector<ParameterValue> parameters;
  std::vector<Equation> equations;
  std::vector<Step> steps;
  int result_count = 0;
  std::optional<int> periods;
  bool may_read_periods = false;  // through the name that the command `periods` assigns
  bool names_periods = false;     // whether MATLAB works them out from a number that has a name
  std::string horizon_question;   // that a sweep must answer if it has another horizon than `periods`
  std::set<int> news;             // the periods after the first in which people learn something
  // Ways to the solution that the file offers: the parameters of some earlier solves, NaN where they were the
  // same; and its own guess, [period][variable].
  std::vector<std::vector<double>> earlier_parameters;
  std::vector<double> guess;
  // By exogenous variable, the results that stand for the value of a sweep's formula after the horizon, and
  // for its learnt_in. Their steps have the file's own values.
  std::map<int, int> path_ends;
  std::map<int, int> path_news;
  std::map<int, Expr> rule_ends;                  // the terminal values of those that follow a rule
  std::vector<std::array<Exprs, 2>> rule_points;  // the variables' values in a steady state's search, by kind
  std::vector<TypedEnd> typed_ends;               // which a sweep must not move unasked
  std::string version_dependence;                 // the first statement that Dynare 5 and 6 treat differently
  Names readings;   // the choices by which the same text could pose another problem, for the model's digest
  Names questions;  // that any sweep must answer
  Names warnings;   // of what the file's author may not have meant
  Names notes;      // of what is skipped or loaded

  Exprs equations_with_bounds() const {
    Exprs all;
    for (const Equation& equation : equations) all.push_back(equation.with_bound);
    return all;
  }
};

// The names to which a sweep gives values. They may decide which of the file's statements run.
struct GivenNames {
  std::map<std::string, std::optional<double>> values;  // with the value, if all scenarios have the same
  std::set<std::string> used;                           // by its own formulas
  bool may_have_more = false;                           // as a table's columns
  std::set<std::string> differentiated = {};            // by which it takes derivatives
};

// A line of [exogenous].
struct GivenPath {
  std::string name;
  bool is_surprise = false;
  std::set<std::string> words = {};  // the names in its formula
  std::set<std::string> led = {};    // those of them that have a lead
};

enum class Ends { steady, file };
// Which of a name's assignments a sweep replaces.
enum class Replaces { first, last, all };

struct ReadOptions {
  std::optional<int> dynare_version;
  std::optional<int> simulation;  // which solve, from 1
  std::string simulation_where;
  GivenNames given;
  std::size_t most_steps = limits::matlab_steps;  // a fuzzer allows fewer
  std::string stem;                               // of the file's name
  std::vector<GivenPath> paths = {};
  // The sweep's answers to the reader's questions. An assignment's answer under no name holds for all names.
  std::optional<Ends> ends = {};
  std::string ends_where = {};
  std::optional<bool> lmmcp = {};
  std::map<std::string, Replaces> assignment = {};
  bool keeps_periods = false;  // whatever the horizon is
  // Wherever the file sets its periods to `from`, or with none to any number, they become `to`.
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

// The text has its macros expanded. All that could matter and is not understood is refused in one error.
// Where Dynare's versions differ it follows the one given. With none, it adds a question if that matters.
ModFile read_mod_file(Source text, const ReadOptions& options, Companions& companions);
// Likewise, but as if the file's periods were the sweep's horizon.
ModFile read_for_horizon(const Source& text, const ReadOptions& options, Companions& companions);

// Refuses a model whose equations cannot determine its variables.
void check_structure(const ModFile& file, const std::string& where);

// For each of some equations, which of as many variables it has. Gives each variable an equation of its own,
// or -1 for as few as can be.
std::vector<int> match_variables(const std::vector<std::vector<int>>& variables_in);

}  // namespace episweep::dynare
