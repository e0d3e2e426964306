// Searches keep their state in scratch, as structs of references to its cells.
#pragma once

#include "stages/scratch.hpp"

namespace episweep::kernels {

// Reads a cell that holds the same whole number in all lanes.
template <class N>
EPISWEEP_INLINE int counter(const N& cell) {
  return static_cast<int>(cell.values()[0]);
}

}  // namespace episweep::kernels
