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
  EPISWEEP_INLINE Dual(const N& number, const N& derivative) : value(number), slope(derivative) {}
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

  // A compiler may not drop a product with zero, so constants have operators of their own.
  friend EPISWEEP_INLINE Dual operator+(const Dual& a, double b) { return {a.value + b, a.slope}; }
  friend EPISWEEP_INLINE Dual operator-(const Dual& a, double b) { return {a.value - b, a.slope}; }
  friend EPISWEEP_INLINE Dual operator*(double a, const Dual& b) { return {a * b.value, a * b.slope}; }
  friend EPISWEEP_INLINE Dual operator*(const N& a, const Dual& b) { return {a * b.value, a * b.slope}; }

  friend EPISWEEP_INLINE Mask operator<(const Dual& a, const Dual& b) { return a.value < b.value; }
  friend EPISWEEP_INLINE Mask operator<=(const Dual& a, const Dual& b) { return a.value <= b.value; }
  friend EPISWEEP_INLINE Mask operator>(const Dual& a, const Dual& b) { return a.value > b.value; }
  friend EPISWEEP_INLINE Mask operator>=(const Dual& a, const Dual& b) { return a.value >= b.value; }
  friend EPISWEEP_INLINE Mask equal(const Dual& a, const Dual& b) { return equal(a.value, b.value); }
  friend EPISWEEP_INLINE Mask is_number(const Dual& a) { return is_number(a.value); }
  friend EPISWEEP_INLINE Mask is_finite(const Dual& a) { return is_finite(a.value); }

  friend EPISWEEP_INLINE Dual select(const Mask& mask, const Dual& yes, const Dual& no) {
    return {select(mask, yes.value, no.value), select(mask, yes.slope, no.slope)};
  }
  friend EPISWEEP_INLINE Dual max(const Dual& a, const Dual& b) { return select(a > b, a, b); }
  friend EPISWEEP_INLINE Dual min(const Dual& a, const Dual& b) { return select(a < b, a, b); }
  friend EPISWEEP_INLINE Dual clamp(const Dual& a, const Dual& low, const Dual& high) {
    return min(max(a, low), high);
  }
  friend EPISWEEP_INLINE Dual abs(const Dual& a) { return select(a < 0, -a, a); }

  friend EPISWEEP_INLINE Dual log(const Dual& a) { return {log(a.value), a.slope / a.value}; }
  friend EPISWEEP_INLINE Dual exp(const Dual& a) {
    const N power = exp(a.value);
    return {power, power * a.slope};
  }
  friend EPISWEEP_INLINE Root<Dual> root(const Dual& a) {
    const Root<N> plain = root(a.value);
    const N slope = 0.5 * a.slope * plain.inverse;
    return {{plain.value, slope}, {plain.inverse, -slope * plain.inverse * plain.inverse}};
  }
};

template <class N>
inline constexpr bool is_dual = false;
template <class N>
inline constexpr bool is_dual<Dual<N>> = true;

// The number without its derivative, if it has one.
template <class N>
EPISWEEP_INLINE const auto& value_of(const N& number) {
  if constexpr (is_dual<N>) {
    return number.value;
  } else {
    return number;
  }
}
template <class N>
using Plain = std::remove_cvref_t<decltype(value_of(N()))>;

// Returns `result`. Its derivative is NaN where `edge` is 0 and moves, since the model is not smooth there.
template <class N>
EPISWEEP_INLINE N not_smooth_at_zero(const N& edge, const N& result) {
  if constexpr (is_dual<N>) {
    return {result.value, select(equal(edge.value, 0) && !equal(edge.slope, 0), not_a_number, result.slope)};
  } else {
    return result;
  }
}

// These lanes read a column with its derivative in one direction, and write only derivatives.
template <class N>
class Lanes<Dual<N>> {
 public:
  static constexpr int path_stretch = Lanes<N>::path_stretch;

  EPISWEEP_INLINE Lanes(const Lanes<N>& plain, int direction) : plain_(plain), direction_(direction) {}

  EPISWEEP_INLINE double tolerance_or(double usual) const { return plain_.tolerance_or(usual); }
  EPISWEEP_INLINE const BatchView& batch() const { return plain_.batch(); }
  EPISWEEP_INLINE int periods() const { return plain_.periods(); }
  EPISWEEP_INLINE bool is_given(int column) const { return plain_.is_given(column); }
  EPISWEEP_INLINE bool wants(int column) const { return plain_.wants(plain_.tangent(column, direction_)); }
  EPISWEEP_INLINE bool wants_paths() const { return plain_.wants_paths(); }
  EPISWEEP_INLINE bool wants_path(int path) const {
    return plain_.wants_path(plain_.tangent_path(path, direction_));
  }

  EPISWEEP_INLINE Dual<N> read(int column) const {
    return {plain_.read(column), plain_.read(plain_.tangent(column, direction_))};
  }
  // A series is the same in every direction. So is a path whose tangent has no storage.
  EPISWEEP_INLINE Dual<N> read_series(int column, int index) const {
    return plain_.read_series(column, index);
  }
  EPISWEEP_INLINE Dual<N> read_path(int path, int period) const {
    const N slope = wants_path(path) ? plain_.read_path(plain_.tangent_path(path, direction_), period) : N(0);
    return {plain_.read_path(path, period), slope};
  }

  EPISWEEP_INLINE void write(int column, const Dual<N>& number) const {
    plain_.write(plain_.tangent(column, direction_), number.slope);
  }
  EPISWEEP_INLINE void write_path(int path, int period, const Dual<N>& number) const {
    plain_.write_path(plain_.tangent_path(path, direction_), period, number.slope);
  }
  EPISWEEP_INLINE void scatter_path(int path, const N& period, const Dual<N>& number) const {
    plain_.scatter_path(plain_.tangent_path(path, direction_), period, number.slope);
  }
  EPISWEEP_INLINE void write_stretch(int path, int first, int count, const Dual<N>* numbers) const {
    Array<N, path_stretch> slopes;
    for (int i = 0; i < count; ++i) slopes[i] = numbers[i].slope;
    plain_.write_stretch(plain_.tangent_path(path, direction_), first, count, &slopes[0]);
  }

  // Call this before the plain lanes' `derive`. A default that the direction moves directly follows nothing
  // else, as if the sweep gave it.
  EPISWEEP_INLINE Dual<N> derive(int column, const Dual<N>& usual) const {
    const Dual<N> given = read(column);
    Dual<N> result = select(is_number(given), given, usual);
    if (plain_.is_given(plain_.tangent(column, direction_))) result.slope = given.slope;
    write(column, result);
    return result;
  }
  // Only the plain lanes give verdicts.
  EPISWEEP_INLINE void conclude(const MaskOf<N>& /*mask*/, Status /*status*/, int /*reason*/) const {}

 private:
  const Lanes<N>& plain_;
  int direction_;
};

}  // namespace episweep::kernels
