// One component of an ODE's solution within a step, as a polynomial in the fraction of the step.
#pragma once

#include "numbers/dual.hpp"
#include "search/searches.hpp"

namespace episweep::kernels {

template <class N>
struct Quartic {
  Array<N, 5> terms;  // from the constant up

  EPISWEEP_INLINE N at(const N& x) const {
    return terms[0] + x * (terms[1] + x * (terms[2] + x * (terms[3] + x * terms[4])));
  }
  EPISWEEP_INLINE Quartic slope() const {
    return {{{terms[1], 2 * terms[2], 3 * terms[3], 4 * terms[4], 0}}};
  }

  friend EPISWEEP_INLINE Quartic operator+(const Quartic& a, const Quartic& b) {
    return {{{a.terms[0] + b.terms[0], a.terms[1] + b.terms[1], a.terms[2] + b.terms[2],
              a.terms[3] + b.terms[3], a.terms[4] + b.terms[4]}}};
  }

  // Returns factor * this + offset.
  EPISWEEP_INLINE Quartic rescaled(const N& factor, const N& offset) const {
    return {{{factor * terms[0] + offset, factor * terms[1], factor * terms[2], factor * terms[3],
              factor * terms[4]}}};
  }

  // Returns where the curve rises through zero, for the lanes in `wanted`. It must be positive at `high`, and
  // not at `low`.
  EPISWEEP_PASS N rising_zero(MaskOf<N> wanted, const N& low, const N& high) const requires(!is_dual<N>) {
    constexpr int max_steps = 50;
    constexpr double close = N::is_single ? 1e-4 : 1e-7;  // a Newton step this short ends within rounding
    const Quartic derivative = slope();
    Bracket<N> bracket{low, high};
    N x = 0.5 * (low + high);
    for (int step = 0; step < max_steps && any(wanted); ++step) {
      const N value = at(x);
      bracket.narrow(x, !(value > 0));
      const N next = bracket.choose(x - value / derivative.at(x));
      const auto settled = abs(next - x) <= close;
      x = select(wanted, next, x);
      wanted = wanted && !settled;
    }
    return x;
  }

  // The zero's derivative follows from the implicit function theorem.
  EPISWEEP_PASS N rising_zero(MaskOf<N> wanted, const N& low, const N& high) const requires is_dual<N> {
    const Quartic<Plain<N>> plain{
        {{terms[0].value, terms[1].value, terms[2].value, terms[3].value, terms[4].value}}};
    const Plain<N> x = plain.rising_zero(wanted, low.value, high.value);
    return {x, -at(x).slope / plain.slope().at(x)};
  }
};

}  // namespace episweep::kernels
