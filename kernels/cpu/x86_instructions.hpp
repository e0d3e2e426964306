// numbers/instructions.hpp for the widest x86 registers that this file is compiled for. Generated code does
// without it, since reading the intrinsics would add a third to a small model's time to compile.
#pragma once

#include <immintrin.h>

#include "numbers/instructions.hpp"

// `prefix` and `type` are the two ends of an intrinsic's name.
#define EPISWEEP_ARITHMETIC(prefix, type)                                            \
  static EPISWEEP_INLINE Raw max(Raw a, Raw b) { return prefix##_max_##type(a, b); } \
  static EPISWEEP_INLINE Raw min(Raw a, Raw b) { return prefix##_min_##type(a, b); } \
  static EPISWEEP_INLINE Raw sqrt(Raw x) { return prefix##_sqrt_##type(x); }

#if defined(__AVX512F__)
#define EPISWEEP_INSTRUCTIONS(Real, type, Mask)                                                            \
  template <>                                                                                              \
  struct Instructions<Real, 64> : PortableInstructions<Real, 64> {                                         \
    using Bits = Mask;                                                                                     \
    static constexpr Mask every = static_cast<Mask>(~0U);                                                  \
    static constexpr bool has_estimates = true;                                                            \
    EPISWEEP_ARITHMETIC(_mm512, type)                                                                      \
    static EPISWEEP_INLINE Bits less(Raw a, Raw b) { return _mm512_cmp_##type##_mask(a, b, _CMP_LT_OQ); }  \
    static EPISWEEP_INLINE Bits less_equal(Raw a, Raw b) {                                                 \
      return _mm512_cmp_##type##_mask(a, b, _CMP_LE_OQ);                                                   \
    }                                                                                                      \
    static EPISWEEP_INLINE Bits equal(Raw a, Raw b) { return _mm512_cmp_##type##_mask(a, b, _CMP_EQ_OQ); } \
    static EPISWEEP_INLINE Raw select(Bits flags, Raw yes, Raw no) {                                       \
      return _mm512_mask_blend_##type(flags, no, yes);                                                     \
    }                                                                                                      \
    static EPISWEEP_INLINE bool any(Bits flags) { return flags != 0; }                                     \
    static EPISWEEP_INLINE Raw fma(Raw a, Raw b, Raw c) { return _mm512_fmadd_##type(a, b, c); }           \
    static EPISWEEP_INLINE Raw estimate_inverse(Raw x) { return _mm512_maskz_rcp14_##type(every, x); }     \
    static EPISWEEP_INLINE Raw estimate_inverse_root(Raw x) {                                              \
      return _mm512_maskz_rsqrt14_##type(every, x);                                                        \
    }                                                                                                      \
    static EPISWEEP_INLINE void split(Raw x, Raw& mantissa, Raw& exponent) {                               \
      mantissa = _mm512_maskz_getmant_##type(every, x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_nan);          \
      exponent = _mm512_maskz_getexp_##type(every, x) - _mm512_maskz_getexp_##type(every, mantissa);       \
    }                                                                                                      \
  };
#elif defined(__AVX2__)
#define EPISWEEP_INSTRUCTIONS(Real, type, Mask)                                                              \
  template <>                                                                                                \
  struct Instructions<Real, 32> : PortableInstructions<Real, 32> {                                           \
    EPISWEEP_ARITHMETIC(_mm256, type)                                                                        \
    static EPISWEEP_INLINE Bits less(Raw a, Raw b) { return Bits(_mm256_cmp_##type(a, b, _CMP_LT_OQ)); }     \
    static EPISWEEP_INLINE Bits less_equal(Raw a, Raw b) {                                                   \
      return Bits(_mm256_cmp_##type(a, b, _CMP_LE_OQ));                                                      \
    }                                                                                                        \
    static EPISWEEP_INLINE Bits equal(Raw a, Raw b) { return Bits(_mm256_cmp_##type(a, b, _CMP_EQ_OQ)); }    \
    static EPISWEEP_INLINE Raw select(Bits flags, Raw yes, Raw no) {                                         \
      return _mm256_blendv_##type(no, yes, Raw(flags));                                                      \
    }                                                                                                        \
    static EPISWEEP_INLINE bool any(Bits flags) { return _mm256_testz_##type(Raw(flags), Raw(flags)) == 0; } \
    static EPISWEEP_INLINE Raw fma(Raw a, Raw b, Raw c) { return _mm256_fmadd_##type(a, b, c); }             \
  };
#else
// The comparisons are intrinsics, since GCC 12 folds plain ones into a select that SSE2 lacks, and crashes.
#define EPISWEEP_INSTRUCTIONS(Real, type, Mask)                                                   \
  template <>                                                                                     \
  struct Instructions<Real, 16> : PortableInstructions<Real, 16> {                                \
    static EPISWEEP_INLINE Bits less(Raw a, Raw b) { return Bits(_mm_cmplt_##type(a, b)); }       \
    static EPISWEEP_INLINE Bits less_equal(Raw a, Raw b) { return Bits(_mm_cmple_##type(a, b)); } \
    static EPISWEEP_INLINE Bits equal(Raw a, Raw b) { return Bits(_mm_cmpeq_##type(a, b)); }      \
    EPISWEEP_ARITHMETIC(_mm, type)                                                                \
    static EPISWEEP_INLINE Raw select(Bits flags, Raw yes, Raw no) {                              \
      return Raw((flags & Bits(yes)) | (~flags & Bits(no)));                                      \
    }                                                                                             \
    static EPISWEEP_INLINE bool any(Bits flags) { return _mm_movemask_##type(Raw(flags)) != 0; }  \
  };
#endif

namespace episweep::kernels {

EPISWEEP_INSTRUCTIONS(double, pd, __mmask8)
EPISWEEP_INSTRUCTIONS(float, ps, __mmask16)

}  // namespace episweep::kernels

#undef EPISWEEP_INSTRUCTIONS
#undef EPISWEEP_ARITHMETIC
