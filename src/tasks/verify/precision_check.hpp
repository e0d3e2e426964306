// The check that a sweep's results in single precision are near those in double precision.
#pragma once

#include "backend/backend.hpp"
#include "engine/task.hpp"
#include "verify/check.hpp"

namespace episweep {

// Solves scenarios from all over the design in both. It fails if any variable's path differs by more than a
// third of the 1e-3 that single precision promises, if an outcome of the user's differs by more than that
// 1e-3, or if many scenarios do not converge.
Check check_single_precision(const Task& task, Backend& backend, const Announce& announce);

}  // namespace episweep
