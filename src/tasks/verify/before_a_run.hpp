// Those of `verify`'s checks that every run makes before it starts.
#pragma once

#include "backend/backend.hpp"
#include "engine/task.hpp"

namespace episweep {

// Throws CudaUnavailable if a GPU among the workers fails one.
void require_sound_cards(const Workers& workers, const Task& task);

// Nobody has studied a user's model in float32. So if the task asks for that, this tries it on the CPU, and
// throws InputError if it is not accurate enough.
void require_enough_precision(const Task& task, const Announce& announce);

}  // namespace episweep
