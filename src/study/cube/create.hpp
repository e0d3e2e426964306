// Creates a cube's file with all of its HDF5 metadata, which is never touched again.
#pragma once

#include "cube/layout.hpp"
#include "hdf5/hdf5.hpp"

namespace episweep {

// A dimension of plain indices is as long as the sweep, so CubeWriter fills it, which is faster than HDF5.
inline bool is_written_with_the_blanks(const Layout& layout, const Axis& axis) {
  return !layout.shard && axis.is_index();
}

// Variables are contiguous and allocated but not filled; or, if `compressed`, chunked and yet to be written.
hdf5::File create_cube_file(const Path& path, const Layout& layout, bool compressed);

// Returns where a dataset's cells start in the file. Refuses one that cannot be written as plain bytes.
std::uint64_t offset_of(const hdf5::File& file, const std::string& cube_name, const std::string& dataset,
                        hdf5::Type type);

}  // namespace episweep
