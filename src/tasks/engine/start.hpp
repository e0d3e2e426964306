// Starts the engine that the user's options ask for.
#pragma once

#include "backend/make_workers.hpp"
#include "cluster/cluster.hpp"
#include "engine/engine.hpp"
#include "engine/task.hpp"

namespace episweep {

// Every GPU of the engine has passed its checks. The cluster, if any, must outlive the engine.
Engine start_engine(const Execution& execution, const Task& task, Cluster* cluster = nullptr);

// Returns the cores, or the GPUs if they are faster for this task. `make_cards` is called only if they might
// be, given that it takes about `start_seconds`.
Engine choose_faster(Engine cores, const std::function<Engine()>& make_cards, double start_seconds,
                     const Task& task, const Execution& execution);

}  // namespace episweep
