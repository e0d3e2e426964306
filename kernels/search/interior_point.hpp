// Climbs to a local optimum of a programme by an interior-point method with Newton's steps, in every lane at
// once. All of its state is in scratch, and each lane goes at its own pace. The owner drives it so:
//
//     begin(lanes, margin, high_mu)             after writing a first trial point
//     while any(running()):
//       work out the cost and the gaps at the trial point
//       lanes = judge(cost)                     those whose point is new
//       differentiate there
//       pose(sensitivity)
//       do minimise the model                   see search/programme.hpp
//       while convexify(is_convex)
//       step(cost_change)
//
// If the steps stall while a constraint is exceeded, it first makes the largest excess as small as it can.
// That ends at a feasible point, from which it starts again, or at the nearest miss.
//
// The owner rounds a programme's kinks off, as search/kink_rounding.hpp says.
#pragma once

#include "search/barrier.hpp"
#include "search/certificate.hpp"
#include "search/kink_rounding.hpp"

namespace episweep::kernels {

template <class N>
struct ClimbState {
  BarrierState<N> barrier;
  KinkRounding<N> rounding;
  NumberCell<N> phase;
  NumberCell<N> verdict;
  FlagCell<N> is_new;        // it has slacks, and no mu yet
  FlagCell<N> wants_step;    // from its present point
  FlagCell<N> is_certified;  // at that point
  FlagCell<N> is_determined;
  FlagCell<N> is_feasible;
  FlagCell<N> has_true_levels;
  FlagCell<N> has_softened;
  FlagCell<N> has_lowered_mu;
  FlagCell<N> has_cut_step;
  FlagCell<N> has_raised_shift;
  FlagCell<N> has_wild_prices;
  NumberCell<N> cost;
  NumberCell<N> first_mu;
  NumberCell<N> high_mu;  // from which it is to anneal, or 0
  NumberCell<N> priced_terms;
  NumberCell<N> sensitivity;  // of the cost to a move of one span, at the start where that was least
  NumberCell<N> slope;        // of the merit along the step
  NumberCell<N> noise;        // in the merit
  NumberCell<N> hope;         // the lowest cost that this climb may reach, if it is near its end
  NumberCell<N> shift;        // the curvature that is added to make the model convex
  NumberCell<N> usual_shift;  // the last that was needed, over mu
  NumberCell<N> reach;        // the longest move that is tried, in spans
  NumberCell<N> largest_move;
  NumberCell<N> widest_span;
  NumberCell<N> cuts;  // of this step's length
  NumberCell<N> steps;
  NumberCell<N> short_steps;      // in a row
  NumberCell<N> certified_steps;  // likewise
  NumberCell<N> restorations;
};

template <class N>
class InteriorPoint {
  using Mask = MaskOf<N>;
  // What the next evaluation is for.
  enum Phase : int { ended, sizing_kinks, starting, searching_line, softening };

 public:
  struct Traits {
    bool has_kinks;
    double noise;  // in the cost and the gaps, as a share of them
  };

  static constexpr int scratch_size = cells_of<ClimbState>;

  EPISWEEP_INLINE InteriorPoint(const Programme<N>& programme, Scratch<N> scratch, Traits traits)
      : programme_(programme), state_(state_in<ClimbState>(scratch)), traits_(traits) {}

  // Its scratch must be all 0 before the first climb. The trial point is moved inside its bounds, by that
  // share of each unknown's span. A climb with a `high_mu` anneals: it starts from that mu and lowers it
  // slowly, so that the barrier smooths small local optima away.
  EPISWEEP_INLINE void begin(const Mask& lanes, const N& margin, const N& high_mu) const {
    update(lanes, state_.high_mu, high_mu);
    update(lanes, state_.verdict, static_cast<int>(Verdict::unsolved));
    update(lanes, state_.steps, 0);
    update(lanes, state_.restorations, 0);
    state_.is_certified = state_.is_certified() && !lanes;
    start_again(lanes, Mask::all(false), margin);
  }
  EPISWEEP_INLINE void stop(const Mask& lanes) const { update(lanes, state_.phase, ended); }

  EPISWEEP_INLINE Mask running() const { return !is_in(ended); }
  // Returns the lanes whose trial point is far from the last. There the owner must place the levels.
  EPISWEEP_INLINE Mask is_starting() const { return is_in(sizing_kinks) || is_in(starting); }
  // These two are for after `judge`. The second returns the lanes whose kinks are to be sized again.
  EPISWEEP_INLINE const KinkRounding<N>& rounding() const { return state_.rounding; }
  EPISWEEP_INLINE Mask has_softened() const { return state_.has_softened(); }
  // These two are for after `judge` too. The first returns the lanes that have their first point.
  EPISWEEP_INLINE Mask is_new() const { return state_.is_new(); }
  EPISWEEP_INLINE Mask has_cut_step() const { return state_.has_cut_step(); }
  // Returns w, the weight of the cost in the model.
  EPISWEEP_INLINE N cost_weight() const { return indicator(!is_restoring()); }

  // The rest describe the present point.
  EPISWEEP_INLINE N cost() const { return state_.cost; }
  EPISWEEP_INLINE N steps() const { return state_.steps; }
  EPISWEEP_INLINE Mask has_verdict(Verdict verdict) const {
    return equal(state_.verdict, static_cast<int>(verdict));
  }
  EPISWEEP_INLINE Mask is_certified() const { return state_.is_certified(); }
  EPISWEEP_INLINE Mask is_near_optimum() const { return state_.hope > state_.cost - 1e-5 * cost_scale(); }
  // Returns whether the objective tells every unknown's value.
  EPISWEEP_INLINE Mask is_determined() const { return state_.is_determined(); }
  // Returns whether the point is feasible and as good as its cost says, which rounded kinks leave open.
  EPISWEEP_INLINE Mask is_truly_feasible() const {
    return state_.is_feasible() && state_.has_true_levels() && is_sharp();
  }
  // Returns the sum over the rows of the price times the scale.
  EPISWEEP_INLINE N priced_terms() const { return state_.priced_terms; }
  EPISWEEP_INLINE N hope() const { return state_.hope; }
  // No cost is known more closely than the last of the rounding allows.
  EPISWEEP_INLINE N cost_scale() const {
    return abs(state_.cost) + 1e-9 * state_.sensitivity + select(is_sharp(), 1e7 * state_.rounding.cost(), 0);
  }
  EPISWEEP_INLINE Mask is_on_kink() const { return state_.rounding.is_on_kink(); }

  // The cost is NaN where it has no value. Returns the lanes that need a model at their trial point.
  EPISWEEP_PASS Mask judge(const N& cost) const {
    Mask is_defined = is_finite(cost);
    for (int j = 0; j < programme_.rows(); ++j)
      is_defined = is_defined && is_finite(programme_.row(j).trial_gap);
    stop(!is_in(searching_line) && !is_defined);
    const Mask sized = is_in(sizing_kinks);
    const Mask started = is_in(starting);
    const Mask softened = is_in(softening);
    const Mask searched = is_in(searching_line);
    Mask accepted = searched && is_defined;
    if (any(accepted)) {
      const N change = cost_weight() * (cost - state_.cost) + barrier().change_in_merit();
      accepted = accepted && (change <= 1e-4 * N(state_.barrier.length * state_.slope) + state_.noise);
    }
    if (any(softened))
      state_.rounding.weigh(softened,
                            cost_weight() * abs(cost - state_.cost) + abs(barrier().change_in_merit()),
                            select(is_restoring(), 1, cost_scale()));
    update(started || accepted || softened, state_.cost, cost);
    update(sized, state_.phase, starting);
    state_.has_softened = sized;
    state_.is_new = started;
    state_.has_cut_step = searched && !accepted;
    state_.is_certified = is_certified() && !accepted;
    if (any(started)) start(started);
    if (any(accepted || softened)) barrier().move(accepted || softened);
    update(started || softened, state_.phase, searching_line);
    if (any(searched && !accepted)) cut_step(searched && !accepted);
    if (any(accepted)) after_move(accepted);
    state_.wants_step = (started || accepted || softened) && is_in(searching_line);
    return state_.wants_step();
  }

  // `sensitivity` is the sum over the unknowns of the cost's slope times their span.
  EPISWEEP_PASS void pose(const N& sensitivity) const {
    const Mask is_new = state_.is_new();
    if (any(is_new)) {
      const N usable = select(sensitivity > 0, sensitivity, 1);
      const Mask is_least = equal(state_.sensitivity, 0) || (usable < state_.sensitivity);
      update(is_new && !is_restoring() && is_least, state_.sensitivity, usable);
      const N usual = 0.02 * usable / max(N(programme_.unknowns()), 0.25 * programme_.rows());
      // In an unstable model a barrier that dwarfs the cost would lose the feasibility that was just
      // restored.
      const N mu = select(state_.restorations > 0,
                          clamp(abs(state_.cost) / state_.barrier.count, 1e-6 * usual, usual), usual);
      update(is_new, state_.barrier.mu,
             select(is_restoring(), barrier().mu_for_restoring(), max(mu, state_.high_mu)));
      update(is_new, state_.first_mu, state_.barrier.mu);
      barrier().centre_prices(is_new);
    }
    // A model that was just made convex will need about as much again.
    update(state_.wants_step(), state_.shift,
           select(state_.has_raised_shift() && !is_new, 0.25 * state_.shift, 0));
    state_.has_raised_shift = state_.has_raised_shift() && !state_.wants_step();
    barrier().set_springs(state_.shift);
  }

  // Adds curvature where the model was not convex. Returns true if it must then be minimised again.
  EPISWEEP_PASS bool convexify(const Mask& is_convex) const {
    const Mask lanes = state_.wants_step();
    const Mask wrong = lanes && !(barrier().find_loosening_step(lanes) && is_convex);
    if (!any(wrong)) return false;
    const N mu = state_.barrier.mu;
    update(wrong, state_.shift,
           select(state_.shift > 0, 8 * state_.shift, max(0.25 * state_.usual_shift, 1) * mu));
    state_.has_raised_shift = state_.has_raised_shift() || wrong;
    update(wrong, state_.usual_shift, state_.shift / mu);
    // Only a derivative that is no number can resist so much.
    const Mask hopeless = wrong && !(state_.shift < 1e15 * state_.first_mu);
    stop(hopeless);
    state_.wants_step = lanes && !hopeless;
    barrier().set_springs(state_.shift);
    return any(wrong && !hopeless);
  }

  // Takes the model's minimum as the next step, unless the climb ends here. `cost_change` is its slope
  // there.
  EPISWEEP_PASS void step(const N& cost_change) const {
    constexpr int most_steps = 400;
    const Mask lanes = state_.wants_step();
    if (!any(lanes)) return;
    const StepReport<N> report = barrier().take_changes(lanes);
    const N slope = report.slope + select(is_restoring(), 0, cost_change);
    const N scale = select(is_restoring(), loosening_scale(), cost_scale());
    const N resolution = 4 * Barrier<N>::relaxation * report.priced_terms;
    const N gain =
        max(max(abs(slope) + report.duality_gap - resolution, 0), state_.barrier.mu * state_.barrier.count);
    const Certificate<N> certificate{select(is_restoring(), 0, report.excess), gain / scale,
                                     state_.shift * state_.barrier.count / scale};
    const Mask holds = lanes && certificate.holds() && is_sharp();
    const Mask is_exact = equal(state_.shift, 0) && (report.longest > 0.5) && (report.largest_move < 0.2);
    update(lanes, state_.slope, slope);
    update(lanes, state_.priced_terms, report.priced_terms);
    // The sensitivity stands for terms that cancel. It may be far too large, and must not hide the kinks.
    const N cancelled = min(1e-3 * N(cost_weight() * state_.sensitivity),
                            select(state_.rounding.is_hard(), 1e8 * state_.rounding.cost(), infinity));
    update(lanes, state_.noise,
           traits_.noise * (select(is_restoring(), 1, abs(state_.cost)) + report.priced_terms + cancelled));
    update(lanes, state_.hope,
           select(is_exact && !is_restoring() && is_sharp(), state_.cost - 3 * gain, -infinity));
    update(lanes, state_.steps, state_.steps + 1);
    update(lanes, state_.largest_move, report.largest_move);
    update(lanes, state_.cuts, 0);
    update(lanes, state_.barrier.length, min(report.longest, state_.reach / report.largest_move));
    update(lanes, state_.barrier.dual_length, max(0.5, state_.barrier.length));
    update(lanes, state_.barrier.is_closing_in, report.largest_move < 0.05);
    update(lanes, state_.is_feasible, report.excess <= Certificate<N>::most_excess);
    update(lanes, state_.has_true_levels, report.level_excess <= Certificate<N>::most_excess);
    // Prices grow without limit where the constraints cannot be met.
    const Mask is_wild = report.priced_terms > 300 * (state_.sensitivity + abs(state_.cost));
    update(lanes, state_.has_wild_prices, is_wild);
    const Mask has_shrunk = lanes && (report.widest_span < 0.5 * state_.widest_span);
    if (any(has_shrunk)) barrier().shrink_widest_gaps(has_shrunk, report.widest_span / state_.widest_span);
    update(lanes, state_.widest_span,
           select(has_shrunk, report.widest_span, max(report.widest_span, state_.widest_span)));
    barrier().place_trial(lanes);
    certify(lanes && !is_restoring(), holds, report);
    if (any(holds && is_restoring())) end_restoring(holds && is_restoring());
    stop(lanes && (!is_finite(slope) || (state_.steps >= most_steps)));
  }

 private:
  EPISWEEP_INLINE Barrier<N> barrier() const { return {programme_, state_.barrier}; }
  EPISWEEP_INLINE Mask is_in(Phase phase) const { return equal(state_.phase, phase); }
  EPISWEEP_INLINE Mask is_restoring() const { return state_.barrier.is_restoring(); }

  // The loosening is a share, which is wanted to fewer digits. Near 1 the cap dwarfs all that can be reached.
  EPISWEEP_INLINE N loosening_scale() const {
    return clamp(100 * abs(1 - state_.barrier.loosening), 1e-5, 10);
  }
  EPISWEEP_INLINE Mask is_sharp() const {
    return Mask::all(!traits_.has_kinks) || state_.rounding.is_sharp();
  }

  // The margins differ a little, or a symmetry could hold the climb on a saddle.
  EPISWEEP_PASS void start_again(const Mask& lanes, const Mask& restores, const N& margin) const {
    for (int i = 0; i < programme_.unknowns(); ++i) {
      UnknownCells<N>& unknown = programme_.unknown(i);
      const N inside = margin * (1 + 0.1 * Barrier<N>::scatter(i)) * unknown.span();
      update(lanes && unknown.is_free() && !unknown.is_level(), unknown.trial,
             clamp(unknown.trial + inside, unknown.low + inside, unknown.high - inside));
    }
    update(lanes, state_.barrier.is_restoring, restores);
    update(lanes, state_.phase, traits_.has_kinks ? sizing_kinks : starting);
    if (traits_.has_kinks) state_.rounding.reset(lanes);
  }
  EPISWEEP_INLINE void start_from_here(const Mask& lanes, const Mask& restores) const {
    update(lanes, state_.barrier.length, 0);
    barrier().place_trial(lanes);
    start_again(lanes, restores, 1e-4);
  }

  EPISWEEP_INLINE void start(const Mask& lanes) const {
    barrier().start(lanes);
    update(lanes, state_.verdict, static_cast<int>(Verdict::unfinished));
    update(lanes, state_.reach, 0.5);
    update(lanes, state_.hope, -infinity);
    update(lanes, state_.usual_shift, 0);
    update(lanes, state_.short_steps, 0);
    update(lanes, state_.widest_span, 0);
    update(lanes, state_.certified_steps, 0);
  }

  // A climb that can go no further restores feasibility, if it lacks that, or else ends.
  EPISWEEP_INLINE void give_up(const Mask& lanes) const {
    constexpr int most_restorations = 3;
    if (!any(lanes)) return;
    const Mask restores =
        lanes && !is_restoring() && !state_.is_feasible() && (state_.restorations < most_restorations);
    const Mask was_restoring = lanes && is_restoring();
    update(restores, state_.restorations, state_.restorations + 1);
    stop(lanes);
    start_from_here(restores, Mask::all(true));
    end_restoring(was_restoring && (state_.barrier.mu * state_.barrier.count + abs(state_.slope) < 1e-5));
  }

  EPISWEEP_INLINE void end_restoring(const Mask& lanes) const {
    const Mask is_met = barrier().worst_share() <= Certificate<N>::most_excess;
    update(lanes && !is_met, state_.verdict, static_cast<int>(Verdict::infeasible));
    stop(lanes);
    start_from_here(lanes && is_met, Mask::all(false));
  }

  EPISWEEP_INLINE void cut_step(const Mask& lanes) const {
    constexpr int most_cuts = 20;
    update(lanes, state_.cuts, state_.cuts + 1);
    update(lanes, state_.barrier.length, select(state_.cuts > 1, 0.25, 0.5) * state_.barrier.length);
    update(lanes, state_.barrier.dual_length, state_.barrier.length);
    barrier().place_trial(lanes);
    give_up(lanes && (state_.cuts >= most_cuts));
  }

  EPISWEEP_INLINE void after_move(const Mask& lanes) const {
    constexpr int most_short_steps = 6;
    constexpr int most_infeasible_steps = 80;
    const N length = state_.barrier.length;
    const N moved = length * state_.largest_move;
    update(lanes, state_.reach, select(state_.cuts > 0, 2 * moved, max(3 * moved, state_.reach)));
    update(lanes, state_.short_steps, select(length < 0.05, state_.short_steps + 1, 0));
    const N earlier_mu = state_.barrier.mu;
    change_mu(lanes);
    update(lanes, state_.has_lowered_mu, state_.barrier.mu < 0.6 * earlier_mu);
    if (traits_.has_kinks) change_rounding(lanes && state_.has_lowered_mu() && !is_sharp());
    const Mask is_slow = (state_.short_steps >= select(state_.has_wild_prices(), 2, most_short_steps)) ||
                         (state_.steps >= most_infeasible_steps * (state_.restorations + 1));
    const Mask is_stuck = state_.short_steps >= 5 * most_short_steps;
    give_up(lanes && (is_stuck || (is_slow && !is_restoring() && !state_.is_feasible())));
    if (any(lanes && is_restoring())) {
      const Mask is_restored =
          lanes && is_restoring() && is_in(searching_line) && (barrier().worst_share() < -1e-3);
      if (any(is_restored)) start_from_here(is_restored, Mask::all(false));
    }
  }

  // The next trial is the same point, with its kinks rounded anew.
  EPISWEEP_INLINE void change_rounding(const Mask& lanes) const {
    state_.rounding.follow(lanes, state_.barrier.mu * state_.barrier.count,
                           select(is_restoring(), 1, cost_scale()), state_.steps);
    update(lanes, state_.phase, softening);
    update(lanes, state_.barrier.length, 0);
    state_.has_softened = has_softened() || lanes;
  }

  // mu falls after a long step, and ever faster, but stays in proportion to what that step promised. After
  // a short one it may rise again, since a point that is too near its constraints can only creep along
  // them. A kink needs several steps for each fall, and so does annealing.
  EPISWEEP_INLINE void change_mu(const Mask& lanes) const {
    const N mu = state_.barrier.mu;
    const N length = state_.barrier.length;
    const N per_inequality = abs(state_.slope) / state_.barrier.count;
    const N fall = clamp(0.5 * root(mu / state_.first_mu).value, 0.01, 0.2);
    const Mask is_shifted = state_.shift > 100 * mu;
    const Mask is_long = length > 0.8;
    const N promised = select(is_shifted, 3, select(is_long, 0.005, 1)) * per_inequality;
    const N highest = select(is_long && !is_shifted, mu, 3 * min(mu, state_.first_mu));
    N next = clamp(promised, select(is_long, fall, select(length > 0.4, 0.5, 1)) * mu, highest);
    const Mask anneals = !is_restoring() && (state_.high_mu > 0) && (mu > 0.05 * state_.high_mu);
    next = select(anneals, select(is_long && (abs(state_.slope) < 3 * mu), 0.3 * mu, mu), next);
    // Nothing is gained far below the tolerance, until the point has its certificate.
    const N least = 0.1 * select(is_restoring(), loosening_scale(), cost_scale()) *
                    Certificate<N>::most_gain / state_.barrier.count;
    next = select(state_.certified_steps > 0, min(next, 0.2 * mu), max(next, min(least, mu)));
    if (traits_.has_kinks) {
      const N barrier_cost = mu * state_.barrier.count;
      const N enough = clamp(0.02 * state_.rounding.cost(), 0.03 * barrier_cost, 0.3 * barrier_cost);
      const Mask is_centred = is_long && (abs(state_.slope) < enough + state_.noise * state_.barrier.count);
      next = select(is_sharp(), next, select(is_centred, 0.2 * mu, mu));
    }
    // The barrier draws each unknown to the middle of its bounds, where the model may have no solution.
    update(lanes, state_.barrier.mu, select(is_restoring() && (state_.short_steps >= 3), 0.1 * mu, next));
  }

  // An optimum's cost is known long before each unknown is, under heavy discounting above all. So a
  // certified climb goes on until no unknown moves or gives way, or until it is plain that some never will
  // settle.
  EPISWEEP_INLINE void certify(const Mask& lanes, const Mask& holds, const StepReport<N>& report) const {
    constexpr int most_certified_steps = 20;
    const Mask is_settled = (report.largest_error <= 1e-5) && (report.largest_response <= 1e-3);
    update(lanes, state_.is_certified, holds);
    update(lanes, state_.is_determined, is_settled);
    update(lanes && holds, state_.verdict, static_cast<int>(Verdict::optimal));
    update(lanes && (holds || (state_.certified_steps > 0)), state_.certified_steps,
           state_.certified_steps + 1);
    // Where a constraint's prices are not unique, they fall with mu to the least, which is what loosening
    // gains.
    const Mask is_priced = Mask::all(programme_.rows() == 0) ||
                           (state_.has_lowered_mu() &&
                            (abs(report.price_change) <= 1e-5 * report.priced_gaps + 1e-7 * cost_scale()));
    stop(lanes && ((holds && is_settled && is_priced) || (state_.certified_steps >= most_certified_steps)));
  }

  const Programme<N>& programme_;
  ClimbState<N>& state_;
  Traits traits_;
};

}  // namespace episweep::kernels
