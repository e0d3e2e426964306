// These checks are of what a sweep means, and those of backend_checks.hpp of where it is solved. Each takes a
// few scenarios, corners among them, by a route that shares as little as it can with the run's.
#pragma once

#include "backend/backend.hpp"
#include "sweep/sweep.hpp"
#include "verify/check.hpp"

namespace episweep {

// `backend` solves as the run would, and the other routes take the CPU. No further solve is begun that would
// end after so many seconds.
void check_sweep(const Sweep& sweep, Backend& backend, double seconds, const OnCheck& on_check);

}  // namespace episweep
