// A number with its derivative in one direction, and a solver's columns seen through such numbers.
//
// It has enough of a pack's operations for a model's own formulas to run on it unchanged.
#pragma once

#include "stages/lanes.hpp"

namespace episweep::kernels {

template <class N>
struct Dual {
  using Mask = MaskOf<N>;
  static constexpr int lanes = N::lanes;
  static constexpr bool is_single = N::is_single;

  N value;
  N slope;

  Dual() = default;
  EPISWEEP_INLINE Dual(const N& own_value, const N& own_slope) : value(own_value), slope(own_slope) {}
  // NOLINTBEGIN(google-explicit-constructor): constants
  EPISWEEP_INLINE Dual(const N& constant) : value(constant), slope(0) {}
  EPISWEEP_INLINE Dual(double constant) : value(constant), slope(0) {}
  // NOLINTEND(google-explicit-constructor)

  friend EPISWEEP_INLINE Dual operator+(const Dual& a, const Dual& b) {
    return {a.value + b.value, a.slope + b.slope};
  }
  friend EPISWEEP_INLINE Dual operator-(const Dual& a, const Dual& b) {
    return {a.value - b.value, a.slope - b.slope};
  }
  friend EPISWEEP_INLINE Dual operator*(const Dual& a, const Dual& b) {
    return {a.value * b.value, a.slope * b.value + a.value * b.slope};
  }
  friend EPISWEEP_INLINE Dual operator/(const Dual& a, const Dual& b) {
    const N inverse = 1 / b.value;
    const N quotient = a.value * inverse;
    return {quotient, (a.slope - quotient * b.slope) * inverse};
  }
  friend EPISWEEP_INLINE Dual operator-(const Dual& a) { return {-a.value, -a.slope}; }
  EPISWEEP_INLINE Dual& operator+=(const Dual& other) { return *this = *this + other; }

  // A compiler may not drop a product with zero, so literals have their own.
  friend EPISWEEP_INLINE Dual operator+(const Dual& a, double b) { return {a.value + b, a.slope}; }
  friend EPISWEEP_INLINE Dual operator-(const Dual& a, double b) { return {a.value - b, a.slope}; }
  friend EPISWEEP_INLINE Dual operator*(double a, const Dual& b) { return {a * b.value, a * b.slope}; }

  friend EPISWEEP_INLINE Mask operator<(const Dual& a, const Dual& b) { return a.value < b.value; }
  friend EPISWEEP_INLINE Mask operator<=(const Dual& a, const Dual& b) { return a.value <= b.value; }
  friend EPISWEEP_INLINE Mask operator>(const Dual& a, const Dual& b) { return a.value > b.value; }
  friend EPISWEEP_INLINE Mask operator>=(const Dual& a, const Dual& b) { return a.value >= b.value; }
  friend EPISWEEP_INLINE Mask equal(const Dual& a, const Dual& b) { return equal(a.value, b.value); }
  friend EPISWEEP_INLINE Mask is_finite(const Dual& a) { return is_finite(a.value); }

  friend EPISWEEP_INLINE Dual select(const Mask& mask, const Dual& yes, const Dual& no) {
    return {select(mask, yes.value, no.value), select(mask, yes.slope, no.slope)};
  }
  friend EPISWEEP_INLINE Dual max(const Dual& a, const Dual& b) { return select(a > b, a, b); }
  friend EPISWEEP_INLINE Dual min(const Dual& a, const Dual& b) { return select(a < b, a, b); }
  friend EPISWEEP_INLINE Dual abs(const Dual& a) { return select(a < 0, -a, a); }

  friend EPISWEEP_INLINE Dual log(const Dual& a) { return {log(a.value), a.slope / a.value}; }
  friend EPISWEEP_INLINE Dual exp(const Dual& a) {
    const N power = exp(a.value);
    return {power, power * a.slope};
  }
  friend EPISWEEP_INLINE Root<Dual> root(const Dual& a) {
    const Root<N> own = root(a.value);
    const N slope = 0.5 * a.slope * own.inverse;
    return {{own.value, slope}, {own.inverse, -slope * own.inverse * own.inverse}};
  }
};

template <class N>
inline constexpr bool is_dual = false;
template <class N>
inline constexpr bool is_dual<Dual<N>> = true;

// It reads a column with its derivative in one direction, and writes only derivatives.
template <class N>
class Lanes<Dual<N>> {
 public:
  static constexpr int path_stretch = Lanes<N>::path_stretch;

  EPISWEEP_INLINE Lanes(const Lanes<N>& plain, int direction) : plain_(plain), direction_(direction) {}

  EPISWEEP_INLINE double tolerance_or(double usual) const { return plain_.tolerance_or(usual); }
  EPISWEEP_INLINE int periods() const { return plain_.periods(); }
  EPISWEEP_INLINE bool is_given(int column) const { return plain_.is_given(column); }
  EPISWEEP_INLINE bool wants(int column) const { return plain_.wants(plain_.tangent(column, direction_)); }

  EPISWEEP_INLINE bool wants_path(int path) const {
    return plain_.wants_path(plain_.tangent_path(path, direction_));
  }

  EPISWEEP_INLINE Dual<N> read(int column) const {
    return {plain_.read(column), plain_.read(plain_.tangent(column, direction_))};
  }
  // These are held fixed.
  EPISWEEP_INLINE Dual<N> read_series(int column, int index) const {
    return plain_.read_series(column, index);
  }
  EPISWEEP_INLINE Dual<N> read_path(int path, int period) const { return plain_.read_path(path, period); }

  EPISWEEP_INLINE void write(int column, const Dual<N>& number) const {
    plain_.write(plain_.tangent(column, direction_), number.slope);
  }
  EPISWEEP_INLINE void write_stretch(int path, int first, int count, const Dual<N>* numbers) const {
    Array<N, path_stretch> slopes;
    for (int i = 0; i < count; ++i) slopes[i] = numbers[i].slope;
    plain_.write_stretch(plain_.tangent_path(path, direction_), first, count, &slopes[0]);
  }

 private:
  const Lanes<N>& plain_;
  int direction_;
};

}  // namespace episweep::kernels
