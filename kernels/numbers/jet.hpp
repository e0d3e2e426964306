// A number with its first and second derivatives in three directions. Its type says which of those can be
// other than 0, since a compiler may not drop a product with 0, and most of them are.
#pragma once

#include "numbers/pack.hpp"

namespace episweep::kernels {

// What is known to be 0. Sums and products drop it as they are compiled.
struct Zero {
  template <class T>
  friend EPISWEEP_INLINE Zero operator*(Zero /*a*/, const T& /*b*/) {
    return {};
  }
  template <class T>
  requires(!std::is_same_v<T, Zero>) friend EPISWEEP_INLINE Zero operator*(const T& /*a*/, Zero /*b*/) {
    return {};
  }
  template <class T>
  friend EPISWEEP_INLINE T operator+(Zero /*a*/, const T& b) {
    return b;
  }
  template <class T>
  requires(!std::is_same_v<T, Zero>) friend EPISWEEP_INLINE T operator+(const T& a, Zero /*b*/) { return a; }
  template <class T>
  friend EPISWEEP_INLINE T operator-(const T& a, Zero /*b*/) {
    return a;
  }
  template <class T>
  requires(!std::is_same_v<T, Zero>) friend EPISWEEP_INLINE auto operator-(Zero /*a*/, const T& b) {
    return -b;
  }
};

template <class A, class B, class C>
struct Triple {
  A first;
  B second;
  C third;
};

// The curvature is in two triples: with respect to each direction twice, and to the pairs that leave it out.
template <class N, class Slope, class Straight, class Crossed>
struct Jet {
  N value;
  Slope slope;
  Straight straight;
  Crossed crossed;
};

namespace jet {

template <class A, class B, class C>
EPISWEEP_INLINE Triple<A, B, C> triple(const A& a, const B& b, const C& c) {
  return {a, b, c};
}
template <class N, class Slope, class Straight, class Crossed>
EPISWEEP_INLINE Jet<N, Slope, Straight, Crossed> make(const N& value, const Slope& slope,
                                                      const Straight& straight, const Crossed& crossed) {
  return {value, slope, straight, crossed};
}
template <class A, class B, class Operation>
EPISWEEP_INLINE auto each(const A& a, const B& b, Operation operation) {
  return triple(operation(a.first, b.first), operation(a.second, b.second), operation(a.third, b.third));
}
template <class N, class A, class B, class Operation>
EPISWEEP_INLINE auto combine(const N& value, const A& a, const B& b, Operation operation) {
  return make(value, each(a.slope, b.slope, operation), each(a.straight, b.straight, operation),
              each(a.crossed, b.crossed, operation));
}
template <class A, class B>
EPISWEEP_INLINE auto sum(const A& a, const B& b) {
  return each(a, b, [](const auto& x, const auto& y) EPISWEEP_INLINE_LAMBDA { return x + y; });
}
template <class A, class B>
EPISWEEP_INLINE auto straight_products(const A& a, const B& b) {
  return each(a, b, [](const auto& x, const auto& y) EPISWEEP_INLINE_LAMBDA { return x * y; });
}
template <class A, class B>
EPISWEEP_INLINE auto crossed_products(const A& a, const B& b) {
  return triple(a.second * b.third, a.first * b.third, a.first * b.second);
}

}  // namespace jet

template <class N, class A, class B, class C>
EPISWEEP_INLINE auto linear_jet(const N& value, const A& first, const B& second, const C& third) {
  return jet::make(value, jet::triple(first, second, third), Triple<Zero, Zero, Zero>{},
                   Triple<Zero, Zero, Zero>{});
}

template <class N, class... A, class... B>
EPISWEEP_INLINE auto operator+(const Jet<N, A...>& a, const Jet<N, B...>& b) {
  return jet::combine<N>(a.value + b.value, a, b,
                         [](const auto& x, const auto& y) EPISWEEP_INLINE_LAMBDA { return x + y; });
}
template <class N, class... A, class... B>
EPISWEEP_INLINE auto operator-(const Jet<N, A...>& a, const Jet<N, B...>& b) {
  return jet::combine<N>(a.value - b.value, a, b,
                         [](const auto& x, const auto& y) EPISWEEP_INLINE_LAMBDA { return x - y; });
}
template <class N, class... A>
EPISWEEP_INLINE auto operator*(const std::type_identity_t<N>& factor, const Jet<N, A...>& a) {
  return jet::combine<N>(factor * a.value, a, a,
                         [&](const auto& x, const auto& /*again*/)
                             EPISWEEP_INLINE_LAMBDA { return factor * x; });
}
template <class N, class... A, class... B>
EPISWEEP_INLINE auto operator*(const Jet<N, A...>& a, const Jet<N, B...>& b) {
  using namespace jet;
  const auto linear = combine<N>(a.value * b.value, a, b,
                                 [&](const auto& x, const auto& y)
                                     EPISWEEP_INLINE_LAMBDA { return x * b.value + y * a.value; });
  const auto squares = straight_products(a.slope, b.slope);
  return make(
      linear.value, linear.slope, sum(sum(linear.straight, squares), squares),
      sum(sum(linear.crossed, crossed_products(a.slope, b.slope)), crossed_products(b.slope, a.slope)));
}

// f of a jet, given f's value and its two derivatives there.
template <class N, class... A>
EPISWEEP_INLINE auto through(const Jet<N, A...>& a, const std::type_identity_t<N>& f,
                             const std::type_identity_t<N>& first, const std::type_identity_t<N>& second) {
  using namespace jet;
  const auto linear = first * a;
  const auto bent = (second * a).slope;
  return make(f, linear.slope, sum(linear.straight, straight_products(bent, a.slope)),
              sum(linear.crossed, crossed_products(bent, a.slope)));
}

}  // namespace episweep::kernels
