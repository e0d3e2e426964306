// The Ramsey problem, as an objective for the optimiser: welfare as a function of the weekly containment
// rates.
#pragma once

#include "sir_macro/taxed_equilibrium.hpp"

namespace episweep::kernels::sir_macro {

template <class N>
class RamseyProblem {
  using Mask = MaskOf<N>;
  static constexpr int header = 1 + Convergence<N>::scratch_size;

 public:
  static constexpr double tolerance = 1e-7;
  static constexpr double value_noise = 1e-12;
  static constexpr double longest_move = 0.5;
  static constexpr int starts = 2;
  static constexpr int max_steps = 600;

  static EPISWEEP_INLINE int scratch_size(int horizon) {
    return header + (1 + TaxedEquilibrium<N>::numbers_per_week) * horizon;
  }

  EPISWEEP_INLINE RamseyProblem(const Lanes<N>& lanes, const Economy<N>& economy, Scratch<N> scratch)
      : e_(economy),
        scratch_(scratch),
        equilibrium_(economy, scratch.from(header + economy.horizon)),
        first_week_(lanes.read(column::containment_start)),
        lowest_(lanes.read(column::containment_min)),
        highest_(lanes.read(column::containment_max)) {}

  EPISWEEP_INLINE int size() const { return e_.horizon; }
  EPISWEEP_INLINE N lower(int t) const { return select(first_week_ <= t, lowest_, 0); }
  EPISWEEP_INLINE N upper(int t) const { return select(first_week_ <= t, highest_, 0); }

  // With no epidemic, a week's tax costs beta^t (ln(1 + mu) + 1 / (1 + mu)) / 2. Its curvature is beta^t / 2
  // at mu = 0 and changes sign at mu = 1, so this follows the logarithm's alone.
  EPISWEEP_INLINE N inverse_curvature(int t, const N& tax) const {
    return inverse_weight(t) * (1 + tax) * (1 + tax);
  }

  // Start 0 lets the epidemic run. Start 1 taxes enough to stop it growing, where the bounds allow.
  EPISWEEP_PASS void begin(int start, Scratch<N> taxes) const {
    // At a steady tax, contacts are a3 + (a1 phi + a2) / (1 + mu).
    const N room = e_.exit_rate - e_.elsewhere;
    const N suppressing = select(room > 0, (e_.shopping * e_.productivity + e_.working) / room - 1, infinity);
    N weight = 2;
    for (int t = 0; t < e_.horizon; ++t) {
      taxes[t] = start == 0 ? N(0) : suppressing;
      inverse_weight(t) = weight;
      weight = min(weight / e_.discount, 1e4);
    }
    cold() = 1;
    Convergence<N>().save(search());
  }

  // Each equilibrium starts from the last one's rules. If Newton fails from there, the step was too long.
  EPISWEEP_PASS bool approach(Scratch<N> taxes, const Mask& active, int& allowance) const {
    Convergence<N> result = Convergence<N>::load(search());
    for (int t = 0; result.sweeps == 0 && t < e_.horizon; ++t) equilibrium_.set_tax(t, taxes[t]);
    const bool more = equilibrium_.pursue(result, active, active && (cold() > 0), allowance);
    result.save(search());
    return more;
  }

  // At the taxes that were approached.
  EPISWEEP_PASS N evaluate(Scratch<N> /*taxes*/, Scratch<N> gradient, const Mask& /*active*/) const {
    const Convergence<N> result = Convergence<N>::load(search());
    Convergence<N>().save(search());
    equilibrium_.welfare_gradient(gradient);
    cold() = indicator(!result.converged());
    return select(result.converged(), result.welfare, not_a_number);
  }

 private:
  EPISWEEP_INLINE N& cold() const { return scratch_[0]; }
  EPISWEEP_INLINE N& inverse_weight(int t) const { return scratch_[header + t]; }
  EPISWEEP_INLINE Scratch<N> search() const { return scratch_.from(1); }

  const Economy<N>& e_;
  Scratch<N> scratch_;
  TaxedEquilibrium<N> equilibrium_;
  N first_week_;
  N lowest_;
  N highest_;
};

}  // namespace episweep::kernels::sir_macro
