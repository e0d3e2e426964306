// Gaussian elimination on packs, driven by tables. It makes the moves that emit/unrolling.cpp writes out
// for a smaller system.
#pragma once

#include "interpreted/tables.hpp"
#include "stages/scratch.hpp"

namespace episweep::kernels::interpreted {

template <class N>
class SparseSystem {
 public:
  EPISWEEP_INLINE SparseSystem(const int* tables, int place, Scratch<N> header)
      : table_(*reinterpret_cast<const SystemTable*>(tables + place)), tables_(tables), header_(header) {}

  EPISWEEP_LARGE_PASS static void clear(SparseSystem system) {
    const SystemTable& table = system.table_;
    for (int i = 0; i < table.fill_count; ++i) system.header_[system.tables_[table.fill_at + i]] = 0;
    for (int i = 0; i < table.size * table.sides; ++i) system.header_[table.side_cell + i] = 0;
  }

  EPISWEEP_LARGE_PASS static void solve(SparseSystem system) {
    constexpr int at_once = 4;
    const SystemTable& table = system.table_;
    for (int k = 0; k < table.size; ++k) system.eliminate(k);
    if (table.is_transposed != 0) return system.solve_transposed();
    int side = 0;
    for (; side + at_once <= table.sides; side += at_once) system.template substitute<at_once>(side);
    for (; side < table.sides; ++side) system.template substitute<1>(side);
  }

 private:
  EPISWEEP_INLINE const PivotTable& pivot(int k) const {
    return reinterpret_cast<const PivotTable*>(tables_ + table_.pivots_at)[k];
  }
  EPISWEEP_INLINE const int* links() const { return tables_ + table_.links_at; }
  EPISWEEP_INLINE Scratch<N> row(int k) const { return header_.from(table_.matrix_cell + k * table_.size); }
  EPISWEEP_INLINE Scratch<N> factors() const { return header_.from(table_.factor_cell); }
  EPISWEEP_INLINE MaskOf<N> was_swapped(int link) const { return header_[table_.swap_cell + link] > 0; }

  static EPISWEEP_INLINE void swap(const MaskOf<N>& lanes, N& a, N& b) {
    const N first = a;
    a = select(lanes, b, first);
    b = select(lanes, first, b);
  }

  // An entry against its row, with each variable at its own size.
  EPISWEEP_INLINE N share_of_row(int equation, int k) const {
    const auto term = [&](int unknown) {
      const N size = header_[pivot(unknown).size_cell];
      return N(abs(row(equation)[unknown]) * select(equal(size, 0), 1, size));
    };
    N total = term(k);
    for (int link = pivot(k).beside; link < pivot(k).end; ++link) total += term(links()[link]);
    return select(equal(total, 0), 1e-30, abs(row(equation)[k]) / total);
  }

  EPISWEEP_INLINE void seek_pivot(int k) const {
    const PivotTable own = pivot(k);
    for (int below = own.below; below < own.beside; ++below) {
      const int other = links()[below];
      const MaskOf<N> is_larger = share_of_row(k, k) < share_of_row(other, k);
      header_[table_.swap_cell + below] = indicator(is_larger);
      swap(is_larger, row(k)[k], row(other)[k]);
      for (int link = own.beside; link < own.end; ++link)
        swap(is_larger, row(k)[links()[link]], row(other)[links()[link]]);
    }
  }

  // It leaves the pivot's reciprocal in its cell.
  EPISWEEP_INLINE void eliminate(int k) const {
    constexpr int at_once = 4;
    const PivotTable own = pivot(k);
    if (own.is_sought != 0) seek_pivot(k);
    const N value = row(k)[k];
    const N inverse = own.may_vanish != 0 ? select(equal(value, 0), 0, 1 / value) : 1 / value;
    row(k)[k] = inverse;
    for (int link = own.beside; link < own.end; ++link) factors()[link] = row(k)[links()[link]];
    int below = own.below;
    for (; below + at_once <= own.beside; below += at_once) subtract_from<at_once>(below, k, own, inverse);
    for (; below < own.beside; ++below) subtract_from<1>(below, k, own, inverse);
  }

  template <int Count>
  EPISWEEP_INLINE void subtract_from(int below, int k, const PivotTable& own, const N& inverse) const {
    const int* const linked = links();
    const Scratch<N> upper = factors();
    Array<Scratch<N>, Count> rows;
    Array<N, Count> multiples;
    EPISWEEP_UNROLL
    for (int i = 0; i < Count; ++i) {
      rows[i] = row(linked[below + i]);
      upper[below + i] = multiples[i] = rows[i][k] * inverse;
    }
    for (int link = own.beside; link < own.end; ++link) {
      const N top = upper[link];
      const int unknown = linked[link];
      EPISWEEP_UNROLL
      for (int i = 0; i < Count; ++i) rows[i][unknown] -= multiples[i] * top;
    }
  }

  // So many sides share each load of a factor.
  template <int Count>
  EPISWEEP_INLINE void substitute(int first_side) const {
    const int* const linked = links();
    const Scratch<N> factor = factors();
    const auto sides = [first = header_.from(table_.side_cell + first_side), width = table_.sides](int k) {
      return first.from(k * width);
    };
    Array<N, Count> own;
    const auto for_each_side = [](auto action) EPISWEEP_INLINE_LAMBDA {
      EPISWEEP_UNROLL
      for (int i = 0; i < Count; ++i) action(i);
    };
    for (int k = 0; k < table_.size; ++k) {
      const PivotTable at = pivot(k);
      for (int link = at.below; at.is_sought != 0 && link < at.beside; ++link)
        for_each_side([&](int i) { swap(was_swapped(link), sides(k)[i], sides(linked[link])[i]); });
      for_each_side([&](int i) { own[i] = sides(k)[i]; });
      for (int link = at.below; link < at.beside; ++link) {
        const N multiple = factor[link];
        const Scratch<N> other = sides(linked[link]);
        for_each_side([&](int i) { other[i] -= multiple * own[i]; });
      }
    }
    for (int k = table_.size - 1; k >= 0; --k) {
      const PivotTable at = pivot(k);
      if (at.is_needed == 0) continue;
      for_each_side([&](int i) { own[i] = sides(k)[i]; });
      for (int link = at.beside; link < at.end; ++link) {
        const N entry = factor[link];
        const Scratch<N> other = sides(linked[link]);
        for_each_side([&](int i) { own[i] -= entry * other[i]; });
      }
      for_each_side([&](int i) { sides(k)[i] = own[i] * row(k)[k]; });
    }
  }

  // It has one side.
  EPISWEEP_INLINE void solve_transposed() const {
    const Scratch<N> side = header_.from(table_.side_cell);
    for (int k = 0; k < table_.size; ++k) {
      side[k] = side[k] * row(k)[k];
      for (int link = pivot(k).beside; link < pivot(k).end; ++link)
        side[links()[link]] -= factors()[link] * side[k];
    }
    for (int k = table_.size - 1; k >= 0; --k) {
      const PivotTable at = pivot(k);
      for (int link = at.below; link < at.beside; ++link) side[k] -= factors()[link] * side[links()[link]];
      for (int link = at.beside - 1; at.is_sought != 0 && link >= at.below; --link)
        swap(was_swapped(link), side[k], side[links()[link]]);
    }
  }

  const SystemTable& table_;
  const int* tables_;
  Scratch<N> header_;
};

}  // namespace episweep::kernels::interpreted
