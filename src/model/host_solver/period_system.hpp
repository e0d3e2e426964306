// Solves one linear system after another with the same entries filled, as a model's periods give them.
//
// A large system keeps its plan of elimination for as long as the pivots stay large enough. Eigen's SparseLU
// chooses afresh each time, which for a hundred variables takes many times as long.
#pragma once

#include <optional>

#include "host_solver/elimination_plan.hpp"
#include "stages/scratch.hpp"

namespace episweep::codegen {

using Number = kernels::Pack<double>;
using Cells = kernels::Scratch<Number>;

class PeriodSystem {
 public:
  // Any number of systems may share one of these, on one thread.
  struct Workspace {
    std::vector<Number> cells;
    std::vector<double> weights;   // by row, so that its units do not count
    std::vector<double> solution;  // [unknown][side]
  };

  struct Pattern {
    int size;
    int sides;
    std::vector<Position> entries;
    std::vector<Position> side_entries;  // the column is the number of the right side
    std::vector<int> wanted;             // the unknowns that must be found
  };

  explicit PeriodSystem(Pattern pattern) : pattern_(std::move(pattern)) {}

  int sides() const { return pattern_.sides; }
  // `values` are those of the entries and then of the sides' entries. `sizes` are the unknowns' usual ones,
  // or 0. Returns false if the matrix is singular, and then the last unknowns that could move are left at 0.
  bool solve(std::span<const double> values, Cells sizes, Workspace& work);
  // This keeps a scenario's digits from depending on the scenarios before it.
  void forget_pivots() { plan_.reset(); }

 private:
  bool weigh_rows(std::span<const double> values, Cells sizes, std::vector<double>& weights) const;
  bool make_plan(std::span<const double> values, std::span<const double> weights);
  bool follow_plan(std::span<const double> values, Workspace& work) const;
  bool solve_densely(std::span<const double> values, Cells sizes, Workspace& work) const;

  Pattern pattern_;
  std::optional<EliminationPlan> plan_;
  std::vector<int> tables_;  // the plan, for its executor
  int table_place_ = 0;
};

}  // namespace episweep::codegen
