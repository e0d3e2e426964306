// Tries random points, near and far, against what [optimise] finds. Only the model's own solver judges them.
#pragma once

#include "backend/backend.hpp"
#include "sweep/sweep.hpp"
#include "verify/check.hpp"

namespace episweep {

// It gives up after so many seconds. It does nothing for a sweep that has no such search.
void check_optima(const Sweep& sweep, Backend& backend, double seconds, const OnCheck& on_check);

}  // namespace episweep
