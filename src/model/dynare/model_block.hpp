// Reads the equations between `model;` and `end;`.
#pragma once

#include "dynare/cursor.hpp"
#include "dynare/names.hpp"
#include "dynare/refusals.hpp"

namespace episweep::dynare {

// Holds all that a file's model blocks say besides their equations.
struct ModelBlocks {
  // A helper variable stands for a part of an equation, so that the part can have a lead or a lag.
  struct Helper {
    Expr definition;
    std::string meaning;
    std::string where;
  };

  std::string where;  // empty if there is none
  std::set<int> predetermined;
  bool differences_leads = false;
  std::map<std::string, Expr> locals;
  std::vector<Helper> helpers;
  std::vector<Equation> only_static;
  std::vector<int> only_dynamic;  // the equations that those replace in a steady state
};

// A bound is a condition such as r > 0.
struct Bound {
  Symbol variable;
  Expr limit;
  bool is_lower;

  // Returns min(variable - limit, residual), or max for an upper bound, which is 0 under complementarity.
  Expr paired_with(Expr residual) const;
};

// Reads from after the block's opening to after its end, and adds its equations to the file. A predetermined
// variable's k(+1) becomes k.
void read_equations(Cursor& cursor, const NameTable& names, ModelBlocks& model, Refusals& refusals);

// These read what stands outside the model block but is written as within it. A bound that is refused is
// reported at `place`.
Expr lower_as_in_model(const Syntax& formula, const NameTable& names, ModelBlocks& model, Refusals& refusals);
Bound read_bound(const Syntax& condition, const Syntax& place, const NameTable& names, ModelBlocks& model,
                 Refusals& refusals);

// Returns the formula with every variable moved so many periods later.
Expr shifted(Expr formula, int periods);
// Returns the static form, with no leads, lags or helper variables, and with steady_state(x) as x.
Exprs without_time(const Exprs& formulas, const ModelBlocks& model);

}  // namespace episweep::dynare
