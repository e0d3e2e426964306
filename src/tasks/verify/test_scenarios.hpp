// Choosing a few scenarios that stand for a whole design.
#pragma once

#include "compile/setup.hpp"
#include "design/design.hpp"

namespace episweep {

using Indices = std::vector<std::uint64_t>;

// Distinct indices below `size`, spread evenly however few of the first are taken.
Indices spread_over(std::uint64_t size, std::uint64_t most);
// Those scenarios of the design, yet to be solved.
Batch design_batch(const Problem& problem, const Design& design, std::span<const std::uint64_t> indices,
                   Route route = Route::usual);

// The parameters whose values the design gives.
std::vector<const Parameter*> list_swept(const Setup& setup);
// At most so many of the design's scenarios, with those that lie furthest out first.
Indices choose_corners(const Setup& setup, const Design& design, std::size_t most);

// Scenarios from all over the design, in a group for each set of stages that it asks for. A group has 64 if
// they are cheap.
std::vector<Indices> choose_test_scenarios(const Setup& setup, const Design& design);

}  // namespace episweep
