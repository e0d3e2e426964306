// What each of the solver's routines computes for one period, as formulas. The host evaluates them as they
// are, and the generator writes them out with the linear algebra unrolled.
#pragma once

#include "equations/system.hpp"
#include "interpreted/tables.hpp"

namespace episweep::codegen {

using kernels::perfect_foresight::Block;
using kernels::perfect_foresight::Routine;
using kernels::perfect_foresight::Shape;
using kernels::perfect_foresight::Sizes;

// The kind of the symbols that stand for a linear system's solution: the index is the unknown, and the shift
// says which right side.
inline constexpr int solution_kind = cell::header_end;
// The kind of the one symbol that is 1 if the matrix is singular, and otherwise 0.
inline constexpr int singularity_kind = solution_kind + 1;

struct PeriodFormulas {
  struct Entry {
    int row;
    int column;
    Expr value;
  };
  struct Result {
    Symbol target;
    Expr value;
  };

  // Where there is a linear system, its matrix is the period's Jacobian with the future eliminated.
  std::vector<Entry> matrix;
  std::vector<Exprs> right_sides;
  bool is_transposed = false;
  std::vector<Result> results;  // all are found before any is stored
  // A step may leave what is undetermined as it is, since the residual judges it. Nothing judges a
  // derivative.
  bool needs_regular_matrix = false;
  // Whether the results may drop the terms whose part of the solution is always 0.
  bool drops_zeros = false;
};

using Results = std::vector<PeriodFormulas::Result>;

inline Exprs values_of(const Results& results) {
  Exprs values;
  for (const PeriodFormulas::Result& result : results) values.push_back(result.value);
  return values;
}

// Returns the unknowns of the period's linear system that its results read.
std::vector<int> used_unknowns(const PeriodFormulas& period);

struct BlockFormulas {
  const PeriodFormulas& operator[](Routine routine) const {
    return routines.at(static_cast<std::size_t>(routine));
  }
  PeriodFormulas& operator[](Routine routine) { return routines.at(static_cast<std::size_t>(routine)); }

  // An entry of the Jacobian. Its variable may be an earlier block's.
  struct Partial {
    int equation;
    Symbol variable;
    Expr value;
  };

  Block block;
  std::vector<int> equations;  // the system's. Here they count from 0, as the unknowns of a linear system do
  std::array<PeriodFormulas, static_cast<std::size_t>(Routine::count)> routines = {};
  // Only the host uses these. The first is like `respond`, but its tangents are a plain Newton step.
  PeriodFormulas linear_step = {};
  std::vector<Partial> partials = {};
  Exprs residuals = {};
  Exprs magnitudes = {};
  Exprs scales = {};  // of each: its terms, and how far it would move if each variable moved by its size
  Exprs errors = {};  // the residuals, against their terms and the rounding of their variables
};

struct ModelFormulas {
  Sizes sizes;
  std::vector<BlockFormulas> blocks;
  std::vector<int> places;  // as in System
};

// Returns a symbol's place within its row, its rule or the header.
inline int place_of(Symbol symbol, const Shape& shape) {
  return shape.start(symbol.kind) + symbol.index +
         symbol.shift * (symbol.kind < cell::row_end ? shape.row_size() : shape.rule_size());
}
inline kernels::interpreted::Space space_of(Symbol symbol) {
  using kernels::interpreted::Space;
  return symbol.kind < cell::row_end ? Space::in_row
                                     : (symbol.kind < cell::rule_end ? Space::in_rule : Space::in_header);
}

// The expressions are added to the system's graph.
ModelFormulas write_formulas(const System& system, bool single_precision);

}  // namespace episweep::codegen
