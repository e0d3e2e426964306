// A sweep's formulas, run on its batches.
#pragma once

#include "batch/batch.hpp"
#include "catalogue/assignment.hpp"

namespace episweep {

class HostSteps {
 public:
  // `assignments` are those whose results vary, in order. `outcomes` are the wanted ones, by column.
  HostSteps(std::vector<Assignment> assignments, const std::map<int, Expr>& outcomes, int first_time);

  bool has_outcomes() const { return !outcome_columns_.empty(); }
  // Columns and paths that the outcomes read from a solved batch.
  const std::vector<Symbol>& needs() const { return outcomes_.symbols(); }

  // Once the design has filled these scenarios.
  void derive(const Batch& batch, int place, int count) const;
  // Once the batch is solved.
  void find_outcomes(const Batch& batch) const;

 private:
  void find_outcomes(const Batch& batch, int place, int count, const double* times) const;

  std::vector<Assignment> assignments_;
  Program outcomes_;
  std::vector<int> outcome_columns_;
  int first_time_;
};

}  // namespace episweep
