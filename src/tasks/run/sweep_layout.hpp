#pragma once

#include "compile/setup.hpp"
#include "cube/sources.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

inline Setup set_up(const Sweep& sweep) {
  Setup setup(*sweep.study, sweep.ranges, sweep.single_precision, sweep.tolerance.value_or(0));
  if (sweep.begun.has_first_defaults) setup.keep_horizon();
  return setup;
}

// Returns the layout of the cube that a sweep fills, without the attribute `backend`.
Layout lay_out(const Sweep& sweep, const Setup& setup);

// Returns the root attributes that tell a figure which names play which part.
Attributes roles_of(const Declaration& declared);

}  // namespace episweep
