// Makes new cubes from existing ones. The output appears only when it is whole.
#pragma once

#include "support/output_file.hpp"

namespace episweep {

// Replaces the finished cube at `output` with a compressed copy.
void compress_cube(const OutputFile& output);

// Refuses shards that are missing, repeated, unfinished or from different sweeps.
void merge_shards(const std::vector<Path>& shards, const OutputFile& output);

}  // namespace episweep
