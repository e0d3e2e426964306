// The solver's routines evaluated on the host, with no compiler, for one scenario and with full pivoting by
// rows.
#pragma once

#include <optional>
#include <utility>

#include "codegen/routines.hpp"
#include "codegen/sparse_factors.hpp"
#include "core/elimination.hpp"
#include "expression/tape_writer.hpp"

namespace episweep::codegen {

using Number = kernels::Pack<double>;
using Cells = kernels::Scratch<Number>;
using LinearSystem = kernels::Elimination<Number>;

// Some formulas, and where in scratch their symbols are.
class CellProgram {
 public:
  CellProgram(const Exprs& formulas, const kernels::perfect_foresight::Shape& shape, int sides = 0);

  // If the formulas use a linear system's solution, that has so many `sides` for each unknown.
  void run(Cells row, Cells header, const double* solution = nullptr);
  double result(std::size_t index) const { return results_[index]; }
  std::span<const double> results() const { return results_; }

 private:
  std::shared_ptr<const Tape> tape_;
  std::vector<Number> registers_;
  std::vector<double> results_;
};

// A copy serves another thread.
class HostEquations {
 public:
  explicit HostEquations(const ModelFormulas& formulas);

  const kernels::perfect_foresight::Shape& shape() const { return shape_; }
  void set_marching(bool marches) { shape_.marches = marches ? 1 : 0; }
  void set_anchored(bool is_anchored) { shape_.anchored = is_anchored ? 1 : 0; }
  // Before each scenario.
  void forget_pivots() {
    for (Compiled& routine : routines_) routine.factors.forget_pivots();
  }
  // Whether some period's matrix has been singular since this was last asked.
  bool take_singularity() { return std::exchange(has_met_singularity_, false); }
  // The Jacobian's entries in one period, each with its equation and its variable.
  const CellProgram& find_slopes(Cells row, Cells header) { return slopes_.run(row, header), slopes_; }
  const std::vector<std::pair<int, Symbol>>& slope_places() const { return slope_places_; }
  void run(Routine routine, Cells row, Cells header) {
    run(routines_[static_cast<std::size_t>(routine)], row, header);
  }
  void run_linear_step(Cells row, Cells header) { run(routines_.back(), row, header); }
  // Each equation's residual, then each one's error, and then each one's scale.
  const CellProgram& measure_each(Cells row, Cells header);

  struct DomainExit {
    int equation;
    kernels::perfect_foresight::Operation operation;
  };
  // The first operation that makes something other than a number of numbers.
  std::optional<DomainExit> find_domain_exit(Cells row, Cells header);

 private:
  struct Compiled {
    CellProgram system;  // the matrix's entries and the right sides' that are not 0
    std::vector<std::pair<int, int>> places;
    int sides;
    std::size_t matrix_entries;
    SparseFactors factors;
    CellProgram results;
    std::vector<Symbol> targets;
    bool needs_regular_matrix;
  };

  Compiled compile(const PeriodFormulas& period) const;
  bool solve(Compiled& routine, Cells header);
  bool solve_densely(const Compiled& routine, Cells header);
  void run(Compiled& routine, Cells row, Cells header);

  kernels::perfect_foresight::Shape shape_;
  std::vector<Compiled> routines_;  // and then the linear step
  CellProgram errors_;
  std::vector<DomainExit> risks_;
  CellProgram risky_parts_;  // each one's value, and its two operands
  CellProgram slopes_;
  std::vector<std::pair<int, Symbol>> slope_places_;
  std::vector<Number> system_;
  std::vector<double> sizes_;
  std::vector<double> sides_;
  std::vector<double> solution_;
  bool has_met_singularity_ = false;
};

// In its row or in the header.
inline int place_of(Symbol symbol, const kernels::perfect_foresight::Shape& shape) {
  return shape.start(symbol.kind) + symbol.index + symbol.shift * shape.row_size();
}

}  // namespace episweep::codegen
