// A policy that a formula under [exogenous] gives. A step before the model's has stored it as a path.
#pragma once

#include "stages/lanes.hpp"

namespace episweep::kernels {

template <class N>
EPISWEEP_INLINE bool has_exogenous(const Lanes<N>& lanes, int path) {
  return lanes.batch().path(path).storage != Storage::none;
}

// Marks invalid the lanes in `users` for which is_allowed(value) fails in a period before their horizon.
template <class N, class IsAllowed>
EPISWEEP_INLINE void check_exogenous(const Lanes<N>& lanes, int path, const MaskOf<N>& users,
                                     IsAllowed is_allowed) {
  if (!has_exogenous(lanes, path)) return;
  const N horizon = lanes.read(lanes.batch().problem.periods_column);
  auto is_outside = MaskOf<N>::all(false);
  for (int t = 0; t < lanes.longest_periods(); ++t)
    is_outside = is_outside || ((horizon > t) && !is_allowed(lanes.read_path(path, t)));
  lanes.conclude(users && is_outside, Status::invalid, common_reason::parameter_out_of_range);
}

}  // namespace episweep::kernels
