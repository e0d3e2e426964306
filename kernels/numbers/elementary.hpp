// log, exp and pow on the compiler's own vectors, with no branch and no call. The C library's vector forms
// are several times slower, and not every system has them.
//
// log and exp are good to about an ulp, and pow(a, b) to about |b log a| ulps. What would be subnormal is 0,
// as everywhere in the solvers.
#pragma once

#include <limits>
#include <type_traits>

#include "numbers/instructions.hpp"

namespace episweep::kernels {

template <class Real, int Bytes>
class Elementary {
  using Own = Instructions<Real, Bytes>;
  using Raw = typename Own::Raw;

 public:
  static EPISWEEP_INLINE Raw abs(Raw x) { return as_numbers(as_bits(x) & ~as_bits(all(-0.0))); }

  // x is m times 2 to the k, with m near 1, and log m is 2 atanh((m - 1) / (m + 1)).
  static EPISWEEP_INLINE Raw log(Raw x) {
    const Bits least = as_bits(all(0.7071067811865476));
    const Bits exponent = (as_bits(x) - least) & ~fraction_mask;
    const Raw f = as_numbers(as_bits(x) - exponent) - all(1);
    const Raw k = as_numbers(as_bits(all(rounder)) + (exponent >> fraction_bits)) - all(rounder);
    const Raw s = f / (all(2) + f);
    const Raw square = s * s;
    const Raw series = polynomial<0, log_terms>(square, [](int n) { return 2.0 / (2 * n + 3); });
    const Raw result = k * all(ln2_high) + (f + (k * all(ln2_low) - s * (f - square * series)));
    const Raw special = x < all(0) ? all(not_a_number) : (x < all(Limits::min()) ? all(-infinity) : x);
    return ((x >= all(Limits::min())) & (x <= all(Limits::max()))) ? result : special;
  }

  static EPISWEEP_INLINE Raw exp(Raw x) {
    const Raw shifted = Own::fma(x, all(1 / (ln2_high + ln2_low)), all(rounder));
    const Raw k = shifted - all(rounder);
    const Raw rest = Own::fma(-k, all(ln2_low), Own::fma(-k, all(ln2_high), x));
    const Raw series = polynomial<0, exp_terms>(rest, [](int n) { return 1 / factorial(n + 2); });
    const Raw near_one = all(1) + Own::fma(rest * rest, series, rest);
    const Raw result =
        as_numbers(as_bits(near_one) + ((as_bits(shifted) - as_bits(all(rounder))) << fraction_bits));
    const Raw special = x < all(0) ? all(0) : x + all(infinity);
    return ((x > all(is_single ? -87.3 : -708.3)) & (x < all(is_single ? 88.72 : 709.78))) ? result : special;
  }

  // A negative base has a power only if the exponent is whole.
  static EPISWEEP_INLINE Raw pow(Raw base, Raw exponent) {
    const Raw size = exp(exponent * log(abs(base)));
    const Raw of_negative =
        is_whole(all(0.5) * exponent) ? size : (is_whole(exponent) ? -size : all(not_a_number));
    return ((exponent == all(0)) | (base == all(1))) ? all(1) : (base < all(0) ? of_negative : size);
  }

 private:
  using Bits = decltype(Raw{} < Raw{});
  using Limits = std::numeric_limits<Real>;
  static constexpr bool is_single = sizeof(Real) == 4;
  static constexpr int log_terms = is_single ? 4 : 10;
  static constexpr int exp_terms = is_single ? 6 : 12;
  static constexpr int fraction_bits = Limits::digits - 1;
  static constexpr auto fraction_mask =
      (std::remove_reference_t<decltype(Bits{}[0])>{1} << fraction_bits) - 1;
  // Adding this rounds to a whole number, which is then the low bits.
  static constexpr double rounder = 1.5 * (fraction_mask + 1);
  // The first has so few bits that its product with an exponent is exact.
  static constexpr double ln2_high = is_single ? 0x1.62e4p-1 : 0x1.62e42feep-1;
  static constexpr double ln2_low = is_single ? 0x1.7f7d1cf79abcap-20 : 0x1.a39ef35793c76p-33;

  static EPISWEEP_INLINE Raw all(double value) { return static_cast<Real>(value) - Raw{}; }
  static EPISWEEP_INLINE Bits as_bits(Raw x) { return __builtin_bit_cast(Bits, x); }
  static EPISWEEP_INLINE Raw as_numbers(Bits bits) { return __builtin_bit_cast(Raw, bits); }
  static constexpr double factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }

  static EPISWEEP_INLINE Bits is_whole(Raw x) {
    const Raw large = all(fraction_mask + 1);
    return (abs(x) >= large) | ((abs(x) + large) - large == abs(x));
  }

  // In pairs of terms, which halves the chain of operations that wait for each other.
  template <int First, int End, class Coefficient>
  static EPISWEEP_INLINE Raw polynomial(Raw x, Coefficient coefficient) {
    constexpr double even = Coefficient{}(First);
    constexpr double odd = Coefficient{}(First + 1);
    const Raw pair = Own::fma(x, all(odd), all(even));
    if constexpr (First + 2 == End) {
      return pair;
    } else {
      return Own::fma(x * x, polynomial<First + 2, End>(x, coefficient), pair);
    }
  }
};

}  // namespace episweep::kernels
