// Primitives for xsimd's registers, in the widest instruction set that this file is compiled for.
#pragma once

#include <cstdint>
#include <numbers>
#include <xsimd/xsimd.hpp>

#include "core/primitives.hpp"

namespace episweep::kernels {

template <class T, class Arch>
struct Primitives<xsimd::batch<T, Arch>> {
  using Vector = xsimd::batch<T, Arch>;
  using Register = typename Vector::register_type;
  using Scalar = T;
  using Flags = xsimd::batch_bool<T, Arch>;
  using Narrow = xsimd::batch<float, Arch>;
  static constexpr int width = Vector::size;
  static constexpr int narrow_width = Narrow::size;
  static constexpr bool is_double = sizeof(T) == sizeof(double);

  static EPISWEEP_INLINE Vector load(const Scalar* from) { return Vector::load_unaligned(from); }
  static EPISWEEP_INLINE void store(Scalar* to, Vector value) { value.store_unaligned(to); }
  static EPISWEEP_INLINE Vector select(Flags flags, Vector yes, Vector no) {
    return xsimd::select(flags, yes, no);
  }
  static EPISWEEP_INLINE Flags both(Flags a, Flags b) { return a & b; }
  static EPISWEEP_INLINE Flags either(Flags a, Flags b) { return a | b; }
  static EPISWEEP_INLINE bool any(Flags flags) { return xsimd::any(flags); }
  static EPISWEEP_INLINE Vector abs(Vector x) { return xsimd::abs(x); }
  static EPISWEEP_INLINE Vector max(Vector a, Vector b) { return xsimd::max(a, b); }
  static EPISWEEP_INLINE Vector min(Vector a, Vector b) { return xsimd::min(a, b); }
  static EPISWEEP_INLINE Vector exp(Vector x) { return xsimd::exp(x); }
  static EPISWEEP_INLINE Vector fms(Vector a, Vector b, Vector c) { return fma(a, b, -Register(c)); }
  static EPISWEEP_INLINE Vector fnma(Vector a, Vector b, Vector c) { return fma(-Register(a), b, c); }

  static EPISWEEP_INLINE Vector fma(Vector a, Vector b, Vector c) {
#if defined(__AVX512F__)  // xsimd 8 does not fuse these
    if constexpr (is_double) {
      return _mm512_fmadd_pd(a, b, c);
    } else {
      return _mm512_fmadd_ps(a, b, c);
    }
#else
    return xsimd::fma(a, b, c);
#endif
  }

  // ln x = e ln 2 + 2 atanh((m - 1) / (m + 1)) with x = m 2^e, to 2e-13 in float64. It is the solvers'
  // costliest operation, and xsimd's spends half its time on zero, infinity and subnormals, which cannot
  // occur here.
  static EPISWEEP_INLINE Vector log(Vector x) {
    Vector mantissa;
    Vector exponent;
    split(x, mantissa, exponent);
    const Vector ratio = (mantissa - T(1)) / (mantissa + T(1));
    const Vector square = ratio * ratio;
    constexpr int last_power = is_double ? 15 : 7;
    Vector series(T(2.0 / last_power));
    EPISWEEP_UNROLL
    for (int power = last_power - 2; power > 0; power -= 2) series = fma(series, square, T(2.0 / power));
    return fma(exponent, std::numbers::ln2_v<T>, ratio * series);
  }

  static EPISWEEP_INLINE Vector rough_inverse(Vector x) {
#if defined(__AVX512F__)
    if constexpr (is_double) {
      return _mm512_maskz_rcp14_pd(0xff, x);
    } else {
      return _mm512_maskz_rcp14_ps(0xffff, x);
    }
#else
    return T(1) / x;
#endif
  }

  static EPISWEEP_INLINE void root(Vector x, Vector& value, Vector& inverse) {
#if defined(__AVX512F__)
    // The 14-bit estimate and a short series give both results in less time than one hardware root.
    Vector estimate;
    if constexpr (is_double) {
      estimate = _mm512_maskz_rsqrt14_pd(0xff, x);
    } else {
      estimate = _mm512_maskz_rsqrt14_ps(0xffff, x);
    }
    const Vector rough = x * estimate;
    const Vector error = fnma(rough, estimate, T(1));
    if constexpr (is_double) {
      const Vector series = fma(fma(error, T(0.3125), T(0.375)), error, T(0.5));
      value = fma(rough * error, series, rough);
      inverse = fma(estimate * error, series, estimate);
    } else {
      value = fma(rough * T(0.5), error, rough);
      inverse = fma(estimate * T(0.5), error, estimate);
    }
#else
    value = xsimd::sqrt(x);
    inverse = T(1) / value;
#endif
  }

 private:
  // x = mantissa 2^exponent, with the mantissa near 1; NaN if x is negative.
  static EPISWEEP_INLINE void split(Vector x, Vector& mantissa, Vector& exponent) {
#if defined(__AVX512F__)

    if constexpr (is_double) {
      mantissa = _mm512_maskz_getmant_pd(0xff, x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_nan);
      const Vector whole = _mm512_maskz_getexp_pd(0xff, x);
      exponent = whole - Vector(_mm512_maskz_getexp_pd(0xff, mantissa));
    } else {
      mantissa = _mm512_maskz_getmant_ps(0xffff, x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_nan);
      const Vector whole = _mm512_maskz_getexp_ps(0xffff, x);
      exponent = whole - Vector(_mm512_maskz_getexp_ps(0xffff, mantissa));
    }
#else
    using Word = std::conditional_t<is_double, std::uint64_t, std::uint32_t>;
    typedef Word Words __attribute__((vector_size(sizeof(Vector))));  // NOLINT(modernize-use-using)

    constexpr int fraction_bits = std::numeric_limits<T>::digits - 1;
    constexpr Word lowest = __builtin_bit_cast(Word, std::numbers::sqrt2_v<T> / 2);
    // Adding 2^fraction_bits to a small integer leaves it in the low bits, and the other way round.
    constexpr T integer_shift = T(Word{1} << fraction_bits);
    const Words shifted = __builtin_bit_cast(Words, Register(x)) + (__builtin_bit_cast(Word, T(1)) - lowest);
    mantissa = __builtin_bit_cast(Register, (shifted & ((Word{1} << fraction_bits) - 1)) + lowest);
    exponent =
        __builtin_bit_cast(Register, (shifted >> fraction_bits) | __builtin_bit_cast(Word, integer_shift));
    exponent =
        select(x > Vector(T(0)), exponent - (integer_shift + T(std::numeric_limits<T>::max_exponent - 1)),
               Vector(T(not_a_number)));
#endif
  }
};

}  // namespace episweep::kernels
