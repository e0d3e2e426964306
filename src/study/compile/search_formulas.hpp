// The forms that a search needs of its objective, its caps and its targets.
#pragma once

#include "compile/passes.hpp"

namespace episweep {

// A number as a smooth part, plus the lowest values over time of some paths.
struct SplitNumber {
  Expr smooth;
  Exprs lowest = {};
};

class SearchFormulas {
 public:
  // With `is_for_controls`, every outcome that has a formula of the paths is written as that.
  SearchFormulas(const Study& study, bool is_for_controls)
      : study_(study), is_for_controls_(is_for_controls) {}

  // Returns whether the formula uses a path or an outcome.
  bool is_result(Expr formula) const;
  SplitNumber split_objective(Expr objective) const { return split(of_paths(objective)); }
  // Returns what is to be at most 0. A cap on a path's highest value is a cap in every period.
  Expr gap_of(const Comparison& cap) const;
  // Returns the number that a miss is reported by: the worst value of the side that a choice moves, or the
  // largest gap if the other side is no fixed number.
  Expr side_of(const Comparison& cap) const;
  // Returns what that number means where the cap is missed, in words that the constraint follows.
  std::string describe_side(const Comparison& cap) const;
  // Returns the gap as what a choice moves plus what it does not, so that a number on both sides cancels
  // exactly.
  Expr gathered(Expr gap) const;
  // Returns the size that a gap would have if nothing in it cancelled.
  Expr terms_of(Expr gap) const;

 private:
  bool is_fixed(Expr side) const { return !is_result(side) && side.node().timed == 0; }
  Expr of_paths(Expr formula) const;
  bool is_moved(Expr formula) const;
  std::pair<Expr, Expr> moved_and_fixed(Expr part) const;
  void split(Expr part, int sign, Expr factor, SplitNumber& parts) const;
  SplitNumber split(Expr number) const;

  const Study& study_;
  bool is_for_controls_;
  Graph& graph_ = *study_.formulas.graph;
};

}  // namespace episweep
