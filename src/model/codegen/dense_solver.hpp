// Gaussian elimination for one period's small system.
//
// Eigen's would do neither of the two things that matter here: it skips the zeros, which are most of the
// matrix, and where the matrix is singular it leaves the last of the unknowns that could move at 0.
#pragma once

#include <span>
#include <vector>

namespace episweep::codegen {

class DenseSolver {
 public:
  // A pivot below this share of its row's largest entry counts as 0.
  DenseSolver(int size, double negligible);

  // Clears it, and makes room for so many right sides, which are the columns from `size` on.
  void set_sides(int count);
  double& at(int row, int column) { return cells_[static_cast<std::size_t>(row) * width_ + column]; }
  // False if the matrix is singular.
  bool solve();
  double solution(int unknown, int side) const {
    return solutions_[static_cast<std::size_t>(side) * size_ + unknown];
  }

 private:
  int choose_pivot(int column);
  void eliminate(int pivot, int column);

  int size_;
  int width_;
  double negligible_;
  std::vector<double> cells_;
  std::vector<double> weights_;  // by row: the inverse of its largest entry, or negative once it has a pivot
  std::vector<int> pivots_;      // by column, its row or -1
  std::vector<int> filled_;
  std::vector<double> solutions_;
};

}  // namespace episweep::codegen
