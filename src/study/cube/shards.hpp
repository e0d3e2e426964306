// Checks that some shards make one cube, and lays that cube out.
#pragma once

#include "cube/reader.hpp"

namespace episweep {

// Refuses shards that are missing, repeated, unfinished or from another sweep. They may differ in back end
// and release: the cube then names each, and has the datasets that all of them have. `first` is a reader of
// the first shard, and must outlive the layout.
Layout lay_out_merged(const std::vector<Path>& shards, const CubeReader& first);
// Sorts shards that `lay_out_merged` has accepted by their numbers.
std::vector<Path> order_shards(const std::vector<Path>& shards);

}  // namespace episweep
