// The few operations that differ between a plain number and a SIMD register (see numbers/simd.hpp).
#pragma once

#include <cmath>

#include "numbers/portable.hpp"

namespace episweep::kernels {

template <class T>
struct Primitives {
  using Vector = T;
  using Scalar = T;
  using Flags = bool;
  using Narrow = float;
  static constexpr int narrow_width = 1;
  static constexpr int width = 1;

  static EPISWEEP_INLINE Vector load(const Scalar* from) { return *from; }
  static EPISWEEP_INLINE Vector load_narrow(const float* from) { return Primitives<float>::widen(*from); }
  static EPISWEEP_INLINE void store(Scalar* to, Vector value) { *to = value; }
  static EPISWEEP_INLINE Vector select(Flags flags, Vector yes, Vector no) { return flags ? yes : no; }
  static EPISWEEP_INLINE Flags both(Flags a, Flags b) { return a && b; }
  static EPISWEEP_INLINE Flags either(Flags a, Flags b) { return a || b; }
  static EPISWEEP_INLINE bool any(Flags flags) { return flags; }
  static EPISWEEP_INLINE Vector abs(Vector x) { return std::fabs(x); }
  static EPISWEEP_INLINE Vector max(Vector a, Vector b) { return a > b ? a : b; }
  static EPISWEEP_INLINE Vector min(Vector a, Vector b) { return a < b ? a : b; }
  static EPISWEEP_INLINE Vector log(Vector x) { return std::log(x); }
  static EPISWEEP_INLINE Vector exp(Vector x) { return std::exp(x); }
  static EPISWEEP_INLINE Vector full_log(Vector x) { return std::log(x); }
  static EPISWEEP_INLINE Vector pow(Vector a, Vector b) { return std::pow(a, b); }
  static EPISWEEP_INLINE Vector rough_inverse(Vector x) { return Vector(1) / x; }

  // Converting is a float64 instruction, which a workstation's card runs 64 times slower than the weekly loop
  // around it, so there the bits are moved by hand. Subnormals become zero, as they do on the CPU.
  static EPISWEEP_INLINE double widen(Scalar x) {
#if defined(__CUDA_ARCH__)
    if constexpr (sizeof(Scalar) == sizeof(float)) {
      const unsigned bits = __float_as_uint(x);
      const unsigned exponent = bits >> 23U & 0xFFU;
      const unsigned high =
          exponent == 0 ? 0 : ((bits & 0x7FFFFFFFU) >> 3U) + (exponent == 0xFFU ? 0x70000000U : 0x38000000U);
      return __hiloint2double(static_cast<int>(high | (bits & 0x80000000U)),
                              static_cast<int>(exponent == 0 ? 0 : bits << 29U));
    }
#endif
    return x;
  }

  static EPISWEEP_INLINE void root(Vector x, Vector& value, Vector& inverse) {
#if defined(__CUDA_ARCH__)
    inverse = rsqrt(x);
    value = x * inverse;
#else
    value = std::sqrt(x);
    inverse = 1 / value;
#endif
  }
};

}  // namespace episweep::kernels
