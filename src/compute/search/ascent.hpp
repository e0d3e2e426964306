// Climbs to the nearest optimum of a search, in those of its unknowns that have a gradient.
#pragma once

#include "search/lagrangian.hpp"

namespace episweep {

// A point with all that is known of it.
struct Candidate {
  Numbers point;
  std::size_t draws;  // that it is judged on
  Lagrangian lagrangian;
  Standing standing = {};
  bool has_converged = false;  // to an optimum, or to where the caps are least exceeded
  bool is_undetermined = false;
};

// A candidate that is only to be compared with others needs fewer digits.
enum class Care { rough, full };

// `free` are the indices into the point that may move.
Coroutine<Candidate> ascend(TrialQueue& queue, Candidate candidate, const std::vector<std::size_t>& free,
                            Care care);

// Each point's standing in so many draws.
Coroutine<std::vector<Standing>> judge_points(TrialQueue& queue, const std::vector<Numbers>& points,
                                              std::size_t draws);

}  // namespace episweep
