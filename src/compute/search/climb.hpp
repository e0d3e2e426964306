// Drives the interior-point method of kernels/search/interior_point.hpp on the host, over a landscape.
#pragma once

#include "search/draw_programme.hpp"
#include "search/interior_point.hpp"

namespace episweep {

class Climb {
 public:
  // `noise` is that of the landscape's values, as a share of them.
  Climb(const TrialQueue& queue, Landscape& landscape, double noise);

  const DrawProgramme& programme() const { return programme_; }
  const kernels::InteriorPoint<One>& method() const { return method_; }
  // Returns the method's own state.
  std::vector<One>& state() { return state_; }

  // Starts from the programme's trial point.
  void begin(double margin, double high_mu = 0);
  // Tries one point. Returns true if it has taken that point, and has found the next step.
  Coroutine<bool> take_turn();

 private:
  Landscape& landscape_;
  DrawProgramme programme_;
  std::vector<One> state_ = std::vector<One>(kernels::InteriorPoint<One>::scratch_size, One(0));
  kernels::InteriorPoint<One> method_;
  bool has_come_near_ = false;
};

}  // namespace episweep
