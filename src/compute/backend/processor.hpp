// What this machine's CPU offers.
#pragma once

#include <optional>
#include <string>

#include "batch/solvers.hpp"
#include "support/file.hpp"

namespace episweep {

bool is_supported(CpuTarget target);
// A build that is not portable has one kind of SIMD, that of the machine that built it.
bool is_built(CpuTarget target);
CpuTarget best_cpu_target();
std::string describe(CpuTarget target);
std::string processor_name();
// Returns the cores' worth of time that this process's cgroup allows, as in a container or a Slurm job.
std::optional<double> cpu_quota(const Path& root = "/");
// Counts the cores that this process may use, if `sharers` processes share the machine.
int core_count(int sharers = 1);
double memory_bytes();

}  // namespace episweep
