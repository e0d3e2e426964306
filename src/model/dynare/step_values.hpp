// The numbers that a file's steps give in one scenario, worked out only as they are asked for.
#pragma once

#include "dynare/mod_file.hpp"
#include "spec/assignment.hpp"

namespace episweep::dynare {

// Turns a step with unknowns into an Assignment. `to_formulas` rewrites formulas in terms of columns,
// `solution` has the column of each unknown, and `guesses` that of each guess.
Assignment root_assignment(const Step& step, const std::function<Exprs(const Exprs&)>& to_formulas,
                           std::vector<int> guesses, const std::vector<int>& solution);

class StepValues {
 public:
  // `step_of` has the step of each result. Both lists may grow.
  StepValues(const std::vector<Step>& steps, const std::vector<int>& step_of)
      : steps_(steps), step_of_(step_of) {}

  // Gives a value in place of a result's, or to a parameter that has none.
  void give(Symbol symbol, double value) { known_[symbol] = value; }
  double value_of(Expr formula);
  Expr formula_of(int result) const { return steps_[step_of_[result]].formulas[0]; }

 private:
  Exprs needs_of(Expr part) const;
  double work_out(Expr part);
  void find_root(const Step& step);

  const std::vector<Step>& steps_;
  const std::vector<int>& step_of_;
  std::map<Symbol, double> known_;
  std::unordered_map<int, double> values_{{-1, 0}};  // by node
};

}  // namespace episweep::dynare
