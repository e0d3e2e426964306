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
//   take_step(is_first, allowance)  works on a step, takes its cost off the allowance, and says if it is done
//   size(), point(), value(), residual(), steps(), running(), stop(lanes)
#pragma once

#include "search/counter.hpp"
#include "stages/stage.hpp"

namespace episweep::kernels {

inline constexpr int any_number_of_steps = 1 << 30;

// Runs a round of a search, and returns true if there is more to do. with_search(visit) calls visit(search,
// ...). It makes the search afresh for each step, so that a GPU's compiler does not hold what the steps
// derive from the scenario in registers, which would spill.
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
  // This is what a search keeps between rounds.
  struct State {
    Scratch<N> cells;
    N& start = cells[0];  // the first guess of the present climb
    N& value = cells[1];  // of the best point so far
    N& residual = cells[2];
    N& steps = cells[3];      // of all the climbs
    N& stuck = cells[4];      // how many climbs ended short of an optimum
    N& has_begun = cells[5];  // this and the rest are of the present climb
    N& step = cells[6];
    N& dropped = cells[7];
    N& next_review = cells[8];
    N& last_reviewed_value = cells[9];
    N& earlier_reviewed_value = cells[10];
    static constexpr int size = 11;
  };

 public:
  // The climber has scratch of its own.
  static EPISWEEP_INLINE int scratch_size(int variables) { return State::size + variables; }

  EPISWEEP_INLINE MultiStart(const Climber& climber, Scratch<N> scratch)
      : climber_(climber), scratch_(scratch) {}

  EPISWEEP_INLINE Scratch<N> best() const { return scratch_.from(State::size); }
  EPISWEEP_INLINE N residual() const { return state().residual; }
  EPISWEEP_INLINE N value() const { return state().value; }
  EPISWEEP_INLINE N steps() const { return state().steps; }
  EPISWEEP_INLINE Mask converged() const { return residual() <= Climber::tolerance; }
  // A climb that ended short of an optimum might have found the best one.
  EPISWEEP_INLINE Mask is_thorough() const { return equal(state().stuck, 0); }

  // Returns true if there is more to do.
  EPISWEEP_PASS bool advance(Round& round) const {
    return advance_search(round, [this](auto visit) { visit(*this); });
  }

  EPISWEEP_INLINE void reset() const {
    for (int i = 0; i < State::size + climber_.size(); ++i) scratch_[i] = 0;
    state().value = -infinity;
    state().residual = infinity;
  }

  // Works on one step of the present climb, and returns true if there is more to do. A lane whose climb has
  // ended waits for the others, unless it can go to another pack.
  EPISWEEP_PASS bool take_step(Round& round) const {
    if (is_done()) return false;
    if (counter(state().has_begun) == 0) climber_.begin(counter(state().start));
    state().has_begun = 1;
    const bool is_first = counter(state().step) == 0;
    if (!climber_.take_step(is_first, round.allowance)) return true;
    stop_if_joining();
    stop_if_hopeless();
    state().step += 1;
    climber_.stop(state().step >= Climber::max_steps);
    const Mask running = climber_.running();
    const bool regroups = round.phases != nullptr && any(running && (state().step >= Climber::patience));
    const Mask ended = !running && Mask::all(regroups || !any(running));
    if (any(ended)) end_climb(ended);
    if ((is_first || any(ended)) && round.regroup(select(ended, 1 + state().start, 0))) return true;
    return !is_done();
  }
  // The phases that it gives to Round::regroup are below this.
  static constexpr int phase_count = Climber::starts + 2;

 private:
  EPISWEEP_INLINE State state() const { return {scratch_}; }
  EPISWEEP_INLINE bool is_done() const { return counter(state().start) == Climber::starts; }

  EPISWEEP_INLINE void stop_if_joining() const {
    const N gap = (state().value - climber_.value()) / (1 + abs(climber_.value()));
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
      const N step = state().step;
      const Mask is_due = equal(step, state().next_review);
      const N hope = climber_.value() + margin * (climber_.value() - state().earlier_reviewed_value);
      keep(is_due, state().earlier_reviewed_value, state().last_reviewed_value);
      keep(is_due, state().last_reviewed_value, climber_.value());
      keep(is_due, state().next_review, step + Climber::review_steps);
      drop(is_due && (step >= 2 * Climber::review_steps) && climber_.running() && converged() &&
           (hope < state().value) && (climber_.residual() < settling));
    }
  }

  static EPISWEEP_INLINE void keep(const Mask& lanes, N& cell, const N& value) {
    cell = select(lanes, value, cell);
  }

  EPISWEEP_INLINE void drop(const Mask& lanes) const {
    state().dropped += indicator(lanes);
    climber_.stop(lanes);
  }

  // Two starts often reach the same optimum: then the one with the smaller residual is kept.
  EPISWEEP_INLINE void end_climb(const Mask& lanes) const {
    const N gain = climber_.value() - state().value;
    const N tie = Climber::tie * (1 + abs(climber_.value()));
    const auto better = lanes && ((gain > tie) || ((gain >= -tie) && (climber_.residual() < residual())));
    for (int i = 0; i < climber_.size(); ++i) {
      constexpr int ahead = 8;
      best().prefetch_row(i + ahead, climber_.size(), 1, 0, 1);
      climber_.point().prefetch_row(i + ahead, climber_.size(), 1, 0, 1);
      best()[i] = select(better, climber_.point()[i], best()[i]);
    }
    keep(better, state().value, climber_.value());
    keep(better, state().residual, climber_.residual());
    state().steps += select(lanes, climber_.steps(), 0);
    state().stuck +=
        indicator(lanes && !(climber_.residual() <= Climber::tolerance) && equal(state().dropped, 0));
    state().start += indicator(lanes);
    keep(lanes, state().has_begun, 0);
    keep(lanes, state().step, 0);
    keep(lanes, state().dropped, 0);
    keep(lanes, state().next_review, 0);
  }

  const Climber& climber_;
  Scratch<N> scratch_;
};

}  // namespace episweep::kernels
