// A number with its first and second derivatives in a few directions.
#pragma once

#include "core/pack.hpp"

namespace episweep::kernels {

template <class N, int Directions>
struct Jet {
  static constexpr int pairs = Directions * (Directions + 1) / 2;

  N value;
  Array<N, Directions> slope;
  Array<N, pairs> curvature;  // the upper triangle, by rows

  static EPISWEEP_INLINE Jet linear(const N& value, const Array<N, Directions>& slope) {
    Jet jet;  // not zeroed as a whole, which GCC would do in memory
    jet.value = value;
    EPISWEEP_UNROLL
    for (int i = 0; i < Directions; ++i) jet.slope[i] = slope[i];
    each_pair([&](int pair, int /*i*/, int /*j*/) { jet.curvature[pair] = 0; });
    return jet;
  }

  // f of this, given f's value and its two derivatives here.
  EPISWEEP_INLINE Jet through(const N& f, const N& first, const N& second) const {
    Jet jet = first * *this;
    jet.value = f;
    each_pair([&](int pair, int i, int j) { jet.curvature[pair] += (second * slope[i]) * slope[j]; });
    return jet;
  }

  friend EPISWEEP_INLINE Jet operator+(const Jet& a, const Jet& b) {
    return combine(a, b, [](const N& x, const N& y) { return x + y; });
  }
  friend EPISWEEP_INLINE Jet operator-(const Jet& a, const Jet& b) {
    return combine(a, b, [](const N& x, const N& y) { return x - y; });
  }
  friend EPISWEEP_INLINE Jet operator*(const N& factor, const Jet& a) {
    return combine(a, a, [&](const N& x, const N& /*again*/) { return N(factor * x); });
  }
  friend EPISWEEP_INLINE Jet operator*(const Jet& a, const Jet& b) {
    Jet jet = combine(a, b, [&](const N& x, const N& y) { return x * b.value + y * a.value; });
    jet.value = a.value * b.value;
    each_pair([&](int pair, int i, int j) {
      jet.curvature[pair] = jet.curvature[pair] + a.slope[i] * b.slope[j] + a.slope[j] * b.slope[i];
    });
    return jet;
  }

 private:
  template <class Visit>
  static EPISWEEP_INLINE void each_pair(Visit visit) {
    EPISWEEP_UNROLL
    for (int i = 0; i < Directions; ++i) {
      EPISWEEP_UNROLL
      for (int j = i; j < Directions; ++j) visit(i * Directions - i * (i + 1) / 2 + j, i, j);
    }
  }

  template <class Operation>
  static EPISWEEP_INLINE Jet combine(const Jet& a, const Jet& b, Operation operation) {
    Jet jet;
    jet.value = operation(a.value, b.value);
    EPISWEEP_UNROLL
    for (int i = 0; i < Directions; ++i) jet.slope[i] = operation(a.slope[i], b.slope[i]);
    EPISWEEP_UNROLL
    for (int pair = 0; pair < pairs; ++pair)
      jet.curvature[pair] = operation(a.curvature[pair], b.curvature[pair]);
    return jet;
  }
};

}  // namespace episweep::kernels
