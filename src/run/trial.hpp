// Solving a little of a sweep before committing to it.
#pragma once

#include "engine/engine.hpp"

namespace episweep {

// Throws InputError if every scenario is invalid, which some prove to be only when solved. It nearly always
// stops at the first scenario, and gives a large sweep the benefit of the doubt after a few seconds.
void require_valid_scenario(const Sweep& sweep, Engine& engine);

// From a few batches spread over the sweep, the cube's writing aside.
double estimate_seconds(const Sweep& sweep, Engine& engine, std::uint64_t scenarios);

}  // namespace episweep
