// Choosing a few scenarios that stand for a whole design.
#pragma once

#include "compile/setup.hpp"
#include "design/design.hpp"

namespace episweep {

using Indices = std::vector<std::uint64_t>;

// Lists the parameters whose values the design gives.
std::vector<const Parameter*> list_swept(const Setup& setup);
// Returns at most `most` of the design's scenarios, with those that lie furthest out first.
Indices choose_corners(const Setup& setup, const Design& design, std::size_t most);

// Returns scenarios from all over the design, in a group for each set of stages that they ask for. A group
// has 64 if they are cheap.
std::vector<Indices> choose_test_scenarios(const Setup& setup, const Design& design);

}  // namespace episweep
