// The Ramsey problem, as an objective for the optimiser: welfare as a function of the weekly containment
// rates.
#pragma once

#include "models/sir_macro/tax_bounds.hpp"
#include "models/sir_macro/taxed_equilibrium.hpp"

namespace episweep::kernels::sir_macro {

template <class N>
class RamseyProblem {
  using Mask = MaskOf<N>;
  static constexpr int header = 1 + Convergence<N>::scratch_size;

 public:
  static constexpr double tolerance = policy_tolerance;
  static constexpr double value_noise = 1e-12;
  static constexpr double tie = 1e-10;
  static constexpr double longest_move = 0.5;
  static constexpr int starts = TaxBounds<N>::guesses + 7;
  static constexpr double joining_distance = 0.01;
  static constexpr int review_steps = 0;
  static constexpr int max_steps = 600;

  static EPISWEEP_INLINE int scratch_size(int horizon) {
    return header + (1 + TaxedEquilibrium<N, true>::numbers_per_week) * horizon;
  }

  EPISWEEP_INLINE RamseyProblem(const Lanes<N>& lanes, const Economy<N>& economy, Scratch<N> scratch)
      : lanes_(lanes),
        e_(economy),
        scratch_(scratch),
        equilibrium_(economy, scratch.from(header + economy.horizon)),
        bounds_(lanes) {}

  // The later guesses start from the best policy so far, which will be in this scratch.
  EPISWEEP_INLINE void set_best(Scratch<N> best) { best_ = best; }

  EPISWEEP_INLINE int size() const { return e_.horizon; }
  EPISWEEP_INLINE N lower(int t) const { return bounds_.lower(t); }
  EPISWEEP_INLINE N upper(int t) const { return bounds_.upper(t); }

  // The curvature of a tax's cost changes sign at mu = 1, so this follows that of its logarithm alone.
  EPISWEEP_INLINE N inverse_curvature(int t, const N& tax) const {
    return inverse_weight(t) * (1 + tax) * (1 + tax);
  }

  EPISWEEP_PASS void begin(int start, Scratch<N> taxes) const {
    N weight = TaxBounds<N>::first_inverse_weight;
    for (int t = 0; t < e_.horizon; ++t) {
      taxes[t] = guess(start, t);
      equilibrium_.begin_week(t, 0);
      inverse_weight(t) = weight;
      weight = TaxBounds<N>::next_inverse_weight(weight, e_);
    }
    cold() = 1;
    Convergence<N>().save(search());
  }

  // Each equilibrium starts from the last one's rules. If Newton fails from there, the step was too long.
  EPISWEEP_PASS bool approach(Scratch<N> taxes, const Mask& active, int& allowance) const {
    Convergence<N> result = Convergence<N>::load(search());
    for (int t = 0; result.sweeps == 0 && t < e_.horizon; ++t)
      equilibrium_.change_power(t, 1 / (1 + taxes[t]));
    if (result.sweeps == 0) equilibrium_.restart(active && (cold() > 0));
    const bool more = equilibrium_.pursue(result, active, active && (cold() > 0), allowance);
    result.save(search());
    return more;
  }

  // Returns welfare at the taxes that were approached, and writes its gradient.
  EPISWEEP_PASS N evaluate(Scratch<N> taxes, Scratch<N> gradient, const Mask& /*active*/) const {
    const Convergence<N> result = Convergence<N>::load(search());
    Convergence<N>().save(search());
    equilibrium_.for_each_weighted_week(
        [&](int t, const N& by_power, const ByHealth<N>& /*weight*/, const ByHealth<N>& /*next*/) {
          gradient[t] = -by_power / ((1 + taxes[t]) * (1 + taxes[t]));
        });
    cold() = indicator(!result.converged(e_));
    return select(result.converged(e_), result.welfare, not_a_number);
  }

 private:
  // The usual guesses are followed by the quick search's policy, and then by the best so far moved 4, 2 and 1
  // weeks each way. That is because each week in which a strict policy could end may be a local optimum.
  EPISWEEP_INLINE N guess(int start, int t) const {
    if (start < TaxBounds<N>::guesses) return TaxBounds<N>::guess(start, e_);
    if (start == TaxBounds<N>::guesses) return lanes_.read_path(path::chosen_rates, t);
    const int move = start - TaxBounds<N>::guesses - 1;
    const int week = t + (4 >> move / 2) * (move % 2 == 0 ? 1 : -1);
    return best_[week < 0 ? 0 : (week < e_.horizon ? week : e_.horizon - 1)];
  }

  EPISWEEP_INLINE N& cold() const { return scratch_[0]; }
  EPISWEEP_INLINE N& inverse_weight(int t) const { return scratch_[header + t]; }
  EPISWEEP_INLINE Scratch<N> search() const { return scratch_.from(1); }

  const Lanes<N>& lanes_;
  Economy<N> e_;
  Scratch<N> scratch_;
  TaxedEquilibrium<N, true> equilibrium_;
  TaxBounds<N> bounds_;
  Scratch<N> best_{};
};

}  // namespace episweep::kernels::sir_macro
