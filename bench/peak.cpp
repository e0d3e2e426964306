// One core's floating-point peak: independent fused multiply-adds in its widest registers.
#include <benchmark/benchmark.h>

#include <array>

#include "numbers/instructions.hpp"

namespace {

#if defined(__AVX512F__)
constexpr int register_bytes = 64;
#elif defined(__AVX__)
constexpr int register_bytes = 32;
#else
constexpr int register_bytes = 16;
#endif

template <class Scalar>
void fused_multiply_adds(benchmark::State& state) {
  using Vector = typename episweep::kernels::RawVector<Scalar, register_bytes>::Type;
  constexpr int repeats = 100000;
  std::array<Vector, 12> sums;
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i] = Vector{} + static_cast<Scalar>(i);
  const Vector factor = Vector{} + static_cast<Scalar>(0.5);
  while (state.KeepRunning()) {
    auto local = sums;
    for (int repeat = 0; repeat < repeats; ++repeat) {
      for (Vector& sum : local) sum = sum * factor + factor;
    }
    sums = local;
    benchmark::DoNotOptimize(sums);
  }
  state.counters["flops"] = {2.0 * repeats * sums.size() * sizeof(Vector) / sizeof(Scalar),
                             benchmark::Counter::kIsIterationInvariantRate};
}

BENCHMARK_TEMPLATE(fused_multiply_adds, double);
BENCHMARK_TEMPLATE(fused_multiply_adds, float);

}  // namespace

BENCHMARK_MAIN();
