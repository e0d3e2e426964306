// What generated code is written in: plain numbers, or the raw vectors of SIMD registers. The generator
// defines EPISWEEP_REGISTER_BYTES, as 0 for no SIMD.
#pragma once

#include "perfect_foresight/passes.hpp"
#if EPISWEEP_REGISTER_BYTES > 0
#include "numbers/simd.hpp"
#endif

#if defined(__CUDACC__)
#define EPISWEEP_ROUTINE __device__ __noinline__ void
#define EPISWEEP_ONE_AT_A_TIME _Pragma("unroll 1")
#else
#define EPISWEEP_ROUTINE __attribute__((noinline)) void
#define EPISWEEP_ONE_AT_A_TIME
#endif

#if defined(EPISWEEP_PART)
#define EPISWEEP_HAS_PART(number) (EPISWEEP_PART == (number))
#else
#define EPISWEEP_HAS_PART(number) 1
#endif

namespace episweep::kernels::perfect_foresight {

#if EPISWEEP_REGISTER_BYTES == 0

template <class Real>
using RawOf = Real;
template <class Real>
using Vector = Real;

template <class Raw>
EPISWEEP_INLINE Raw number(double value) {
  return static_cast<Raw>(value);
}
template <class Raw, class Function>
EPISWEEP_INLINE Raw in_each_lane(Function function, Raw a) {
  return function(a);
}
template <class Raw>
struct Functions {
  static EPISWEEP_INLINE Raw abs(Raw a) { return std::fabs(a); }
  static EPISWEEP_INLINE Raw log(Raw a) { return std::log(a); }
  static EPISWEEP_INLINE Raw exp(Raw a) { return std::exp(a); }
  static EPISWEEP_INLINE Raw pow(Raw a, Raw b) { return std::pow(a, b); }
};

#if defined(__CUDA_ARCH__)
// A division takes a dozen float64 instructions, which a workstation's card is short of. The difference of
// two positive numbers' bits is their quotient, or up to an eighth more (Mitchell, 1962).
__device__ __forceinline__ double share_of(double part, double whole) {
  constexpr int one = 0x3FF00000;
  constexpr int infinite = 0x7FF00000;
  const int top = __double2hiint(part) & 0x7FFFFFFF;
  const int bottom = __double2hiint(whole) & 0x7FFFFFFF;
  const int gap = top < bottom ? top + 1 - bottom : 0;
  const bool is_number = top < infinite && bottom <= infinite;
  return __hiloint2double(is_number ? (top == 0 || gap < -one ? 0 : one + gap) : 0x7FF80000, 0);
}
#endif

#else

template <class Real>
using RawOf = typename RawVector<Real, EPISWEEP_REGISTER_BYTES>::Type;
template <class Real>
using Vector = Register<Real, EPISWEEP_REGISTER_BYTES>;
template <class Raw>
using RealOf = std::conditional_t<std::is_same_v<Raw, RawOf<float>>, float, double>;

template <class Raw>
EPISWEEP_INLINE Raw number(double value) {
  return static_cast<RealOf<Raw>>(value) - Raw{};
}
template <class Raw, class Function>
EPISWEEP_INLINE Raw in_each_lane(Function function, Raw a) {
#pragma GCC unroll 16
  for (unsigned lane = 0; lane < sizeof(a) / sizeof(a[0]); ++lane) a[lane] = function(a[lane]);
  return a;
}
template <class Raw>
using Functions = Elementary<RealOf<Raw>, EPISWEEP_REGISTER_BYTES>;

#endif

#define EPISWEEP_FUNCTION(name, value)   \
  template <class Raw>                   \
  EPISWEEP_INLINE Raw name##_of(Raw a) { \
    return value;                        \
  }
#define EPISWEEP_BY_LANE(name) EPISWEEP_FUNCTION(name, in_each_lane([](auto x) { return std::name(x); }, a))
EPISWEEP_FUNCTION(abs, Functions<Raw>::abs(a))
EPISWEEP_FUNCTION(log, Functions<Raw>::log(a))
EPISWEEP_FUNCTION(exp, Functions<Raw>::exp(a))
EPISWEEP_FUNCTION(sign, a > Raw{} ? number<Raw>(1) : (a < Raw{} ? number<Raw>(-1) : a))
EPISWEEP_BY_LANE(sqrt)
EPISWEEP_BY_LANE(floor)
EPISWEEP_BY_LANE(erfc)
EPISWEEP_BY_LANE(sin)
EPISWEEP_BY_LANE(cos)
EPISWEEP_BY_LANE(erf)
EPISWEEP_BY_LANE(atan)
#undef EPISWEEP_BY_LANE
#undef EPISWEEP_FUNCTION

// Returns an error as a share of its terms, which is at most about 1 and needs only one digit.
template <class Raw>
EPISWEEP_INLINE Raw share_of(Raw part, Raw whole) {
  return part / whole;
}

template <class Raw>
EPISWEEP_INLINE Raw power_of(Raw a, Raw b) {
  return Functions<Raw>::pow(a, b);
}

// GCC takes exponentially long to simplify a chain of choices, unless each is hidden from the next.
template <class Raw>
EPISWEEP_INLINE Raw chosen(Raw value) {
#if defined(__x86_64__) && !defined(__CUDACC__)
  asm("" : "+v"(value));
#elif defined(__aarch64__) && !defined(__CUDACC__)
  asm("" : "+w"(value));
#endif
  return value;
}

// As in expression/operations.hpp on the host. NOLINTBEGIN(misc-redundant-expression): a != a is the test for
// NaN
template <class Raw>
EPISWEEP_INLINE Raw min_of(Raw a, Raw b) {
  return chosen(a != a ? a : (a < b ? a : b));
}
template <class Raw>
EPISWEEP_INLINE Raw max_of(Raw a, Raw b) {
  return chosen(a != a ? a : (a > b ? a : b));
}
// NOLINTEND(misc-redundant-expression)

template <class Real>
using NumbersOf = Pack<Vector<Real>>;
// This is the distance from one cell of scratch to the next.
inline constexpr int stride = Scratch<NumbersOf<double>>::stride;

template <class N>
EPISWEEP_INLINE auto* raw_cells(Scratch<N> cells) {
  return reinterpret_cast<RawOf<typename N::Scalar>*>(&cells[0]);
}

}  // namespace episweep::kernels::perfect_foresight
