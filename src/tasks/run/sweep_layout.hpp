#pragma once

#include "compile/setup.hpp"
#include "cube/layout.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

inline Setup set_up(const Sweep& sweep) {
  Setup setup(*sweep.model, sweep.ranges, sweep.single_precision, sweep.tolerance.value_or(0));
  if (sweep.begun.has_first_defaults) setup.keep_horizon();
  return setup;
}

// The cube that a sweep fills, but for the attribute `backend`.
Layout lay_out(const Sweep& sweep, const Setup& setup);
// Finds, by name, the column or path that fills each variable, and returns them.
std::vector<Wanted> bind_variables(Layout& layout, const Model& model);
// The same, and the doubts, which a run counts even if it does not store them.
std::vector<Wanted> wanted_for_cube(Layout& layout, const Model& model);

// The root attributes that tell a figure which names play which part.
Attributes roles_of(const Declaration& declared);

}  // namespace episweep
