// Climbs from several first guesses, one after another, and keeps the best end point: an epidemic can be
// suppressed or let run, and each is a local optimum.
//
// A climber, such as search/optimiser.hpp, keeps its state in scratch and gives:
//   starts, max_steps, tolerance  constants
//   tie                           the relative gap below which two values are the same
//   joining_distance              how near to the best point and value a later climb is plainly joining it
//   review_steps                  how often a later climb may be given up as hopeless; 0: never
//   patience                      the steps of a climb for which it is cheaper to wait than to change packs
//   begin(start)                  takes a first guess
//   take_step(is_first, allowance)  works on a step, and takes its cost off the allowance; true once it is
//   done size(), point(), value(), residual(), steps(), running(), stop(lanes)
#pragma once

#include "stages/stage.hpp"

namespace episweep::kernels {

inline constexpr int any_number_of_steps = 1 << 30;

// A round of a search; true if there is more to do. with_search(visit) calls visit(search, ...). If it makes
// the search afresh each time, a card's compiler cannot hold all that the steps derive from the scenario in
// registers, and so does not spill.
template <class WithSearch>
EPISWEEP_INLINE bool advance_search(Round& round, WithSearch with_search,
                                    int most_steps = any_number_of_steps) {
  if (round.index == 0) with_search([](const auto& search, const auto&... /*rest*/) { search.reset(); });
  bool more = true;
  for (int step = 0; more && step < most_steps && round.allowance > 0; ++step)
    with_search([&](const auto& search, const auto&... /*rest*/) { more = search.take_step(round); });
  return more;
}

template <class N, class Climber>
class MultiStart {
  using Mask = MaskOf<N>;
  enum Number : int {
    start_at,
    value_at,
    residual_at,
    steps_at,
    stuck_at,
    begun_at,  // these four are of the present climb
    step_at,
    dropped_at,
    next_review_at,
    reviewed_value_at,
    number_count = reviewed_value_at + 2
  };

 public:
  // Besides the climber's.
  static EPISWEEP_INLINE int scratch_size(int variables) { return number_count + variables; }

  EPISWEEP_INLINE MultiStart(const Climber& climber, Scratch<N> scratch)
      : climber_(climber), scratch_(scratch) {}

  EPISWEEP_INLINE Scratch<N> best() const { return scratch_.from(number_count); }
  EPISWEEP_INLINE N residual() const { return scratch_[residual_at]; }
  EPISWEEP_INLINE N value() const { return scratch_[value_at]; }
  EPISWEEP_INLINE N steps() const { return scratch_[steps_at]; }
  EPISWEEP_INLINE Mask converged() const { return residual() <= Climber::tolerance; }
  // Whether no climb ended short of an optimum, which might have been the best.
  EPISWEEP_INLINE Mask is_thorough() const { return equal(scratch_[stuck_at], 0); }

  // True if there is more to do.
  EPISWEEP_PASS bool advance(Round& round) const {
    return advance_search(round, [this](auto visit) { visit(*this); });
  }

  EPISWEEP_INLINE void reset() const {
    for (int i = 0; i < number_count + climber_.size(); ++i) scratch_[i] = 0;
    scratch_[value_at] = -infinity;
    scratch_[residual_at] = infinity;
  }

  // Works on one step of the present climb. True if there is more to do. A lane whose climb has ended waits
  // for the others, unless it can go to another pack.
  EPISWEEP_PASS bool take_step(Round& round) const {
    if (is_done()) return false;
    if (scratch_.whole(begun_at) == 0) climber_.begin(scratch_.whole(start_at));
    scratch_[begun_at] = 1;
    const bool is_first = scratch_.whole(step_at) == 0;
    if (!climber_.take_step(is_first, round.allowance)) return true;
    stop_if_joining();
    stop_if_hopeless();
    scratch_[step_at] += 1;
    climber_.stop(scratch_[step_at] >= Climber::max_steps);
    const Mask running = climber_.running();
    const bool parts = round.phases != nullptr && any(running && (scratch_[step_at] >= Climber::patience));
    const Mask ended = !running && Mask::all(parts || !any(running));
    if (any(ended)) end_climb(ended);
    if ((is_first || any(ended)) && round.regroup(select(ended, 1 + scratch_[start_at], 0))) return true;
    return !is_done();
  }
  // Those that it gives to Round::regroup are below this.
  static constexpr int phase_count = Climber::starts + 2;

 private:
  EPISWEEP_INLINE bool is_done() const { return scratch_.whole(start_at) == Climber::starts; }

  EPISWEEP_INLINE void stop_if_joining() const {
    const N gap = (scratch_[value_at] - climber_.value()) / (1 + abs(climber_.value()));
    const Mask candidates =
        climber_.running() && converged() && (gap >= 0) && (gap < Climber::joining_distance);
    if (!any(candidates)) return;
    N distance = 0;
    for (int i = 0; i < climber_.size(); ++i) distance = max(distance, abs(climber_.point()[i] - best()[i]));
    drop(candidates && (distance < Climber::joining_distance));
  }

  // What a slow climb has left to gain is less than what it gained over its last two reviews.
  EPISWEEP_INLINE void stop_if_hopeless() const {
    constexpr double margin = 5;
    constexpr double settling = 0.25;  // with a larger residual it may only be crossing a plateau
    if constexpr (Climber::review_steps > 0) {
      const N step = scratch_[step_at];
      const Mask is_due = equal(step, scratch_[next_review_at]);
      const N hope = climber_.value() + margin * (climber_.value() - scratch_[reviewed_value_at + 1]);
      keep(is_due, reviewed_value_at + 1, scratch_[reviewed_value_at]);
      keep(is_due, reviewed_value_at, climber_.value());
      keep(is_due, next_review_at, step + Climber::review_steps);
      drop(is_due && (step >= 2 * Climber::review_steps) && climber_.running() && converged() &&
           (hope < scratch_[value_at]) && (climber_.residual() < settling));
    }
  }

  EPISWEEP_INLINE void keep(const Mask& lanes, int number, const N& value) const {
    scratch_[number] = select(lanes, value, scratch_[number]);
  }

  EPISWEEP_INLINE void drop(const Mask& lanes) const {
    scratch_[dropped_at] += indicator(lanes);
    climber_.stop(lanes);
  }

  // Two starts often reach the same optimum: then the one with the smaller residual is kept.
  EPISWEEP_INLINE void end_climb(const Mask& lanes) const {
    const N gain = climber_.value() - scratch_[value_at];
    const N tie = Climber::tie * (1 + abs(climber_.value()));
    const auto better = lanes && ((gain > tie) || ((gain >= -tie) && (climber_.residual() < residual())));
    for (int i = 0; i < climber_.size(); ++i) {
      constexpr int ahead = 8;
      best().prefetch_row(i + ahead, climber_.size(), 1, 0, 1);
      climber_.point().prefetch_row(i + ahead, climber_.size(), 1, 0, 1);
      best()[i] = select(better, climber_.point()[i], best()[i]);
    }
    keep(better, value_at, climber_.value());
    keep(better, residual_at, climber_.residual());
    scratch_[steps_at] += select(lanes, climber_.steps(), 0);
    scratch_[stuck_at] +=
        indicator(lanes && !(climber_.residual() <= Climber::tolerance) && equal(scratch_[dropped_at], 0));
    scratch_[start_at] += indicator(lanes);
    for (int number = begun_at; number <= next_review_at; ++number) keep(lanes, number, 0);
  }

  const Climber& climber_;
  Scratch<N> scratch_;
};

}  // namespace episweep::kernels
