// Creating a cube's file: all of its HDF5 metadata, which is never touched again.
#pragma once

#include "cube/layout.hpp"
#include "hdf5/hdf5.hpp"

namespace episweep {

// A plain index is as long as the sweep, so it too is left to the writer, which is faster than HDF5.
inline bool is_written_with_the_blanks(const Layout& layout, const Axis& axis) {
  return !layout.shard && axis.is_index();
}

// Variables are contiguous and allocated but not filled; or, if `compressed`, chunked and yet to be written.
hdf5::File create_cube_file(const Path& path, const Layout& layout, bool compressed);

}  // namespace episweep
