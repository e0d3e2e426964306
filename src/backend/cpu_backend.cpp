#include "backend/cpu_backend.hpp"

#include <sched.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <thread>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#include "support/stopwatch.hpp"
#include "support/text.hpp"

namespace episweep {
namespace {

// An epidemic's tail decays into subnormal numbers, on which x86 is a hundred times slower.
class FlushSubnormals {
#if defined(__x86_64__)
 public:
  FlushSubnormals() { _mm_setcsr(saved_ | flush_results | flush_operands); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

 private:
  static constexpr unsigned flush_results = 0x8000;
  static constexpr unsigned flush_operands = 0x40;
  unsigned saved_ = _mm_getcsr();
#endif
};

class CpuBackend final : public Backend {
 public:
  explicit CpuBackend(CpuTarget target) : target_(target) {}

  // Rows stay in the second-level cache, and a batch ends well within a checkpoint's interval.
  Appetite appetite() const override { return {1024, target_ == CpuTarget::scalar ? 0.02 : 0.1, 4e6}; }
  double kernel_seconds() const override { return kernel_seconds_; }

  bool solve(const Problem& problem, Batch& batch, const std::atomic<bool>& stop) override {
    [[maybe_unused]] const FlushSubnormals flush;
    const Stopwatch watch;
    const kernels::CpuStage* stages = cpu_stages(problem.model, target_, problem.single_precision);
    const unsigned used = batch.stages_used();
    for (unsigned stage = 0; used >> stage != 0; ++stage) {
      list_scenarios(batch, stage);
      run_stage(stages[stage], batch, batch.view(problem), stop);
    }
    kernel_seconds_ += watch.seconds();
    return !stop;
  }

 private:
  struct alignas(64) CacheLine {
    std::array<char, 64> bytes;
  };

  void list_scenarios(const Batch& batch, unsigned stage) {
    scenarios_.clear();
    for (int scenario = 0; scenario < batch.count; ++scenario) {
      if ((batch.stages(scenario) >> stage & 1U) != 0) scenarios_.push_back(scenario);
    }
    const auto shorter = [&](int a, int b) { return batch.periods(a) < batch.periods(b); };
    if (!std::is_sorted(scenarios_.begin(), scenarios_.end(), shorter))
      std::sort(scenarios_.begin(), scenarios_.end(), shorter);
  }

  // A pack's scenarios have the same number of periods.
  void run_stage(const kernels::CpuStage& stage, const Batch& batch, const kernels::BatchView& view,
                 const std::atomic<bool>& stop) {
    for (std::size_t first = 0; first < scenarios_.size();) {
      const int periods = batch.periods(scenarios_[first]);
      int count = 1;
      while (count < stage.lanes && first + count < scenarios_.size() &&
             batch.periods(scenarios_[first + count]) == periods)
        ++count;
      scratch_.resize(std::max(scratch_.size(), stage.scratch_bytes(periods) / sizeof(CacheLine) + 1));
      for (int round = 0; !stop && stage.advance(view, &scenarios_[first], count, scratch_.data(), round);)
        ++round;
      first += count;
    }
  }

  CpuTarget target_;
  std::vector<int> scenarios_;
  std::vector<CacheLine> scratch_;
  double kernel_seconds_ = 0;
};

}  // namespace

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

std::unique_ptr<Backend> make_cpu_backend(CpuTarget target) { return std::make_unique<CpuBackend>(target); }

}  // namespace episweep
