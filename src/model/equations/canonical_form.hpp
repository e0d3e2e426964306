// From a .mod file, and what a sweep adds to it, to a system and the formulas for its inputs.
#pragma once

#include "dynare/mod_file.hpp"
#include "equations/system.hpp"
#include "spec/assignment.hpp"
#include "spec/search_plan.hpp"

namespace episweep::codegen {

// Its expressions are in the graph of the model's formulas.
struct Additions {
  std::function<Expr(Expr)> to_formula;  // from one of the file's that does not change with time
  std::vector<int> exogenous_order;      // the file's, with the controls first
  int controls = 0;
  std::map<int, Expr> exogenous;  // in place of the file's shocks
  std::map<int, Expr> learnt_in;  // the period in which people learn of such a path, if that is later than 1
  std::map<int, Expr> rules;      // exogenous variables that follow the paths, which have shifts in time
  int horizon_column = kernels::perfect_foresight::column::horizon;
  // With this the system is that of the solver that chooses the controls. Otherwise they are given.
  std::optional<ControlProblem> problem = {};
};

// In the graph of the model's formulas, the period in which people last learnt something.
Expr last_news(const Formulas& formulas);

struct CanonicalForm {
  struct Input {
    Expr formula;
    std::string meaning;  // for a message
  };

  System system;
  std::vector<Input> inputs;
  Exprs own_exogenous;             // the file's own paths, in the system's order, as formulas of the time
  std::map<int, Expr> own_inputs;  // what these inputs would be with those paths
};

// Returns what a scenario with these values, by column, gives the form's solver. It has the file's own
// exogenous paths, as people first expect them.
Conditions conditions_of(const CanonicalForm& form, const std::vector<double>& inputs,
                         const std::vector<double>& values);

// Longer leads and lags become variables of their own, as do those of exogenous variables. Each largest part
// of an equation that does not change with time becomes an input, so the system holds no parameter's name or
// value.
CanonicalForm make_canonical(const dynare::ModFile& file, const Formulas& formulas,
                             const Additions& additions);

}  // namespace episweep::codegen
