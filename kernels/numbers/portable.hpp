// What lets one solver source compile for a CPU and for a CUDA device.
#pragma once

#include <limits>

#if defined(__CUDACC__)
#define EPISWEEP_INLINE __host__ __device__ __forceinline__
#define EPISWEEP_INLINE_LAMBDA
#define EPISWEEP_PASS __host__ __device__ inline
#define EPISWEEP_LARGE_PASS __host__ __device__ __noinline__
#define EPISWEEP_UNROLL _Pragma("unroll")
#define EPISWEEP_UNROLL_LANES
#elif defined(EPISWEEP_COMPILE_QUICKLY)
// Only for the scalar target, whose copies of a function run on any processor.
#define EPISWEEP_INLINE inline
#define EPISWEEP_INLINE_LAMBDA
#define EPISWEEP_PASS __attribute__((noinline))
#define EPISWEEP_LARGE_PASS EPISWEEP_PASS
#define EPISWEEP_UNROLL
#define EPISWEEP_UNROLL_LANES
#else
// Always inlined, so that no copy compiled for a wider instruction set is left for the linker to pick.
#define EPISWEEP_INLINE __attribute__((always_inline)) inline
// For a long lambda, which GCC would otherwise call, with all that it captures in memory.
#define EPISWEEP_INLINE_LAMBDA __attribute__((always_inline))
// A loop over time, compiled once and whole: inlining it at each caller would only slow the build.
#define EPISWEEP_PASS __attribute__((noinline, flatten))
// The same, for one that is too large, or has too many callers, to inline on a device either.
#define EPISWEEP_LARGE_PASS EPISWEEP_PASS
#define EPISWEEP_UNROLL _Pragma("GCC unroll 8")
#define EPISWEEP_UNROLL_LANES _Pragma("GCC unroll 32")
#endif

namespace episweep::kernels {

#if defined(__CUDA_ARCH__)
inline constexpr bool is_on_gpu = true;
#else
inline constexpr bool is_on_gpu = false;
#endif

// Small blocks let a GPU's multiprocessor fill up with kernels of 200 registers.
inline constexpr int block_threads = 64;

inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
inline constexpr double infinity = std::numeric_limits<double>::infinity();

// std::array's members are host functions.
template <class T, int Size>
struct Array {
  T items[Size];  // NOLINT(modernize-avoid-c-arrays)

  EPISWEEP_INLINE T& operator[](int index) { return items[index]; }
  EPISWEEP_INLINE const T& operator[](int index) const { return items[index]; }
};

}  // namespace episweep::kernels
