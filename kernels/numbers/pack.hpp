// The number type of every solver: one value for each of the scenarios that are solved together.
//
// Pack<double> is one scenario (a CUDA thread, the scalar back end). Pack<SIMD register, 4> is four registers
// whose independent instructions fill each other's latency. Literals convert to the pack's own precision, so
// `0.5 * x` never drags a single-precision solver into float64.
#pragma once

#include <type_traits>

#include "numbers/primitives.hpp"

#define EPISWEEP_EACH_PART(Result, expression)                    \
  Result result;                                                  \
  EPISWEEP_UNROLL                                                 \
  for (int k = 0; k < Parts; ++k) result.parts[k] = (expression); \
  return result

namespace episweep::kernels {

template <class Vector, int Parts>
struct PackMask {
  using Ops = Primitives<Vector>;
  using Mask = PackMask;
  mutable Array<typename Ops::Flags, Parts> parts;  // as in Pack

  static EPISWEEP_INLINE Mask all(bool value) { EPISWEEP_EACH_PART(Mask, typename Ops::Flags(value)); }
  friend EPISWEEP_INLINE Mask operator&&(const Mask& a, const Mask& b) {
    EPISWEEP_EACH_PART(Mask, Ops::both(a.parts[k], b.parts[k]));
  }
  friend EPISWEEP_INLINE Mask operator||(const Mask& a, const Mask& b) {
    EPISWEEP_EACH_PART(Mask, Ops::either(a.parts[k], b.parts[k]));
  }
  friend EPISWEEP_INLINE Mask operator!(const Mask& a) { EPISWEEP_EACH_PART(Mask, !a.parts[k]); }

  friend EPISWEEP_INLINE bool any(const Mask& a) {
    auto merged = a.parts[0];
    EPISWEEP_UNROLL
    for (int k = 1; k < Parts; ++k) merged = Ops::either(merged, a.parts[k]);
    return Ops::any(merged);
  }
};

template <class N>
struct Root {
  N value;
  N inverse;
};

// What `a * b` is in SIMD: a pack that remembers its factors, so that adding to it is a fused multiply-add.
// Left to itself a compiler fuses a pack's registers in different ways, and then a result depends on its
// lane.
template <class N>
struct Product : N {
  N left;
  N right;
};

template <class Vector, int Parts = 1>
struct Pack {
  using Ops = Primitives<Vector>;
  using Scalar = typename Ops::Scalar;
  using Mask = PackMask<Vector, Parts>;
  static constexpr int lanes = Parts * Ops::width;
  static constexpr bool is_single = sizeof(Scalar) == sizeof(float);
  using Values = Array<Scalar, lanes>;
  using Term = Product<Pack>;

  // Never changed through a const pack. GCC 12 keeps a const object on the stack unless it has such a member.
  mutable Array<Vector, Parts> parts;

  Pack() = default;
  ~Pack() = default;

  // Copying register by register keeps GCC from routing whole packs through the stack.
  EPISWEEP_INLINE Pack(const Pack& other) { *this = other; }
  EPISWEEP_INLINE Pack& operator=(const Pack& other) {  // NOLINT(bugprone-unhandled-self-assignment)
    EPISWEEP_UNROLL
    for (int k = 0; k < Parts; ++k) parts[k] = other.parts[k];
    return *this;
  }

  EPISWEEP_INLINE Pack(double value) {  // NOLINT(google-explicit-constructor)
    EPISWEEP_UNROLL
    for (int k = 0; k < Parts; ++k) parts[k] = Vector(static_cast<Scalar>(value));
  }

  static EPISWEEP_INLINE Pack from(const Values& values) {
    EPISWEEP_EACH_PART(Pack, Ops::load(&values[k * Ops::width]));
  }

  EPISWEEP_INLINE Values values() const {
    Values result;
    EPISWEEP_UNROLL
    for (int k = 0; k < Parts; ++k) Ops::store(&result[k * Ops::width], parts[k]);
    return result;
  }

  friend EPISWEEP_INLINE Pack operator+(const Pack& a, const Pack& b) {
    EPISWEEP_EACH_PART(Pack, a.parts[k] + b.parts[k]);
  }
  friend EPISWEEP_INLINE Pack operator-(const Pack& a, const Pack& b) {
    EPISWEEP_EACH_PART(Pack, a.parts[k] - b.parts[k]);
  }
  friend EPISWEEP_INLINE auto operator*(const Pack& a, const Pack& b) {
    if constexpr (Ops::width == 1) {
      return multiply(a, b);
    } else {
      return Term{multiply(a, b), a, b};
    }
  }
  friend EPISWEEP_INLINE Pack operator/(const Pack& a, const Pack& b) {
    EPISWEEP_EACH_PART(Pack, a.parts[k] / b.parts[k]);
  }
  friend EPISWEEP_INLINE Pack operator-(const Pack& a) { return Pack(0) - a; }
  EPISWEEP_INLINE Pack& operator+=(const Pack& other) { return *this = *this + other; }
  EPISWEEP_INLINE Pack& operator-=(const Pack& other) { return *this = *this - other; }

  friend EPISWEEP_INLINE Pack operator+(const Term& a, const Pack& b) {
    EPISWEEP_EACH_PART(Pack, Ops::fma(a.left.parts[k], a.right.parts[k], b.parts[k]));
  }
  friend EPISWEEP_INLINE Pack operator-(const Term& a, const Pack& b) {
    EPISWEEP_EACH_PART(Pack, Ops::fms(a.left.parts[k], a.right.parts[k], b.parts[k]));
  }
  friend EPISWEEP_INLINE Pack operator-(const Pack& a, const Term& b) {
    EPISWEEP_EACH_PART(Pack, Ops::fnma(b.left.parts[k], b.right.parts[k], a.parts[k]));
  }
  friend EPISWEEP_INLINE Pack operator+(const Pack& a, const Term& b) { return b + a; }
  friend EPISWEEP_INLINE Pack operator+(const Term& a, const Term& b) {
    return static_cast<const Pack&>(a) + b;
  }
  friend EPISWEEP_INLINE Pack operator-(const Term& a, const Term& b) {
    return static_cast<const Pack&>(a) - b;
  }
  EPISWEEP_INLINE Pack& operator+=(const Term& other) { return *this = *this + other; }
  EPISWEEP_INLINE Pack& operator-=(const Term& other) { return *this = *this - other; }

  // Every comparison with NaN is false: write `!(error <= tolerance)` to catch it.
  friend EPISWEEP_INLINE Mask operator<(const Pack& a, const Pack& b) {
    EPISWEEP_EACH_PART(Mask, a.parts[k] < b.parts[k]);
  }
  friend EPISWEEP_INLINE Mask operator<=(const Pack& a, const Pack& b) {
    EPISWEEP_EACH_PART(Mask, a.parts[k] <= b.parts[k]);
  }
  friend EPISWEEP_INLINE Mask operator>(const Pack& a, const Pack& b) { return b < a; }
  friend EPISWEEP_INLINE Mask operator>=(const Pack& a, const Pack& b) { return b <= a; }
  friend EPISWEEP_INLINE Mask equal(const Pack& a, const Pack& b) {
    EPISWEEP_EACH_PART(Mask, a.parts[k] == b.parts[k]);
  }
  friend EPISWEEP_INLINE Mask is_number(const Pack& a) { return a <= Pack(infinity); }
  friend EPISWEEP_INLINE Mask is_finite(const Pack& a) { return abs(a) < Pack(infinity); }

  friend EPISWEEP_INLINE Pack abs(const Pack& a) { EPISWEEP_EACH_PART(Pack, Ops::abs(a.parts[k])); }
  friend EPISWEEP_INLINE Pack log(const Pack& a) { EPISWEEP_EACH_PART(Pack, Ops::log(a.parts[k])); }
  friend EPISWEEP_INLINE Pack exp(const Pack& a) { EPISWEEP_EACH_PART(Pack, Ops::exp(a.parts[k])); }
  // These two have all the digits, for any number: see numbers/elementary.hpp.
  friend EPISWEEP_INLINE Pack full_log(const Pack& a) { EPISWEEP_EACH_PART(Pack, Ops::full_log(a.parts[k])); }
  friend EPISWEEP_INLINE Pack pow(const Pack& a, const Pack& b) {
    EPISWEEP_EACH_PART(Pack, Ops::pow(a.parts[k], b.parts[k]));
  }

  // Returns 1 / a to four digits or more.
  friend EPISWEEP_INLINE Pack rough_inverse(const Pack& a) {
    EPISWEEP_EACH_PART(Pack, Ops::rough_inverse(a.parts[k]));
  }

  // If either is NaN these give `b`, so a norm built on them must test for one separately.
  friend EPISWEEP_INLINE Pack max(const Pack& a, const Pack& b) {
    EPISWEEP_EACH_PART(Pack, Ops::max(a.parts[k], b.parts[k]));
  }
  friend EPISWEEP_INLINE Pack min(const Pack& a, const Pack& b) {
    EPISWEEP_EACH_PART(Pack, Ops::min(a.parts[k], b.parts[k]));
  }
  friend EPISWEEP_INLINE Pack clamp(const Pack& a, const Pack& low, const Pack& high) {
    return min(max(a, low), high);
  }

  // The square root of a positive number, and its reciprocal.
  friend EPISWEEP_INLINE Root<Pack> root(const Pack& a) {
    Root<Pack> result;
    EPISWEEP_UNROLL
    for (int k = 0; k < Parts; ++k) Ops::root(a.parts[k], result.value.parts[k], result.inverse.parts[k]);
    return result;
  }

 private:
  static EPISWEEP_INLINE Pack multiply(const Pack& a, const Pack& b) {
    EPISWEEP_EACH_PART(Pack, a.parts[k] * b.parts[k]);
  }
};

// Lets a literal stand for a pack where the pack's type is deduced from another argument.
template <class Vector, int Parts>
using PackOf = std::type_identity_t<Pack<Vector, Parts>>;

template <class Vector, int Parts>
EPISWEEP_INLINE Pack<Vector, Parts> select(const PackMask<Vector, Parts>& mask,
                                           const PackOf<Vector, Parts>& yes,
                                           const PackOf<Vector, Parts>& no) {
  using Result = Pack<Vector, Parts>;
  EPISWEEP_EACH_PART(Result, Primitives<Vector>::select(mask.parts[k], yes.parts[k], no.parts[k]));
}

// Returns 1 where the mask is set, and 0 elsewhere.
template <class Vector, int Parts>
EPISWEEP_INLINE Pack<Vector, Parts> indicator(const PackMask<Vector, Parts>& mask) {
  return select(mask, 1, 0);
}

// Applies a function of plain numbers lane by lane. It is slow, and is meant for use outside loops.
template <class Function, class N, class... More>
EPISWEEP_INLINE N each_lane(Function function, const N& first, const More&... more) {
  auto values = first.values();
  for (int lane = 0; lane < N::lanes; ++lane) values[lane] = function(values[lane], more.values()[lane]...);
  return N::from(values);
}

template <class N>
using MaskOf = typename N::Mask;

// The single-precision pack with as many lanes as N.
template <class N>
using Narrow = Pack<typename N::Ops::Narrow, N::lanes / N::Ops::narrow_width>;

// Half of a float64 pack of four registers, and otherwise the pack itself.
template <class N>
using Half =
    std::conditional_t<!N::is_single && N::lanes == 4 * N::Ops::width, Pack<typename N::Ops::Vector, 2>, N>;

// One register of a pack.
template <class N>
using Part = Pack<typename N::Ops::Vector>;

// Converts to another precision, or to a smaller pack that holds the lanes from `first_lane`.
template <class To, class From>
EPISWEEP_INLINE To convert(const From& from, int first_lane = 0) {
  if constexpr (std::is_same_v<To, From>) {
    return from;
  } else {
    const auto values = from.values();
    typename To::Values converted;
    for (int lane = 0; lane < To::lanes; ++lane)
      converted[lane] = static_cast<typename To::Scalar>(values[first_lane + lane]);
    return To::from(converted);
  }
}

// Converts one register's worth from float32 to float64, straight from memory.
template <class To, class From>
EPISWEEP_INLINE To widen(const From& from, int first_lane) {
  const auto* narrow = reinterpret_cast<const typename From::Scalar*>(&from.parts[0]) + first_lane;
  To wide;
  wide.parts[0] = To::Ops::load_narrow(narrow);
  return wide;
}

}  // namespace episweep::kernels

#undef EPISWEEP_EACH_PART
