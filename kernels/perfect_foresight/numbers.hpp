// What generated code is written in. It is compiled on the user's machine, which need not have xsimd, so its
// SIMD is the compiler's own vector type. The generator defines EPISWEEP_REGISTER_BYTES, as 0 for no SIMD.
#pragma once

#include "core/scratch.hpp"
#if EPISWEEP_REGISTER_BYTES > 0
#include "perfect_foresight/elementary.hpp"
#endif

#if defined(__CUDACC__)
#define EPISWEEP_ROUTINE __device__ __noinline__ void
#else
#define EPISWEEP_ROUTINE __attribute__((noinline)) inline void
#endif

namespace episweep::kernels::perfect_foresight {

#if EPISWEEP_REGISTER_BYTES == 0

template <class Real>
using RawOf = Real;
template <class Real>
using Vector = Real;

template <class Raw>
EPISWEEP_INLINE Raw number(double value) {
  return static_cast<Raw>(value);
}
template <class Raw, class Function>
EPISWEEP_INLINE Raw in_each_lane(Function function, Raw a) {
  return function(a);
}
template <class Raw>
struct Functions {
  static EPISWEEP_INLINE Raw abs(Raw a) { return std::fabs(a); }
  static EPISWEEP_INLINE Raw log(Raw a) { return std::log(a); }
  static EPISWEEP_INLINE Raw exp(Raw a) { return std::exp(a); }
  static EPISWEEP_INLINE Raw pow(Raw a, Raw b) { return std::pow(a, b); }
};

#else

using Floats = float __attribute__((vector_size(EPISWEEP_REGISTER_BYTES)));
using Doubles = double __attribute__((vector_size(EPISWEEP_REGISTER_BYTES)));
template <class Real>
using RawOf = std::conditional_t<std::is_same_v<Real, float>, Floats, Doubles>;
template <class Raw>
using RealOf = std::conditional_t<std::is_same_v<Raw, Floats>, float, double>;

template <class Raw>
EPISWEEP_INLINE Raw number(double value) {
  return static_cast<RealOf<Raw>>(value) - Raw{};
}
template <class Raw, class Function>
EPISWEEP_INLINE Raw in_each_lane(Function function, Raw a) {
#pragma GCC unroll 16
  for (unsigned lane = 0; lane < sizeof(a) / sizeof(a[0]); ++lane) a[lane] = function(a[lane]);
  return a;
}
template <class Raw>
using Functions = Elementary<RealOf<Raw>, Raw>;

// These two give the raw vectors the constructors that a pack needs.
template <class Real>
struct VectorFlags {
  using Raw = decltype(RawOf<Real>{} < RawOf<Real>{});

  VectorFlags() = default;
  EPISWEEP_INLINE VectorFlags(Raw own) : raw(own) {}  // NOLINT(google-explicit-constructor)
  EPISWEEP_INLINE explicit VectorFlags(bool all) : raw(Raw{} - (all ? 1 : 0)) {}
  EPISWEEP_INLINE VectorFlags operator!() const { return ~raw; }

  Raw raw;
};

template <class Real>
struct Vector {
  Vector() = default;
  EPISWEEP_INLINE Vector(RawOf<Real> own) : raw(own) {}  // NOLINT(google-explicit-constructor)
  EPISWEEP_INLINE explicit Vector(Real all) : raw(all - RawOf<Real>{}) {}
  EPISWEEP_INLINE Vector operator+(Vector b) const { return raw + b.raw; }
  EPISWEEP_INLINE Vector operator-(Vector b) const { return raw - b.raw; }
  EPISWEEP_INLINE Vector operator*(Vector b) const { return raw * b.raw; }
  EPISWEEP_INLINE Vector operator/(Vector b) const { return raw / b.raw; }
  EPISWEEP_INLINE VectorFlags<Real> operator<(Vector b) const { return raw < b.raw; }
  EPISWEEP_INLINE VectorFlags<Real> operator<=(Vector b) const { return raw <= b.raw; }
  EPISWEEP_INLINE VectorFlags<Real> operator==(Vector b) const { return raw == b.raw; }

  RawOf<Real> raw;
};

#endif

#define EPISWEEP_FUNCTION(name, value)   \
  template <class Raw>                   \
  EPISWEEP_INLINE Raw name##_of(Raw a) { \
    return value;                        \
  }
#define EPISWEEP_BY_LANE(name) EPISWEEP_FUNCTION(name, in_each_lane([](auto x) { return std::name(x); }, a))
EPISWEEP_FUNCTION(abs, Functions<Raw>::abs(a))
EPISWEEP_FUNCTION(log, Functions<Raw>::log(a))
EPISWEEP_FUNCTION(exp, Functions<Raw>::exp(a))
EPISWEEP_FUNCTION(sign, a > Raw{} ? number<Raw>(1) : (a < Raw{} ? number<Raw>(-1) : a))
EPISWEEP_BY_LANE(sqrt)
EPISWEEP_BY_LANE(floor)
EPISWEEP_BY_LANE(erfc)
EPISWEEP_BY_LANE(sin)
EPISWEEP_BY_LANE(cos)
#undef EPISWEEP_BY_LANE
#undef EPISWEEP_FUNCTION

template <class Raw>
EPISWEEP_INLINE Raw power_of(Raw a, Raw b) {
  return Functions<Raw>::pow(a, b);
}

// As in expression/operations.hpp on the host. NOLINTBEGIN(misc-redundant-expression): a != a is the test for
// NaN
template <class Raw>
EPISWEEP_INLINE Raw min_of(Raw a, Raw b) {
  return a != a ? a : (a < b ? a : b);
}
template <class Raw>
EPISWEEP_INLINE Raw max_of(Raw a, Raw b) {
  return a != a ? a : (a > b ? a : b);
}
// NOLINTEND(misc-redundant-expression)

}  // namespace episweep::kernels::perfect_foresight

#if EPISWEEP_REGISTER_BYTES > 0

template <class Real>
struct episweep::kernels::Primitives<episweep::kernels::perfect_foresight::Vector<Real>> {
  using Vector = perfect_foresight::Vector<Real>;
  using Scalar = Real;
  using Flags = perfect_foresight::VectorFlags<Real>;
  static constexpr int width = EPISWEEP_REGISTER_BYTES / sizeof(Real);

  static EPISWEEP_INLINE Vector load(const Scalar* from) {
    Vector value;
    __builtin_memcpy(&value.raw, from, sizeof(value));
    return value;
  }
  static EPISWEEP_INLINE void store(Scalar* to, Vector value) {
    __builtin_memcpy(to, &value.raw, sizeof(value));
  }
  static EPISWEEP_INLINE Vector select(Flags flags, Vector yes, Vector no) {
    return flags.raw ? yes.raw : no.raw;
  }
  static EPISWEEP_INLINE Flags both(Flags a, Flags b) { return a.raw & b.raw; }
  static EPISWEEP_INLINE Flags either(Flags a, Flags b) { return a.raw | b.raw; }
  static EPISWEEP_INLINE bool any(Flags flags) {
    auto merged = flags.raw[0];
    for (int lane = 1; lane < width; ++lane) merged |= flags.raw[lane];
    return merged != 0;
  }
  static EPISWEEP_INLINE Vector abs(Vector x) { return perfect_foresight::abs_of(x.raw); }
  static EPISWEEP_INLINE Vector max(Vector a, Vector b) { return a.raw > b.raw ? a.raw : b.raw; }
  static EPISWEEP_INLINE Vector min(Vector a, Vector b) { return a.raw < b.raw ? a.raw : b.raw; }
  // A pack is one register here, so its lanes are alike however the compiler fuses these.
  static EPISWEEP_INLINE Vector fma(Vector a, Vector b, Vector c) { return a * b + c; }
  static EPISWEEP_INLINE Vector fms(Vector a, Vector b, Vector c) { return a * b - c; }
  static EPISWEEP_INLINE Vector fnma(Vector a, Vector b, Vector c) { return c - a * b; }
};

#endif

namespace episweep::kernels::perfect_foresight {

template <class Real>
using NumbersOf = Pack<Vector<Real>>;
// From one cell of scratch to the next.
inline constexpr int stride = Scratch<NumbersOf<double>>::stride;

template <class N>
EPISWEEP_INLINE auto* raw_cells(Scratch<N> cells) {
  return reinterpret_cast<RawOf<typename N::Scalar>*>(&cells[0]);
}

}  // namespace episweep::kernels::perfect_foresight
