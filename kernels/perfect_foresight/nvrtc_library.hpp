// NVRTC has no standard library. This is the little of it that the solver's headers use, and it stands in for
// each standard header that they include.
#pragma once

#undef assert
#define assert(condition) static_cast<void>(0)

namespace std {

using size_t = decltype(sizeof(0));
using ptrdiff_t = decltype(static_cast<char*>(nullptr) - static_cast<char*>(nullptr));
enum class byte : unsigned char {};

template <class A, class B>
inline constexpr bool is_same_v = false;
template <class A>
inline constexpr bool is_same_v<A, A> = true;
template <class A, class B>
concept same_as = is_same_v<A, B>;
template <class From, class To>
concept convertible_to = requires(From from) {
  static_cast<To>(from);
};

template <bool Condition, class Yes, class No>
struct conditional {
  using type = Yes;
};
template <class Yes, class No>
struct conditional<false, Yes, No> {
  using type = No;
};
template <bool Condition, class Yes, class No>
using conditional_t = typename conditional<Condition, Yes, No>::type;
template <class T>
using type_identity_t = conditional_t<true, T, void>;
template <class T>
inline constexpr bool is_empty_v = __is_empty(T);

template <class T, size_t Size>
struct array {
  T items[Size];
};

// NVRTC 12.0 has no built-in function that gives these as constants.
template <class T>
struct numeric_limits {
  static constexpr T quiet_NaN() { return 0.0 / 0.0; }
  static constexpr T infinity() { return 1.0 / 0.0; }
};

using ::atan;
using ::cos;
using ::erf;
using ::erfc;
using ::exp;
using ::fabs;
using ::floor;
using ::log;
using ::pow;
using ::sin;
using ::sqrt;

}  // namespace std
