// The check of a summary's tally.
#pragma once

#include "backend/backend.hpp"
#include "engine/task.hpp"
#include "verify/check.hpp"

namespace episweep {

// The back end solves up to so many draws twice. Once it returns their values, which the host tallies one by
// one, and once it tallies them itself. A tally is all whole numbers, so the two must be identical.
Check check_tally(const Task& task, Backend& backend, std::uint64_t most_draws);

}  // namespace episweep
