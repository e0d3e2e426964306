// How near the searches came where they found no answer.
#pragma once

#include "cube/reader.hpp"

namespace episweep {

// Returns sentences on each constraint or target that the scenarios with this reason miss, each after ". ".
std::string describe_near_misses(const CubeReader& cube, int reason);

}  // namespace episweep
