// What a SIMD register can do beyond C++'s operators, in the compiler's own vector types, which any processor
// and any user's compiler have. cpu/x86_instructions.hpp has faster forms.
#pragma once

#include <cmath>

#include "numbers/portable.hpp"

namespace episweep::kernels {

template <class Real, int Bytes>
struct RawVector {
  typedef Real Type __attribute__((vector_size(Bytes)));  // NOLINT(modernize-use-using)
};

template <class Real, int Bytes>
struct PortableInstructions {
  using Raw = typename RawVector<Real, Bytes>::Type;
  using Bits = decltype(Raw{} < Raw{});  // a comparison's result
  static constexpr int width = Bytes / sizeof(Real);

  static EPISWEEP_INLINE Bits less(Raw a, Raw b) { return a < b; }
  static EPISWEEP_INLINE Bits less_equal(Raw a, Raw b) { return a <= b; }
  static EPISWEEP_INLINE Bits equal(Raw a, Raw b) { return a == b; }
  static EPISWEEP_INLINE Raw select(Bits flags, Raw yes, Raw no) { return flags ? yes : no; }
  static EPISWEEP_INLINE bool any(Bits flags) {
    auto merged = flags[0];
    for (int lane = 1; lane < width; ++lane) merged |= flags[lane];
    return merged != 0;
  }
  static EPISWEEP_INLINE Raw max(Raw a, Raw b) { return a > b ? a : b; }
  static EPISWEEP_INLINE Raw min(Raw a, Raw b) { return a < b ? a : b; }
  static EPISWEEP_INLINE Raw fma(Raw a, Raw b, Raw c) {
#if defined(__aarch64__)
    for (int lane = 0; lane < width; ++lane) c[lane] = std::fma(a[lane], b[lane], c[lane]);
    return c;
#else
    return a * b + c;
#endif
  }
  static EPISWEEP_INLINE Raw sqrt(Raw x) {
    for (int lane = 0; lane < width; ++lane) x[lane] = std::sqrt(x[lane]);
    return x;
  }
  // Whether there are also estimate_inverse, estimate_inverse_root and split.
  static constexpr bool has_estimates = false;
};

template <class Real, int Bytes>
struct Instructions : PortableInstructions<Real, Bytes> {};

}  // namespace episweep::kernels
