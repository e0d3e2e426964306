// Nobody has studied a user's model in float32, so a sweep that asks for that tries it first.
#pragma once

#include "design/design.hpp"
#include "plan/setup.hpp"

namespace episweep {

// Solves scenarios from all over the design in both precisions. Throws InputError if any variable's path
// differs by more than a third of the 1e-3 that single precision promises, or if many do not converge.
void check_single_precision(const Setup& setup, const Design& design, const Announce& announce);

}  // namespace episweep
