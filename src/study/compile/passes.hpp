// The passes of `compile` that have files of their own, in the order in which they run.
#pragma once

#include "sweep/sweep.hpp"

namespace episweep {

// A cap holds if `low` is at most `high`. A target is met if they are equal, and there `low` is the outcome.
struct Comparison {
  std::string name;
  std::string where;
  Expr low;
  Expr high;
};

// Those of the sweep's formulas that later passes put to use.
struct LoweredFormulas {
  std::vector<PolicyFormula> policies;
  std::vector<Comparison> caps;
  std::vector<Comparison> targets;
  Expr learnt_in;  // of [optimise], if it has one
};

// Turns the syntax of the sweep's formulas into the study's graph. It adds [derived], [outcomes] and [doubts]
// to the study, and returns the rest.
LoweredFormulas lower_formulas(const SweepFormulas& stated, Study& study);

// Sets a built-in model's parameters as [exogenous] and the controls of [optimise] imply, and refuses a path
// that the model does not have.
void select_policy(const std::vector<PolicyFormula>& policies, const std::vector<Control>& controls,
                   Study& study);

// Adds the searches of [calibrate] and [optimise], with their columns and formulas.
void plan_searches(const Sweep& sweep, const LoweredFormulas& lowered, Study& study);

}  // namespace episweep
