// What each of the solver's routines computes for one period, as formulas. The host evaluates them as they
// are, and the generator writes them out with the linear algebra unrolled.
#pragma once

#include "codegen/system.hpp"

namespace episweep::codegen {

using kernels::perfect_foresight::Routine;

// The kind of the symbols that stand for a linear system's solution: the index is the unknown, and the shift
// says which right side.
inline constexpr int solution_kind = cell::header_end;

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
};

inline Exprs values_of(const std::vector<PeriodFormulas::Result>& results) {
  Exprs values;
  for (const PeriodFormulas::Result& result : results) values.push_back(result.value);
  return values;
}

struct ModelFormulas {
  const PeriodFormulas& operator[](Routine routine) const {
    return routines.at(static_cast<std::size_t>(routine));
  }
  PeriodFormulas& operator[](Routine routine) { return routines.at(static_cast<std::size_t>(routine)); }

  kernels::perfect_foresight::Sizes sizes;
  std::array<PeriodFormulas, static_cast<std::size_t>(Routine::count)> routines;
  // For the host alone. Like `respond`, but the tangents it leaves are a plain Newton step.
  PeriodFormulas linear_step;
  Exprs residuals;
  std::vector<std::pair<int, Symbol>> slope_places;  // the Jacobian's entries, by equation and variable,
  Exprs slopes;                                      // and their values
  Exprs scales;  // of each: its terms, and how far it would move if each variable moved by its size
  Exprs errors;  // the residuals, against their terms and the rounding of their variables
};

// The expressions are added to the system's graph.
ModelFormulas write_formulas(const System& system, bool single_precision);

}  // namespace episweep::codegen
