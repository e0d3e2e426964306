// Runs the optimiser from several first guesses, one after another, and keeps the best end point: an epidemic
// can be suppressed or let run, and each is a local optimum.
//
// Beyond what the optimiser asks, the objective gives:
//   starts, max_steps                     constants
//   begin(start, point)                   writes a first guess
//   approach(point, active, allowance)    works towards the next evaluation, and takes its cost off the
//                                         allowance; true if it must be called again first
#pragma once

#include "core/optimiser.hpp"
#include "core/stage.hpp"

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

  // True if there is more to do.
  EPISWEEP_PASS bool advance(Round round) const {
    if (round.index == 0) {
      for (int i = 0; i < number_count + objective_.size(); ++i) scratch_[i] = 0;
      scratch_[value_at] = -infinity;
      scratch_[residual_at] = infinity;
      begin(0);
    }
    while (round.allowance > 0 &&
           !objective_.approach(optimiser_.trial(), optimiser_.running(), round.allowance)) {
      const int step = scratch_.whole(step_at);
      optimiser_.step(step);
      scratch_[step_at] = step + 1;
      if (any(optimiser_.running()) && step + 1 < Objective::max_steps) continue;
      keep_if_better();
      const int next = scratch_.whole(start_at) + 1;
      if (next == Objective::starts) return false;
      begin(next);
    }
    return true;
  }

 private:
  EPISWEEP_PASS void begin(int start) const {
    scratch_[start_at] = start;
    scratch_[step_at] = 0;
    objective_.begin(start, optimiser_.point());
    optimiser_.start();
  }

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
