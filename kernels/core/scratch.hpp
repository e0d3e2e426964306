// A solver's working memory.
#pragma once

#include <cstddef>

#include "core/pack.hpp"

namespace episweep::kernels {

// An array of packs with a stride, so that neighbouring CUDA threads touch neighbouring memory.
template <class N>
struct Scratch {
  N* tile;  // shared by `stride` threads
  int stride;
  int thread;

  EPISWEEP_INLINE N& operator[](int index) const { return from(index).tile[thread]; }
  EPISWEEP_INLINE Scratch from(int index) const {
    return {tile + static_cast<std::ptrdiff_t>(index) * stride, stride, thread};
  }

  // A counter that is the same in all lanes.
  EPISWEEP_INLINE int whole(int index) const { return static_cast<int>((*this)[index].values()[0]); }

  // The same memory for another pack; or for one of the `parts` smaller packs that make up each of these.
  // A smaller pack's cells lie over other threads' cells of this one. So all threads of a tile must change
  // type at the same index, which may not depend on a scenario.
  template <class Other>
  EPISWEEP_INLINE Scratch<Other> as(int part = 0, int parts = 1) const {
    return {reinterpret_cast<Other*>(tile), stride * parts, thread * parts + part};
  }
};

}  // namespace episweep::kernels
