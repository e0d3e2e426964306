// Starts one climb after another, and keeps the best that they find. An epidemic can be suppressed or let
// run, and each is a local optimum.
#pragma once

#include "search/interior_point.hpp"

namespace episweep::kernels {

template <class N>
struct BestState {
  NumberCell<N> climbs;  // that have begun
  FlagCell<N> is_done;
  FlagCell<N> is_from_this_climb;
  FlagCell<N> is_determined;
  FlagCell<N> is_on_kink;
  NumberCell<N> verdict;
  NumberCell<N> cost;
  NumberCell<N> tie;  // the gap below which two costs are the same
  NumberCell<N> lowest_feasible_cost;
  NumberCell<N> steps;
  NumberCell<N> annealings;
  NumberCell<N> priced_terms;
  NumberCell<N> high_mu;  // of the climb that is to begin
};

template <class N>
class BestClimb {
  using Mask = MaskOf<N>;

 public:
  static EPISWEEP_INLINE int scratch_size(int unknowns, int constraints) {
    return cells_of<BestState> + unknowns + constraints;
  }

  EPISWEEP_INLINE BestClimb(const Programme<N>& programme, const InteriorPoint<N>& climb, Scratch<N> scratch)
      : programme_(programme),
        climb_(climb),
        state_(state_in<BestState>(scratch)),
        point_(scratch.from(cells_of<BestState>)) {}

  // Its scratch must be all 0. The programme's trial point is the first start.
  EPISWEEP_INLINE void reset() const {
    for (int i = 0; i < programme_.unknowns(); ++i) point_[i] = programme_.unknown(i).trial;
    state_.lowest_feasible_cost = infinity;
  }

  EPISWEEP_INLINE Mask is_done() const { return state_.is_done(); }
  EPISWEEP_INLINE N cost() const { return state_.cost; }
  EPISWEEP_INLINE N steps() const { return state_.steps; }
  EPISWEEP_INLINE Mask is_determined() const { return state_.is_determined(); }
  EPISWEEP_INLINE Mask is_on_kink() const { return state_.is_on_kink(); }
  EPISWEEP_INLINE N& price(int constraint) const { return point_[programme_.unknowns() + constraint]; }
  // A feasible point that is better, on a climb that led nowhere, takes an answer's certificate away.
  EPISWEEP_INLINE N verdict() const {
    const N lowest = state_.lowest_feasible_cost;
    const N margin = 1000 * state_.tie + 2 * Certificate<N>::most_excess * state_.priced_terms;
    const Mask is_beaten = (has(Verdict::infeasible) && is_finite(lowest)) ||
                           (has(Verdict::optimal) && (lowest < state_.cost - margin));
    return select(is_beaten, static_cast<int>(Verdict::unfinished), state_.verdict);
  }
  EPISWEEP_INLINE void make_best_the_trial() const {
    for (int i = 0; i < programme_.unknowns(); ++i) programme_.unknown(i).trial = point_[i];
  }

  // Takes note of the step that these lanes have just found, and stops the climbs that have nothing to offer.
  EPISWEEP_PASS void watch(const Mask& lanes) const {
    const N cost = climb_.cost();
    update(lanes && climb_.is_truly_feasible(), state_.lowest_feasible_cost,
           min(cost, state_.lowest_feasible_cost));
    const Mask is_mine = state_.is_from_this_climb();
    const N to_beat = state_.cost + select(is_mine, state_.tie, -state_.tie);
    const Mask is_better = lanes && climb_.is_certified() && (!has(Verdict::optimal) || (cost < to_beat));
    if (any(is_better)) {
      keep(is_better, Verdict::optimal, cost);
      update(is_better, state_.is_on_kink, climb_.is_on_kink());
      update(is_better, state_.priced_terms, climb_.priced_terms());
      update(is_better, state_.tie, 10 * Certificate<N>::most_gain * climb_.cost_scale());
      update(is_better, state_.is_determined, climb_.is_determined());
    }
    const Mask is_rival =
        lanes && has(Verdict::optimal) && !state_.is_from_this_climb() && is_finite(climb_.hope());
    if (!any(is_rival)) return;
    const Mask cannot_win = climb_.hope() > state_.cost - state_.tie;
    climb_.stop(is_rival && (cannot_win || (!is_tight() && is_joining())));
  }

  // Writes the next start in the lanes whose climb has ended, and returns those that have one. The first is
  // the path that the controls would have had, and the next two are constant. If there is no answer yet,
  // three more follow, and two near the lower bound if the model has had no solution. A tight optimum is
  // instead annealed three times, each time more gently.
  EPISWEEP_PASS Mask place_next_start() const {
    const Mask ended = !climb_.running() && !is_done();
    if (!any(ended)) return ended;
    const N climbs = state_.climbs;
    take_verdict(ended && (climbs > 0));
    const Mask anneals = has(Verdict::optimal) && is_tight() && (climbs >= 3) && (state_.annealings < 3);
    const N most_climbs =
        select(has(Verdict::optimal) || has(Verdict::infeasible), 3, select(has(Verdict::unsolved), 8, 6));
    const Mask starts = ended && (anneals || (climbs < most_climbs));
    const N next_high_mu = select(state_.annealings > 0, 0.3 * state_.high_mu, 1e-3 * state_.priced_terms);
    update(starts, state_.high_mu, select(anneals, next_high_mu, 0));
    update(starts && anneals, state_.annealings, state_.annealings + 1);
    const N share = share_of_start(climbs);
    const Mask is_constant = (climbs > 0) && !equal(climbs, 5) && !anneals;
    for (int i = 0; i < programme_.unknowns(); ++i) {
      UnknownCells<N>& unknown = programme_.unknown(i);
      const N constant = select(unknown.is_level(), 0, unknown.low + share * (unknown.high - unknown.low));
      update(starts, unknown.trial,
             select(is_constant, constant, clamp(point_[i], unknown.low, unknown.high)));
    }
    state_.is_done = is_done() || (ended && !starts);
    state_.is_from_this_climb = state_.is_from_this_climb() && !ended;
    update(starts, state_.climbs, climbs + 1);
    return starts;
  }
  // The late starts may lie very near a bound.
  EPISWEEP_INLINE N margin() const { return select((state_.climbs < 6) || (high_mu() > 0), 0.01, 1e-7); }
  EPISWEEP_INLINE N high_mu() const { return state_.high_mu; }

 private:
  EPISWEEP_INLINE Mask has(Verdict verdict) const { return equal(state_.verdict, static_cast<int>(verdict)); }

  // Returns how far a constant start lies between the bounds.
  static EPISWEEP_INLINE N share_of_start(const N& climb) {
    const N early = select(climb < 3, select(climb < 2, 0.25, 0.9), select(climb < 4, 0.05, 0.5));
    return select(climb < 6, early, select(climb < 7, 3e-3, 1e-5));
  }

  // Returns whether a cap on a path costs much at the best point. Then there is a local optimum for each
  // period in which the path may first touch the cap, and they lie close together.
  EPISWEEP_INLINE Mask is_tight() const {
    return Mask::all(programme_.rows() > programme_.constraints()) &&
           (state_.priced_terms > 2 * abs(state_.cost));
  }

  EPISWEEP_INLINE void keep(const Mask& lanes, Verdict verdict, const N& cost) const {
    for (int i = 0; i < programme_.unknowns(); ++i)
      point_[i] = select(lanes, programme_.unknown(i).value, point_[i]);
    for (int index = 0; index < programme_.constraints(); ++index)
      price(index) = select(lanes, programme_.shadow_price(index), price(index));
    update(lanes, state_.verdict, static_cast<int>(verdict));
    update(lanes, state_.cost, cost);
    state_.is_from_this_climb = lanes || state_.is_from_this_climb();
  }

  EPISWEEP_INLINE void take_verdict(const Mask& lanes) const {
    update(lanes, state_.steps, state_.steps + climb_.steps());
    update(lanes && has(Verdict::unsolved) && !climb_.has_verdict(Verdict::unsolved), state_.verdict,
           static_cast<int>(Verdict::unfinished));
    const Mask misses = lanes && climb_.has_verdict(Verdict::infeasible) && !has(Verdict::optimal);
    if (!any(misses)) return;
    // An infeasible point has no prices, and keeps its constraints' worst gaps in their place.
    N miss = 0;
    N best_miss = 0;
    for (int index = 0; index < programme_.constraints(); ++index) {
      if (programme_.constraint(index).is_for_level) continue;
      miss = max(programme_.worst_gap(index) / programme_.constraint(index).size, miss);
      best_miss = max(price(index) / programme_.constraint(index).size, best_miss);
    }
    const Mask is_nearer = misses && (!has(Verdict::infeasible) || (miss < best_miss));
    keep(is_nearer, Verdict::infeasible, climb_.cost());
    for (int index = 0; index < programme_.constraints(); ++index)
      price(index) = select(is_nearer, programme_.worst_gap(index), price(index));
  }

  // Returns whether the step leads to the best point, but for what the barrier keeps it from its bounds.
  EPISWEEP_INLINE Mask is_joining() const {
    N distance = 0;
    for (int i = 0; i < programme_.unknowns(); ++i) {
      const UnknownCells<N>& unknown = programme_.unknown(i);
      const N gap = abs(unknown.value + unknown.step - point_[i]) / unknown.unit();
      distance = max(select(unknown.is_free() && !unknown.is_level(), gap, 0), distance);
    }
    return distance < 0.2;
  }

  const Programme<N>& programme_;
  const InteriorPoint<N>& climb_;
  BestState<N>& state_;
  Scratch<N> point_;
};

}  // namespace episweep::kernels
