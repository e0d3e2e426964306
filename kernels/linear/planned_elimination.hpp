// Runs a plan of elimination on numbers, for the interpreter and the host's solver. emit/unrolling.cpp runs
// the same plan on formulas.
#pragma once

#include <cassert>

#include "linear/plan_tables.hpp"
#include "stages/scratch.hpp"

namespace episweep::kernels {

template <class N>
class PlannedElimination {
 public:
  // The SystemTable is at `place` among the `tables`, and its cells count from `cells`.
  EPISWEEP_INLINE PlannedElimination(const int* tables, int place, Scratch<N> cells)
      : table_(*reinterpret_cast<const SystemTable*>(tables + place)), tables_(tables), cells_(cells) {}

  // After this the caller sets every entry that the plan was made for, and the sides that are not 0.
  EPISWEEP_INLINE void clear() const {
    for (int i = 0; i < table_.fill_count; ++i) cells_[tables_[table_.fill_at + i]] = 0;
    for (int i = 0; i < table_.size * table_.sides; ++i) cells_[table_.side_cell + i] = 0;
  }

  // Factors A = LU, and replaces each side b by the solution of Ax = b, or of A'x = b.
  EPISWEEP_INLINE void solve() const {
    constexpr int at_once = 4;
    for (int k = 0; k < table_.size; ++k) eliminate(k);
    if (table_.is_transposed != 0) return solve_transposed();
    int side = 0;
    for (; side + at_once <= table_.sides; side += at_once) substitute<at_once>(side);
    for (; side < table_.sides; ++side) substitute<1>(side);
  }

  // Once it is solved, these give a pivot's reciprocal, and the multiplier of a link below a pivot.
  EPISWEEP_INLINE N reciprocal(int k) const { return row(k)[k]; }
  EPISWEEP_INLINE N multiplier(int link) const { return factors()[link]; }

 private:
  EPISWEEP_INLINE const PivotTable& pivot(int k) const {
    return reinterpret_cast<const PivotTable*>(tables_ + table_.pivots_at)[k];
  }
  EPISWEEP_INLINE const int* links() const { return tables_ + table_.links_at; }
  EPISWEEP_INLINE Scratch<N> row(int k) const { return cells_.from(table_.matrix_cell + k * table_.size); }
  EPISWEEP_INLINE Scratch<N> factors() const { return cells_.from(table_.factor_cell); }
  EPISWEEP_INLINE MaskOf<N> was_swapped(int link) const { return cells_[table_.swap_cell + link] > 0; }

  static EPISWEEP_INLINE void swap(const MaskOf<N>& lanes, N& a, N& b) {
    const N first = a;
    a = select(lanes, b, first);
    b = select(lanes, first, b);
  }

  // Returns |a_ik| / sum_j |a_ij| size_j, the entry's share of its row, which no equation's units change.
  EPISWEEP_INLINE N share_of_row(int equation, int k) const {
    const auto term = [&](int unknown) {
      const N size = cells_[pivot(unknown).size_cell];
      return N(abs(row(equation)[unknown]) * select(equal(size, 0), 1, size));
    };
    N total = term(k);
    for (int link = pivot(k).beside; link < pivot(k).end; ++link) total += term(links()[link]);
    return select(equal(total, 0), 1e-30, abs(row(equation)[k]) / total);
  }

  EPISWEEP_INLINE void seek_pivot(int k) const {
    const PivotTable step = pivot(k);
    for (int below = step.below; below < step.beside; ++below) {
      const int other = links()[below];
      const MaskOf<N> is_larger = share_of_row(k, k) < share_of_row(other, k);
      cells_[table_.swap_cell + below] = indicator(is_larger);
      swap(is_larger, row(k)[k], row(other)[k]);
      for (int link = step.beside; link < step.end; ++link)
        swap(is_larger, row(k)[links()[link]], row(other)[links()[link]]);
    }
  }

  // For each equation i below: l_ik = a_ik / a_kk, and a_ij -= l_ik a_kj. The pivot becomes 1 / a_kk.
  EPISWEEP_INLINE void eliminate(int k) const {
    constexpr int at_once = 4;
    const PivotTable step = pivot(k);
    if (step.is_sought != 0) seek_pivot(k);
    const N value = row(k)[k];
    const N inverse = step.may_vanish != 0 ? select(equal(value, 0), 0, 1 / value) : 1 / value;
    row(k)[k] = inverse;
    for (int link = step.beside; link < step.end; ++link) factors()[link] = row(k)[links()[link]];
    int below = step.below;
    for (; below + at_once <= step.beside; below += at_once) subtract_from<at_once>(below, k, step, inverse);
    for (; below < step.beside; ++below) subtract_from<1>(below, k, step, inverse);
  }

  template <int Count>
  EPISWEEP_INLINE void subtract_from(int below, int k, const PivotTable& step, const N& inverse) const {
    const int* const linked = links();
    const Scratch<N> upper = factors();
    Array<Scratch<N>, Count> rows;
    Array<N, Count> multiples;
    EPISWEEP_UNROLL
    for (int i = 0; i < Count; ++i) {
      rows[i] = row(linked[below + i]);
      upper[below + i] = multiples[i] = rows[i][k] * inverse;
    }
    for (int link = step.beside; link < step.end; ++link) {
      const N top = upper[link];
      const int unknown = linked[link];
      EPISWEEP_UNROLL
      for (int i = 0; i < Count; ++i) rows[i][unknown] -= multiples[i] * top;
    }
  }

  // Solves Ly = b and then Ux = y for `Count` sides, which share each load of a factor.
  template <int Count>
  EPISWEEP_INLINE void substitute(int first_side) const {
    const int* const linked = links();
    const Scratch<N> factor = factors();
    const auto sides = [first = cells_.from(table_.side_cell + first_side), width = table_.sides](int k) {
      return first.from(k * width);
    };
    Array<N, Count> present;
    const auto for_each_side = [](auto action) EPISWEEP_INLINE_LAMBDA {
      EPISWEEP_UNROLL
      for (int i = 0; i < Count; ++i) action(i);
    };
    for (int k = 0; k < table_.size; ++k) {
      const PivotTable step = pivot(k);
      for (int link = step.below; step.is_sought != 0 && link < step.beside; ++link)
        for_each_side([&](int i) { swap(was_swapped(link), sides(k)[i], sides(linked[link])[i]); });
      for_each_side([&](int i) { present[i] = sides(k)[i]; });
      for (int link = step.below; link < step.beside; ++link) {
        const N multiple = factor[link];
        const Scratch<N> other = sides(linked[link]);
        for_each_side([&](int i) { other[i] -= multiple * present[i]; });
      }
    }
    for (int k = table_.size - 1; k >= 0; --k) {
      const PivotTable step = pivot(k);
      if (step.is_needed == 0) continue;
      for_each_side([&](int i) { present[i] = sides(k)[i]; });
      for (int link = step.beside; link < step.end; ++link) {
        const N entry = factor[link];
        const Scratch<N> other = sides(linked[link]);
        for_each_side([&](int i) { present[i] -= entry * other[i]; });
      }
      for_each_side([&](int i) { sides(k)[i] = present[i] * row(k)[k]; });
    }
  }

  // Solves U'y = b and then L'x = y.
  EPISWEEP_INLINE void solve_transposed() const {
    assert(table_.sides == 1);
    const Scratch<N> side = cells_.from(table_.side_cell);
    for (int k = 0; k < table_.size; ++k) {
      side[k] = side[k] * row(k)[k];
      for (int link = pivot(k).beside; link < pivot(k).end; ++link)
        side[links()[link]] -= factors()[link] * side[k];
    }
    for (int k = table_.size - 1; k >= 0; --k) {
      const PivotTable step = pivot(k);
      for (int link = step.below; link < step.beside; ++link)
        side[k] -= factors()[link] * side[links()[link]];
      for (int link = step.beside - 1; step.is_sought != 0 && link >= step.below; --link)
        swap(was_swapped(link), side[k], side[links()[link]]);
    }
  }

  const SystemTable& table_;
  const int* tables_;
  Scratch<N> cells_;
};

}  // namespace episweep::kernels
