// How much work a card is given at a time.
#pragma once

#include "backend/card.hpp"

namespace episweep {

// Instructions that a thread may take in a launch: enough to outweigh the launch, and few enough that a slot
// whose scenario is done does not wait long for the next.
inline constexpr int launch_allowance = 1'000'000;

// The threads of a launch, given how many fit on a multiprocessor at once. Where the driver limits a launch's
// time, a long one has fewer, but never too few to keep every multiprocessor's arithmetic busy. Throws
// std::runtime_error if even those could take too long.
int count_slots(const Card& card, int resident_threads, bool in_float64, const Effort& effort);

// Enough scenarios to keep `slots` filled, as far as memory allows.
int card_batch_size(const Problem& problem, int slots, std::size_t device_bytes);

}  // namespace episweep
