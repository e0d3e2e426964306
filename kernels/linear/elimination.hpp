// Dense Gaussian elimination that needs no plan: each lane chooses its pivots as it goes.
//
// Eigen's would do none of what matters here: this runs on packs and in a kernel, it skips the zeros, which
// are most of the matrix, and where the matrix is singular it leaves the last of the unknowns that could move
// at 0.
#pragma once

#include <cassert>

#include "stages/resumable.hpp"
#include "stages/scratch.hpp"

namespace episweep::kernels {

// Returns a + b, or 0 where so much cancels that what is left is below this share of a.
template <class N>
EPISWEEP_INLINE N add_or_cancel(const N& a, const N& b, double share) {
  const N sum = a + b;
  return select(abs(sum) < share * abs(a), 0, sum);
}

template <class N>
class Elimination {
  using Mask = MaskOf<N>;

 public:
  static EPISWEEP_INLINE int scratch_size(int size, int sides) {
    return (size + 1) * (size + sides) + 2 * size;
  }

  // The right sides are the columns from `size` on.
  EPISWEEP_INLINE Elimination(Scratch<N> cells, int size, int sides)
      : cells_(cells), size_(size), width_(size + sides) {}

  EPISWEEP_INLINE N& at(int row, int column) const {
    assert(row >= 0 && row < size_ && column >= 0 && column < width_);
    return cells_[row * width_ + column];
  }
  EPISWEEP_INLINE const N& solution(int unknown, int side) const { return at(unknown, size_ + side); }
  EPISWEEP_INLINE void clear() const {
    for (int i = 0, end = size_ * width_; i < end; ++i) cells_[i] = 0;
  }

  // `sizes` are the unknowns' usual ones, or 0: with them the choice of pivots does not depend on units. An
  // entry that cancels to the `negligible` share of what it was counts as 0.
  EPISWEEP_LARGE_PASS void solve(Scratch<N> sizes, double negligible, Resumable& work) const {
    work.in_stretches(size_, size_, [&](int first, int count) {
      for (int row = first; row < first + count; ++row) weigh(row, sizes);
    });
    for (int column = 0; column < size_; ++column) {
      work.once([&] {
        const Mask has_pivot = swap_in_pivot(column);
        is_used(column) = indicator(has_pivot);
        work.spend(3 * size_ + eliminate(column, has_pivot, negligible));
      });
    }
    work.in_stretches(size_, size_, [&](int first, int count) {
      for (int taken = first; taken < first + count; ++taken) substitute(size_ - 1 - taken);
    });
  }

  // Once the system is solved, this returns the lanes in which every column had a pivot.
  EPISWEEP_INLINE Mask is_regular() const {
    Mask lanes = Mask::all(true);
    for (int row = 0; row < size_; ++row) lanes = lanes && (is_used(row) > 0);
    return lanes;
  }

 private:
  EPISWEEP_INLINE N& weight(int row) const { return cells_[size_ * width_ + row]; }
  EPISWEEP_INLINE N& is_used(int row) const { return cells_[size_ * (width_ + 1) + row]; }
  EPISWEEP_INLINE Scratch<N> listed() const { return cells_.from(size_ * (width_ + 2)); }
  static EPISWEEP_INLINE Mask is_filled(const N& cell) { return !equal(cell, 0); }

  // Lists the columns, past the diagonal and before `end`, that some lane fills in this row.
  EPISWEEP_INLINE int list_filled(int row, int end) const {
    int count = 0;
    for (int column = row + 1; column < end; ++column) {
      if (any(is_filled(at(row, column)))) listed()[count++] = column;
    }
    return count;
  }

  EPISWEEP_INLINE void weigh(int row, Scratch<N> sizes) const {
    N largest = 0;
    N largest_term = 0;
    for (int column = 0; column < size_; ++column) {
      if (!any(is_filled(at(row, column)))) continue;
      largest = max(abs(at(row, column)), largest);
      largest_term = max(abs(at(row, column)) * sizes[column], largest_term);
    }
    weight(row) = 1 / select(largest_term > 0, largest_term, largest);
    is_used(row) = 0;
  }

  // A column's pivot goes into the row of the same number. NaN is taken, and so reaches the solution.
  EPISWEEP_INLINE Mask swap_in_pivot(int column) const {
    N largest = -1;
    N chosen = column;
    for (int row = 0; row < size_; ++row) {
      if (!any(is_filled(at(row, column)))) continue;
      const N size = abs(at(row, column)) * weight(row);
      const Mask better = is_filled(at(row, column)) && equal(is_used(row), 0) && !(size <= largest);
      largest = select(better, size, largest);
      chosen = select(better, row, chosen);
    }
    const auto rows = chosen.values();
    for (int lane = 0; lane < N::lanes; ++lane) {
      const auto row = static_cast<int>(rows[lane]);
      const Mask lanes = equal(chosen, row);
      if (row == column || !any(lanes)) continue;
      const auto swap = [&](N& a, N& b) {
        const N first = a;
        a = N::lanes == 1 ? b : select(lanes, b, first);
        b = N::lanes == 1 ? first : select(lanes, first, b);
      };
      swap(weight(row), weight(column));
      for (int other = column; other < width_; ++other) swap(at(row, other), at(column, other));
      chosen = select(lanes, column, chosen);
    }
    return !(largest < 0);
  }

  // A lane's zeros are left alone even where another lane makes work, or a NaN of its own could spread by
  // them. Products are not fused, so every kind of pack gives the same bits. Returns how many cells it
  // changed.
  EPISWEEP_INLINE int eliminate(int pivot, const Mask& has_pivot, double negligible) const {
    int changes = 0;
    const int count = list_filled(pivot, width_);
    for (int row = 0; row < size_; ++row) {
      if (!any(is_filled(at(row, pivot)))) continue;
      const Mask lanes = has_pivot && equal(is_used(row), 0) && is_filled(at(row, pivot));
      if (!any(lanes)) continue;
      const N factor = -at(row, pivot) / at(pivot, pivot);
      for (int i = 0; i < count; ++i) {
        const int column = listed().whole(i);
        const N changed =
            add_or_cancel<N>(at(row, column), factor * at(pivot, column), column < size_ ? negligible : 0);
        at(row, column) = select(lanes && is_filled(at(pivot, column)), changed, at(row, column));
      }
      changes += count;
    }
    return changes;
  }

  EPISWEEP_INLINE void substitute(int row) const {
    const int count = list_filled(row, size_);
    for (int side = size_; side < width_; ++side) {
      N rest = at(row, side);
      for (int i = 0; i < count; ++i) {
        const int later = listed().whole(i);
        rest -= select(is_filled(at(row, later)), at(row, later) * at(later, side), 0);
      }
      at(row, side) = select(is_used(row) > 0, rest / at(row, row), 0);
    }
  }

  Scratch<N> cells_;
  int size_;
  int width_;
};

}  // namespace episweep::kernels
