// The points around one, in the parameters that move in steps: whole numbers, and those that act through a
// comparison.
#pragma once

#include "search/trials.hpp"

namespace episweep {

inline bool moves_in_steps(const Unknown& unknown) { return unknown.is_whole || unknown.jumps; }

// Moves each such parameter, and each pair of them, by that share of its bounds. A whole one moves by at
// least 1.
std::vector<Numbers> step_around(const Search& search, const Numbers& point, double share);

// Returns every point of the largest box of whole numbers around this one that has at most so many.
std::vector<Numbers> box_around(const Search& search, const Numbers& point, double most);

// Returns how many points the whole parameters have in all.
double count_whole_points(const Search& search);

}  // namespace episweep
