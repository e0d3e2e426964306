// Solving a little of a design before committing to it.
#pragma once

#include "engine/engine.hpp"

namespace episweep {

// The reason of the first scenario, if every one is invalid, which some prove to be only when solved. It
// nearly always stops at the first scenario, and gives a large design the benefit of the doubt after a few
// seconds.
std::optional<int> find_why_none_is_valid(Engine& engine, const Problem& problem, const Design& design);

// Scenarios a second, from a few batches spread over the design, the cube's writing aside.
double measure_rate(Engine& engine, const Problem& problem, const Design& design);

}  // namespace episweep
