// Gaussian elimination for one matrix after another with the same entries filled, as a model's periods give.
//
// It keeps its order of pivots for as long as they stay large enough, so that nearly every matrix is a run
// through two tables. Eigen's SparseLU chooses afresh each time, which for a hundred variables takes many
// times as long.
#pragma once

#include <span>
#include <utility>
#include <vector>

namespace episweep::codegen {

class SparseFactors {
 public:
  // Each entry's row and column.
  SparseFactors(int size, std::vector<std::pair<int, int>> places)
      : size_(size), places_(std::move(places)) {}

  // False if the matrix is singular or not finite. `sizes` are the unknowns' usual ones, or 0.
  bool factor(std::span<const double> entries, std::span<const double> sizes);
  // `sides` has `count` numbers for each row, and is used up. `solution` gets as many for each unknown.
  void solve(std::span<double> sides, int count, std::span<double> solution) const;
  // So that a scenario's digits do not depend on those that came before it.
  void forget_pivots() { pivots_.clear(); }

 private:
  struct Link {
    int cell;
    int other;  // its row below a pivot, or its column beside one
  };
  struct Pivot {
    int row;
    int column;
    int cell;
    std::vector<Link> below = {};
    std::vector<Link> beside = {};
    std::vector<int> changed = {};  // the cell for each pair of those
  };
  class Planner;

  bool run(std::span<const double> entries);

  int size_;
  std::vector<std::pair<int, int>> places_;
  std::vector<Pivot> pivots_;
  std::vector<double> cells_;    // the entries, and then those that fill in
  std::vector<double> weights_;  // by row, so that its units do not count
};

}  // namespace episweep::codegen
