// From assignments and outcomes to a problem's steps and their tapes.
#pragma once

#include "batch/problem.hpp"
#include "expression/tape_writer.hpp"
#include "spec/assignment.hpp"

namespace episweep {

class StepWriter {
 public:
  // It adds to the problem's steps, and goes by its shape and its columns as they are then.
  explicit StepWriter(Problem& problem) : problem_(problem) {}

  // The assignments are in an order in which they can run. Formulas that follow each other become one step.
  void add_assignments(std::span<const Assignment> assignments);
  // Adds a step that fills these paths before the scenarios are prepared.
  void add_policies(const std::map<int, Expr>& paths);
  // The formulas are by column, and by path.
  void add_outcomes(const std::map<int, Expr>& outcomes, const std::map<int, Expr>& paths);

 private:
  Exprs import(const Exprs& formulas);
  Expr import(Expr formula) { return import(Exprs{formula})[0]; }
  Expr column_value(int column);
  void add_formulas(StepKind kind, const std::vector<Store>& stores);
  void add_steady_state(const Assignment& assignment);
  // Returns the registers that it needs.
  int add_tape(Step& step, int which, const std::vector<Store>& stores);

  Problem& problem_;
  Graph graph_;                 // whose symbols are places
  std::map<int, Expr> stored_;  // columns that the step being written fills
  bool is_prepared_ = false;
};

// Returns what an assignment writes where each column that it reads has one value.
std::vector<double> evaluate(const Assignment& assignment, const std::function<double(int column)>& value_of);

}  // namespace episweep
