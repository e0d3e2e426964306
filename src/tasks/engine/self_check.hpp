// Before a card is trusted, it and the CPU solve a spread of the design's scenarios.
#pragma once

#include "backend/backend.hpp"
#include "design/design.hpp"
#include "plan/setup.hpp"

namespace episweep {

// Distinct indices below `size`, spread evenly however few of the first are taken.
std::vector<std::uint64_t> spread_over(std::uint64_t size, std::uint64_t most);
// Those scenarios of the design, yet to be solved.
Batch design_batch(const Problem& problem, const Design& design, std::span<const std::uint64_t> indices,
                   Route route = Route::usual);

// Scenarios from all over the design, for each set of stages that it asks for: 64 if they are cheap.
std::vector<std::vector<std::uint64_t>> choose_test_scenarios(const Setup& setup, const Design& design);

// Compares every outcome and a path. Throws CudaUnavailable if a card disagrees with the CPU.
void check_cards(const Workers& workers, const Setup& setup, const Design& design);

}  // namespace episweep
