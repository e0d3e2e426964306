// What this machine's CPU offers.
#pragma once

#include <string>

#include "batch/solvers.hpp"

namespace episweep {

bool is_supported(CpuTarget target);
CpuTarget best_cpu_target();
std::string describe(CpuTarget target);
std::string processor_name();
// Those this process may use.
int core_count();

}  // namespace episweep
