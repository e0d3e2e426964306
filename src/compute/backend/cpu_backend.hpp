// The cpu and scalar back ends: one thread, a pack of scenarios at a time.
#pragma once

#include "backend/backend.hpp"

namespace episweep {

std::unique_ptr<Backend> make_cpu_backend(CpuTarget target);

// Completes the parameters of a batch whose route solves nothing. Returns the stages that each scenario has
// to run, a bit for each.
std::vector<unsigned> prepare_on_cpu(const Batch& batch);

}  // namespace episweep
