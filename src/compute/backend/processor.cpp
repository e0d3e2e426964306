#include "backend/processor.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <thread>

#include "support/text.hpp"

namespace episweep {

bool is_supported(CpuTarget target) {
#if defined(__x86_64__)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (target == CpuTarget::avx2) return avx2;
  if (target == CpuTarget::avx512) {
    return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512cd") &&
           __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw") &&
           __builtin_cpu_supports("avx512vl");
  }
#endif
  return target == CpuTarget::scalar || target == CpuTarget::baseline;
}

bool is_built(CpuTarget target) {
  return common_solvers().cpu.at(static_cast<std::size_t>(target)) != nullptr;
}

CpuTarget best_cpu_target() {
  for (const CpuTarget target : {CpuTarget::avx512, CpuTarget::avx2, CpuTarget::baseline}) {
    if (is_supported(target) && is_built(target)) return target;
  }
  return CpuTarget::scalar;
}

std::string describe(CpuTarget target) {
  constexpr std::array<const char*, 4> names{"no SIMD", "128-bit SIMD", "AVX2", "AVX-512"};
  return names.at(static_cast<std::size_t>(target));
}

std::string processor_name() {
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line);) {
    if (line.starts_with("model name")) return std::string(trim(line.substr(line.find(':') + 1)));
  }
  return "unknown processor";
}

std::optional<double> cpu_quota(const Path& root) {
  std::optional<double> least;
  const auto weigh = [&](double time, double period) {
    if (time > 0 && period > 0) least = std::min(least.value_or(time / period), time / period);
  };
  // Each line is ID:CONTROLLERS:PATH, and version 2 lists no controllers. A limit on any ancestor holds too,
  // and a container sees its own group as the root.
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string id, controllers, path;
       std::getline(std::getline(std::getline(groups, id, ':'), controllers, ':'), path);) {
    if (!controllers.empty() && !contains(split(controllers, ','), "cpu")) continue;
    Path folder = root / "sys/fs/cgroup" / controllers;
    for (const Path& part : Path(path)) {
      if (part.is_relative()) folder /= part;
      double time = 0;
      double period = 0;
      if (std::ifstream(folder / "cpu.max") >> time >> period) weigh(time, period);
      if (std::ifstream(folder / "cpu.cfs_quota_us") >> time &&
          std::ifstream(folder / "cpu.cfs_period_us") >> period)
        weigh(time, period);
    }
  }
  return least;
}

int core_count(int sharers) {
  const int installed = std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
  cpu_set_t allowed;
  const int bound = sched_getaffinity(0, sizeof(allowed), &allowed) == 0 ? CPU_COUNT(&allowed) : installed;
  const double usable = std::min<double>(installed, cpu_quota().value_or(installed));
  return std::clamp(static_cast<int>(std::ceil(usable)) / sharers, 1, bound);
}

double memory_bytes() {
  return static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
}

}  // namespace episweep
