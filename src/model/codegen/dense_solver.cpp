#include "codegen/dense_solver.hpp"

#include <algorithm>
#include <cmath>

namespace episweep::codegen {

DenseSolver::DenseSolver(int size, double negligible)
    : size_(size), width_(size), negligible_(negligible), weights_(size), pivots_(size) {}

void DenseSolver::set_sides(int count) {
  width_ = size_ + count;
  cells_.assign(static_cast<std::size_t>(size_) * width_, 0);
  solutions_.resize(static_cast<std::size_t>(size_) * count);
}

int DenseSolver::choose_pivot(int column) {
  int pivot = -1;
  double largest = negligible_;
  for (int row = 0; row < size_; ++row) {
    const double size = std::fabs(at(row, column)) * weights_[row];
    if (size <= largest || weights_[row] < 0) continue;  // NaN is taken, and so reaches the solution
    largest = size;
    pivot = row;
  }
  return pivot;
}

void DenseSolver::eliminate(int pivot, int column) {
  weights_[pivot] = -1;
  filled_.clear();
  for (int other = column + 1; other < width_; ++other) {
    if (at(pivot, other) != 0) filled_.push_back(other);
  }
  for (int row = 0; row < size_; ++row) {
    if (weights_[row] < 0 || at(row, column) == 0) continue;
    const double factor = at(row, column) / at(pivot, column);
    for (const int other : filled_) at(row, other) -= factor * at(pivot, other);
  }
}

bool DenseSolver::solve() {
  for (int row = 0; row < size_; ++row) {
    double largest = 0;
    for (int column = 0; column < size_; ++column) largest = std::max(largest, std::fabs(at(row, column)));
    weights_[row] = largest > 0 ? 1 / largest : 0;
  }
  for (int column = 0; column < size_; ++column) {
    pivots_[column] = choose_pivot(column);
    if (pivots_[column] >= 0) eliminate(pivots_[column], column);
  }
  for (int column = size_ - 1; column >= 0; --column) {
    const int row = pivots_[column];
    filled_.clear();
    for (int later = column + 1; row >= 0 && later < size_; ++later) {
      if (at(row, later) != 0) filled_.push_back(later);
    }
    for (int side = 0; side < width_ - size_; ++side) {
      double* own = &solutions_[static_cast<std::size_t>(side) * size_];
      double rest = row < 0 ? 0 : at(row, size_ + side);
      for (const int later : filled_) rest -= at(row, later) * own[later];
      own[column] = row < 0 ? 0 : rest / at(row, column);
    }
  }
  return std::find(pivots_.begin(), pivots_.end(), -1) == pivots_.end();
}

}  // namespace episweep::codegen
