// Creating a cube's file: all of its HDF5 metadata, which is never touched again.
#pragma once

#include "cube/layout.hpp"
#include "hdf5/hdf5.hpp"

namespace episweep {

// Variables are contiguous and allocated but not filled; or, if `compressed`, chunked and yet to be written.
hdf5::Handle create_cube_file(const Path& path, const Layout& layout, bool compressed);

}  // namespace episweep
