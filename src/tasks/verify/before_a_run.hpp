// Those of `verify`'s checks that a run makes before it starts.
#pragma once

#include "backend/backend.hpp"
#include "engine/engine.hpp"
#include "engine/task.hpp"
#include "episweep/episweep.hpp"
#include "sweep/sweep.hpp"

namespace episweep {

// Throws CudaUnavailable if a GPU among the workers fails one.
void require_sound_cards(const Workers& workers, const Task& task);

// Nobody has studied a user's model in float32. So if the task asks for that, this tries it on the CPU, and
// throws InputError if it is not accurate enough.
void require_enough_precision(const Task& task, const Announce& announce);

// A run of over a minute spends up to 2% of its time on the checks of sweep_checks.hpp and optimum_check.hpp.
// Throws if one fails.
void check_sweep_if_long(const Sweep& sweep, const Task& task, Engine& engine, const Execution& execution);

}  // namespace episweep
