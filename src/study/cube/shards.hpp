// Whether some shards make one cube, and what that cube is.
#pragma once

#include "cube/reader.hpp"

namespace episweep {

// Refuses shards that are missing, repeated, unfinished or from another sweep. They may differ in back end
// and release: the cube then names each, and has the datasets that all of them have. It refers to `first`,
// which is the first of them.
Layout lay_out_merged(const std::vector<Path>& shards, const CubeReader& first);
// Those that have passed that, by their numbers.
std::vector<Path> order_shards(const std::vector<Path>& shards);

}  // namespace episweep
