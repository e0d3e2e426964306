// Runs the optimiser from several first guesses, one after another, and keeps the best end point: an epidemic
// can be suppressed or let run, and each is a local optimum.
//
// Beyond what the optimiser asks, the objective gives `starts`, `max_steps`, and `begin(start, point)`, which
// writes a first guess.
#pragma once

#include "core/optimiser.hpp"

namespace episweep::kernels {

template <class N, class Objective>
class MultiStart {
  enum Number : int { start_at, step_at, value_at, residual_at, steps_at, number_count };

 public:
  static EPISWEEP_INLINE int scratch_size(int variables) {
    return number_count + variables + Optimiser<N, Objective>::scratch_size(variables);
  }

  EPISWEEP_INLINE MultiStart(Objective& objective, Scratch<N> scratch)
      : objective_(objective),
        scratch_(scratch),
        optimiser_(objective, scratch.from(number_count + objective.size())) {}

  EPISWEEP_INLINE Scratch<N> best() const { return scratch_.from(number_count); }
  EPISWEEP_INLINE N residual() const { return scratch_[residual_at]; }
  EPISWEEP_INLINE N steps() const { return scratch_[steps_at]; }
  EPISWEEP_INLINE MaskOf<N> converged() const { return residual() <= Objective::tolerance; }

  // One evaluation; true if there is more to do.
  EPISWEEP_PASS bool advance(int round) const {
    if (round == 0) {
      for (int i = 0; i < number_count + objective_.size(); ++i) scratch_[i] = 0;
      scratch_[value_at] = -infinity;
      scratch_[residual_at] = infinity;
    }
    const int start = static_cast<int>(scratch_[start_at].values()[0]);
    const int step = static_cast<int>(scratch_[step_at].values()[0]);
    if (step == 0) {
      objective_.begin(start, optimiser_.point());
      optimiser_.start();
    }
    optimiser_.step(step);
    scratch_[step_at] = step + 1;
    if (any(optimiser_.running()) && step + 1 < Objective::max_steps) return true;

    keep_if_better();
    scratch_[start_at] = start + 1;
    scratch_[step_at] = 0;
    return start + 1 < Objective::starts;
  }

 private:
  // Two starts often reach the same optimum: then the one with the smaller residual is kept.
  EPISWEEP_INLINE void keep_if_better() const {
    const N gain = optimiser_.value() - scratch_[value_at];
    const N tie = 100 * Objective::value_noise * (1 + abs(optimiser_.value()));
    const auto better = (gain > tie) || ((gain >= -tie) && (optimiser_.residual() < residual()));
    for (int i = 0; i < objective_.size(); ++i) best()[i] = select(better, optimiser_.point()[i], best()[i]);
    scratch_[value_at] = select(better, optimiser_.value(), scratch_[value_at]);
    scratch_[residual_at] = select(better, optimiser_.residual(), residual());
    scratch_[steps_at] += optimiser_.steps();
  }

  Objective& objective_;
  Scratch<N> scratch_;
  Optimiser<N, Objective> optimiser_;
};

}  // namespace episweep::kernels
