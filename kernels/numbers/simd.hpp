// A SIMD register as a part of a pack, for the built-in solvers and for generated ones. Its width is in its
// type, so that code for two instruction sets never shares a name.
#pragma once

#include "numbers/elementary.hpp"
#include "numbers/primitives.hpp"

namespace episweep::kernels {

template <class Real, int Bytes>
struct Register {
  using Own = Instructions<Real, Bytes>;
  using Raw = typename Own::Raw;

  struct Flags {
    using Bits = typename Own::Bits;
    Flags() = default;
    EPISWEEP_INLINE explicit Flags(bool all) : bits(all ? Bits(~Bits{}) : Bits{}) {}
    static EPISWEEP_INLINE Flags of(Bits mask) {
      Flags flags;
      flags.bits = mask;
      return flags;
    }
    EPISWEEP_INLINE Flags operator!() const { return of(~bits); }
    Bits bits;
  };

  Register() = default;
  EPISWEEP_INLINE Register(Raw vector) : raw(vector) {}  // NOLINT(google-explicit-constructor)
  EPISWEEP_INLINE explicit Register(Real all) : raw(all - Raw{}) {}
  EPISWEEP_INLINE Register operator+(Register b) const { return raw + b.raw; }
  EPISWEEP_INLINE Register operator-(Register b) const { return raw - b.raw; }
  EPISWEEP_INLINE Register operator*(Register b) const { return raw * b.raw; }
  EPISWEEP_INLINE Register operator/(Register b) const { return raw / b.raw; }
  EPISWEEP_INLINE Flags operator<(Register b) const { return Flags::of(Own::less(raw, b.raw)); }
  EPISWEEP_INLINE Flags operator<=(Register b) const { return Flags::of(Own::less_equal(raw, b.raw)); }
  EPISWEEP_INLINE Flags operator==(Register b) const { return Flags::of(Own::equal(raw, b.raw)); }

  Raw raw;
};

template <class Real, int Bytes>
struct Primitives<Register<Real, Bytes>> {
  using Vector = Register<Real, Bytes>;
  using Scalar = Real;
  using Flags = typename Vector::Flags;
  using Narrow = Register<float, Bytes>;
  static constexpr int width = Bytes / sizeof(Real);
  static constexpr int narrow_width = Bytes / sizeof(float);

  static EPISWEEP_INLINE Vector load(const Scalar* from) {
    Raw raw;
    __builtin_memcpy(&raw, from, sizeof(raw));
    return raw;
  }
  static EPISWEEP_INLINE Vector load_narrow(const float* from) {
    // Of all the ways to write it, only this becomes one instruction.
    if constexpr (width == 2) {
      return Raw{from[0], from[1]};
    } else if constexpr (width == 4) {
      return Raw{from[0], from[1], from[2], from[3]};
    } else {
      return Raw{from[0], from[1], from[2], from[3], from[4], from[5], from[6], from[7]};
    }
  }
  static EPISWEEP_INLINE void store(Scalar* to, Vector value) {
    __builtin_memcpy(to, &value.raw, sizeof(value));
  }
  static EPISWEEP_INLINE Vector select(Flags flags, Vector yes, Vector no) {
    return Own::select(flags.bits, yes.raw, no.raw);
  }
  static EPISWEEP_INLINE Flags both(Flags a, Flags b) { return Flags::of(a.bits & b.bits); }
  static EPISWEEP_INLINE Flags either(Flags a, Flags b) { return Flags::of(a.bits | b.bits); }
  static EPISWEEP_INLINE bool any(Flags flags) { return Own::any(flags.bits); }
  static EPISWEEP_INLINE Vector abs(Vector x) { return Elementary<Real, Bytes>::abs(x.raw); }
  static EPISWEEP_INLINE Vector max(Vector a, Vector b) { return Own::max(a.raw, b.raw); }
  static EPISWEEP_INLINE Vector min(Vector a, Vector b) { return Own::min(a.raw, b.raw); }
  static EPISWEEP_INLINE Vector exp(Vector x) { return Elementary<Real, Bytes>::exp(x.raw); }
  static EPISWEEP_INLINE Vector full_log(Vector x) { return Elementary<Real, Bytes>::log(x.raw); }
  static EPISWEEP_INLINE Vector pow(Vector a, Vector b) { return Elementary<Real, Bytes>::pow(a.raw, b.raw); }
  static EPISWEEP_INLINE Vector fma(Vector a, Vector b, Vector c) { return Own::fma(a.raw, b.raw, c.raw); }
  static EPISWEEP_INLINE Vector fms(Vector a, Vector b, Vector c) { return fma(a, b, -c.raw); }
  static EPISWEEP_INLINE Vector fnma(Vector a, Vector b, Vector c) { return fma(-a.raw, b, c); }

  // ln x = e ln 2 + 2 atanh((m - 1) / (m + 1)) with x = m 2^e, to 2e-13 in float64. It is the built-in
  // solvers' costliest operation, so it leaves out the last digits, and zero, infinity and subnormals, which
  // cannot occur there.
  static EPISWEEP_INLINE Vector log(Vector x) {
    Raw mantissa;
    Raw exponent;
    split(x.raw, mantissa, exponent);
    const Raw ratio = (mantissa - 1) / (mantissa + 1);
    const Raw square = ratio * ratio;
    constexpr int last_power = is_double ? 15 : 7;
    Raw series = all(2.0 / last_power);
    EPISWEEP_UNROLL
    for (int power = last_power - 2; power > 0; power -= 2)
      series = Own::fma(series, square, all(2.0 / power));
    return Own::fma(exponent, all(0.6931471805599453), ratio * series);
  }

  static EPISWEEP_INLINE Vector rough_inverse(Vector x) {
    if constexpr (Own::has_estimates) {
      return Own::estimate_inverse(x.raw);
    } else {
      return 1 / x.raw;
    }
  }

  static EPISWEEP_INLINE void root(Vector x, Vector& value, Vector& inverse) {
    if constexpr (Own::has_estimates) {
      // The 14-bit estimate and a short series give both results in less time than one hardware root.
      const Raw estimate = Own::estimate_inverse_root(x.raw);
      const Raw rough = x.raw * estimate;
      const Raw error = Own::fma(-rough, estimate, all(1));
      if constexpr (is_double) {
        const Raw series = Own::fma(Own::fma(error, all(0.3125), all(0.375)), error, all(0.5));
        value = Own::fma(rough * error, series, rough);
        inverse = Own::fma(estimate * error, series, estimate);
      } else {
        value = Own::fma(rough * all(0.5), error, rough);
        inverse = Own::fma(estimate * all(0.5), error, estimate);
      }
    } else {
      value = Own::sqrt(x.raw);
      inverse = 1 / value.raw;
    }
  }

 private:
  using Own = Instructions<Real, Bytes>;
  using Raw = typename Own::Raw;
  static constexpr bool is_double = sizeof(Real) == sizeof(double);

  static EPISWEEP_INLINE Raw all(double value) { return static_cast<Real>(value) - Raw{}; }

  // x = mantissa 2^exponent, with the mantissa near 1; NaN if x is negative.
  static EPISWEEP_INLINE void split(Raw x, Raw& mantissa, Raw& exponent) {
    if constexpr (Own::has_estimates) {
      Own::split(x, mantissa, exponent);
    } else {
      using Word = std::conditional_t<is_double, unsigned long long, unsigned>;
      using Words = typename RawVector<Word, Bytes>::Type;
      using Limits = std::numeric_limits<Real>;
      constexpr int fraction_bits = Limits::digits - 1;
      constexpr Word lowest = __builtin_bit_cast(Word, static_cast<Real>(0.7071067811865476));
      // Adding 2^fraction_bits to a small integer leaves it in the low bits, and the other way round.
      constexpr auto integer_shift = static_cast<Real>(Word{1} << fraction_bits);
      const Words shifted = __builtin_bit_cast(Words, x) + (__builtin_bit_cast(Word, Real(1)) - lowest);
      mantissa = __builtin_bit_cast(Raw, (shifted & ((Word{1} << fraction_bits) - 1)) + lowest);
      exponent =
          __builtin_bit_cast(Raw, (shifted >> fraction_bits) | __builtin_bit_cast(Word, integer_shift));
      exponent = Own::select(Own::less(Raw{}, x), exponent - (integer_shift + (Limits::max_exponent - 1)),
                             all(not_a_number));
    }
  }
};

}  // namespace episweep::kernels
