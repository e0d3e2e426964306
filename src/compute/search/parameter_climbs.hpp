// Climbs from points to the nearest optima, in the parameters that have a gradient.
#pragma once

#include "search/standing.hpp"

namespace episweep {

struct Candidate {
  Numbers point;
  Standing standing = {};
  bool is_certified = false;  // by a climb, with the other parameters held
  Numbers prices = {};        // by measure, if the climb came near to an optimum
};

class ParameterClimbs {
 public:
  ParameterClimbs(TrialQueue& queue, Judge& judge);

  bool can_move() const { return !smooth_.empty(); }
  // Returns where each climb ends, or its start if that is better.
  Coroutine<std::vector<Candidate>> from(const std::vector<Numbers>& starts);

  double least_scale = 0;  // see ParameterLandscape

 private:
  // Returns the point, 1 if it is certified, and the prices.
  Coroutine<Numbers> climb_from(Numbers start);

  TrialQueue& queue_;
  Judge& judge_;
  std::vector<std::size_t> smooth_;
};

}  // namespace episweep
