// The solver's routines evaluated on the host, with no compiler, for one scenario and with full pivoting by
// rows.
#pragma once

#include <map>
#include <optional>
#include <utility>

#include "equations/routines.hpp"
#include "expression/tape_writer.hpp"
#include "host_solver/period_system.hpp"
#include "perfect_foresight/passes.hpp"

namespace episweep::codegen {

using Stretch = kernels::perfect_foresight::Stretch<Number>;

// Some formulas, and where in scratch their symbols are.
class CellProgram {
 public:
  CellProgram(const Exprs& formulas, const Shape& shape, int sides = 0);

  // If the formulas use a linear system's solution, that has so many `sides` for each unknown.
  void run(Cells row, Cells header, Cells rule = {}, const double* solution = nullptr,
           bool is_singular = false);
  double result(std::size_t index) const { return results_[index]; }
  std::span<const double> results() const { return results_; }

 private:
  std::shared_ptr<const Tape> tape_;
  std::vector<Number> registers_;
  std::vector<double> results_;
};

inline constexpr Routine linear_step = Routine::count;

// Each thread needs a copy.
class HostEquations {
 public:
  explicit HostEquations(const ModelFormulas& formulas);

  const Shape& shape() const { return shape_; }
  Block block(int index) const { return blocks_[index].block; }
  int place_of(int path) const { return places_[path]; }
  // Returns the system's number for one of a block's equations.
  int equation_of(const Block& block, int equation) const { return blocks_[block.index].equations[equation]; }
  void set_marching(bool marches) { shape_.marches = marches ? 1 : 0; }
  void set_anchored(bool is_anchored) { shape_.anchored = is_anchored ? 1 : 0; }
  // The caller must call this before each scenario.
  void forget_pivots();
  // Returns whether some period's matrix has been singular since this was last asked.
  bool take_singularity() { return std::exchange(has_met_singularity_, false); }
  // Works out the Jacobian's entries in one period, in the order of `partials`.
  const CellProgram& find_partials(const Block& block, Cells row, Cells header);
  const std::vector<BlockFormulas::Partial>& partials(const Block& block) const {
    return blocks_[block.index].partials;
  }
  // The kernels' passes inline all that they call, and inlining this one takes minutes to compile.
  [[gnu::noinline]] void run(Routine routine, int block, Stretch stretch);
  // Works out each equation's residual, then each one's error, and then each one's scale.
  const CellProgram& measure_each(const Block& block, Cells row, Cells header);

  struct DomainExit {
    int equation;
    kernels::perfect_foresight::Operation operation;
  };
  // Returns the first operation whose operands are finite and whose result is not.
  std::optional<DomainExit> find_domain_exit(const Block& block, Cells row, Cells header);

 private:
  struct Compiled {
    CellProgram entries;  // the matrix's, and the right sides' that are not 0
    PeriodSystem system;
    CellProgram results;
    std::vector<Symbol> targets;
    bool needs_regular_matrix;
  };

  struct CompiledBlock {
    Block block;
    std::vector<int> equations;
    std::vector<BlockFormulas::Partial> partials;
    std::vector<DomainExit> risks;
    CellProgram risky_parts;  // each one's value, and its two operands
    CellProgram errors;
    CellProgram partial_values;
    std::map<Routine, Compiled> routines;  // those that do anything
  };

  Compiled compile(const PeriodFormulas& period, int size) const;
  void run_period(Compiled& routine, const Block& block, const Stretch& at);

  Shape shape_;
  std::vector<int> places_;
  std::vector<CompiledBlock> blocks_;
  PeriodSystem::Workspace work_;
  bool has_met_singularity_ = false;
};

// All that the host's solver needs of a model.
struct HostModel {
  explicit HostModel(System unpacked)
      : system(std::move(unpacked)), formulas(write_formulas(system, false)), equations(formulas) {}

  System system;
  ModelFormulas formulas;
  HostEquations equations;
};

}  // namespace episweep::codegen
