// Solves a little of a design before a run commits to it.
#pragma once

#include "engine/engine.hpp"

namespace episweep {

// Returns the first scenario's reason if every scenario is invalid, which some prove to be only when solved.
// It nearly always stops at the first, and gives a large design the benefit of the doubt after a few seconds.
std::optional<int> find_why_none_is_valid(Engine& engine, const Problem& problem, const Design& design);

// Returns the scenarios solved a second in a few batches from all over the design. Nothing is stored.
double measure_rate(Engine& engine, const Problem& problem, const Design& design);

}  // namespace episweep
