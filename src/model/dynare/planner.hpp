// ramsey_model: a planner chooses all paths at once, with the model's equations as constraints. The
// conditions of that optimum become further equations, and their multipliers further variables.
#pragma once

#include "dynare/model_block.hpp"

namespace episweep::dynare {

// This is Dynare's name for the parameter that holds the planner's discount factor.
inline constexpr const char* discount_name = "optimal_policy_discount_factor";

struct RamseyProblem {
  std::optional<Syntax> command;  // none unless the file has ramsey_model
  std::optional<Syntax> objective;
  std::optional<Syntax> discount;  // none if the file declares that parameter itself
  std::string discount_text;
  std::vector<Syntax> instruments;
  std::vector<Syntax> bounds;
  std::size_t constraints = 0;  // so many equations come first, and their multipliers last
};

// Reads from after the first word of ramsey_model, planner_objective or ramsey_constraints to its end.
void read_planner(Cursor& cursor, const Syntax& first, NameTable& names, RamseyProblem& planner);

void add_conditions_of_optimum(RamseyProblem& planner, NameTable& names, ModelBlocks& model,
                               Refusals& refusals);

}  // namespace episweep::dynare
