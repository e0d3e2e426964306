// A solver's working memory.
#pragma once

#include <cstddef>

#include "numbers/pack.hpp"
#include "numbers/prefetch.hpp"

namespace episweep::kernels {

// This many of a card's threads interleave their scratch, so that neighbours touch neighbouring memory.
inline constexpr int tile_threads = 32;

// An array of packs; or of one of the `Parts` smaller packs that make up each pack of such an array.
template <class N, int Parts = 1>
struct Scratch {
#if defined(__CUDA_ARCH__)
  static constexpr int stride = Parts * tile_threads;
#else
  static constexpr int stride = Parts;
#endif

  N* tile;
  int place = 0;  // below the stride

  EPISWEEP_INLINE N& operator[](int index) const { return from(index).tile[place]; }
  EPISWEEP_INLINE Scratch from(int index) const {
    return {tile + static_cast<std::ptrdiff_t>(index) * stride, place};
  }

  // Where this is a table of `rows` rows, asks a GPU for the cells from `first` up to `end` in one of them.
  // The row may lie outside the table.
  EPISWEEP_INLINE void prefetch_row(int row, int rows, int row_size, int first, int end) const {
    if (!is_on_gpu || static_cast<unsigned>(row) >= static_cast<unsigned>(rows)) return;
    const Scratch cells = from(row * row_size);
    for (int i = first; i < end; ++i) prefetch(&cells[i]);
  }

  // Returns a counter that is the same in all lanes.
  EPISWEEP_INLINE int whole(int index) const { return static_cast<int>((*this)[index].values()[0]); }

  // Returns the same memory as cells of another pack, or for a part of this one. A smaller pack's cells lie
  // over other threads' cells of this one. So all threads of a tile must change type at the same index, which
  // may not depend on a scenario.
  template <class Other, int OtherParts = 1>
  EPISWEEP_INLINE Scratch<Other, Parts * OtherParts> as(int part = 0) const {
    return {reinterpret_cast<Other*>(tile), place * OtherParts + part};
  }
};

}  // namespace episweep::kernels
