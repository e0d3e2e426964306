// model; ... end;
#pragma once

#include "dynare/cursor.hpp"
#include "dynare/names.hpp"
#include "dynare/refusals.hpp"

namespace episweep::dynare {

// What a file's model blocks hold besides its equations.
struct ModelBlocks {
  // A variable that stands for a part of an equation, so that the part has a lead or a lag of its own.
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

// Such as r > 0.
struct Bound {
  Symbol variable;
  Expr limit;
  bool is_lower;

  // What is 0 where the distance from the bound and the residual are complementary.
  Expr paired_with(Expr residual) const;
};

// Reads from after the block's opening to after its end, and adds its equations to the file. A predetermined
// variable's k(+1) becomes k.
void read_equations(Cursor& cursor, const NameTable& names, ModelBlocks& model, Refusals& refusals);

// For what stands outside the model block, and is written as within it. A refusal of a bound points at
// `place`.
Expr lower_as_in_model(const Syntax& formula, const NameTable& names, ModelBlocks& model, Refusals& refusals);
Bound read_bound(const Syntax& condition, const Syntax& place, const NameTable& names, ModelBlocks& model,
                 Refusals& refusals);

// So many periods later.
Expr shifted(Expr formula, int periods);
// With every lead, lag and helper dropped, and each variable's steady_state() as the variable itself.
Exprs without_time(const Exprs& formulas, const ModelBlocks& model);

}  // namespace episweep::dynare
