// The cpu and scalar back ends: one thread, a pack of scenarios at a time.
#pragma once

#include "backend/backend.hpp"
#include "backend/kernel_tables.hpp"

namespace episweep {

bool is_supported(CpuTarget target);
CpuTarget best_cpu_target();
std::string describe(CpuTarget target);
std::string processor_name();
// Those this process may use.
int core_count();

std::unique_ptr<Backend> make_cpu_backend(CpuTarget target);

}  // namespace episweep
