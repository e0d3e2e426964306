#include "backend/processor.hpp"

#include <sched.h>

#include <algorithm>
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

CpuTarget best_cpu_target() {
  if (is_supported(CpuTarget::avx512)) return CpuTarget::avx512;
  return is_supported(CpuTarget::avx2) ? CpuTarget::avx2 : CpuTarget::baseline;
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

int core_count() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0) return CPU_COUNT(&allowed);
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

}  // namespace episweep
