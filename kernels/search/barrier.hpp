// The arithmetic of a primal-dual interior-point method (Nocedal and Wright, 2006, chapter 19), on the cells
// of a programme. search/interior_point.hpp decides when to do what.
//
// Each inequality has a slack s and a price z, and the method follows the points at which s z = mu. A bound's
// slack is always its true distance. A row's may differ from its room, which is -gap, by a residual
// r = s - room that Newton's step removes. With the changes in s and z eliminated, each inequality is a
// spring with the stiffness z / s.
//
// To restore feasibility, the cost is replaced by the loosening tau, which adds tau times its constraint's
// size to each row's room. The probe is then the response to tau.
#pragma once

#include "search/programme.hpp"

namespace episweep::kernels {

template <class N>
struct BarrierState {
  NumberCell<N> mu;
  NumberCell<N> count;  // of the inequalities that apply
  FlagCell<N> is_restoring;
  FlagCell<N> is_closing_in;  // the step is so short that each price moves with its own slack
  NumberCell<N> loosening;    // tau, or else 0
  NumberCell<N> loosening_step;
  NumberCell<N> length;       // the share of the step that the trial point takes
  NumberCell<N> dual_length;  // the same for the prices
};

// What is known of a new step.
template <class N>
struct StepReport {
  N slope = 0;         // of the merit, without the cost's own part
  N duality_gap = 0;   // the sum of s z
  N priced_terms = 0;  // the sum of z times the rows' scales
  N priced_gaps = 0;   // the same for their widest gaps
  N price_change = 0;  // the step in that sum
  N widest_span = 0;
  N excess = 0;            // the most over any row, as a share of its scale
  N level_excess = 0;      // the same for the rows that tie levels
  N longest = 1;           // the largest share of the step that leaves each slack positive
  N largest_move = 0;      // in spans
  N largest_error = 0;     // the same in units
  N largest_response = 0;  // to the probe, in units
};

template <class N>
class Barrier {
  using Mask = MaskOf<N>;

 public:
  // Each row gets this share of its scale as further room, so that two opposite constraints have an interior.
  static constexpr double relaxation = 1e-9;

  EPISWEEP_INLINE Barrier(const Programme<N>& programme, BarrierState<N>& state)
      : programme_(programme), state_(state) {}

  // Makes the trial point the present one, and gives it its first slacks. Those of a constraint that is
  // exceeded are wide, or the first steps would be short.
  EPISWEEP_PASS void start(const Mask& lanes) const {
    const Mask restoring = state_.is_restoring();
    N count = 0;
    for (int i = 0; i < programme_.unknowns(); ++i) {
      UnknownCells<N>& unknown = programme_.unknown(i);
      update(lanes, unknown.value, unknown.trial);
      update(lanes, unknown.lower.slack, select(moves(unknown), unknown.value - unknown.low, infinity));
      update(lanes, unknown.upper.slack, select(moves(unknown), unknown.high - unknown.value, infinity));
      count += indicator(is_finite(unknown.lower.slack)) + indicator(is_finite(unknown.upper.slack));
    }
    for (int j = 0; j < programme_.rows(); ++j) update(lanes, programme_.row(j).widest_gap, 0);
    take_gaps(lanes);
    const N worst = size_constraints(lanes);
    update(lanes, state_.loosening, select(restoring, worst + 0.1 * max(worst, 0.01), 0));
    for (int index = 0; index < programme_.constraints(); ++index) {
      const ConstraintCells<N>& constraint = programme_.constraint(index);
      const Mask applies = !(restoring && Mask::all(constraint.is_for_level));
      const N violation = select(restoring, 0, programme_.worst_gap(index));
      for (int j = programme_.first_row(index); j < programme_.end_of_rows(index); ++j) {
        RowCells<N>& row = programme_.row(j);
        const N least = select(restoring, 0, max(0.01 * row.scale, 0.3 * violation));
        update(lanes, row.limit.slack, select(applies, max(room(constraint, row, row.gap), least), infinity));
        update(lanes, row.limit.price, 0);
        count += indicator(applies);
      }
    }
    update(lanes, state_.count, count);
  }

  // Returns the mu at which the first prices make the loosening stationary.
  EPISWEEP_INLINE N mu_for_restoring() const {
    N sum = 0;
    programme_.for_each_row([&](const ConstraintCells<N>& constraint, const RowCells<N>& row) {
      sum += constraint.size / row.limit.slack;
    });
    return 1 / sum;
  }

  EPISWEEP_PASS void centre_prices(const Mask& lanes) const {
    const auto centre = [&](Inequality<N>& limit) { update(lanes, limit.price, state_.mu / limit.slack); };
    const auto centre_bound = [&](Bound<N>& bound) {
      centre(bound);
      update(lanes, bound.hold, bound.price);
    };
    for (int i = 0; i < programme_.unknowns(); ++i) {
      centre_bound(programme_.unknown(i).lower);
      centre_bound(programme_.unknown(i).upper);
    }
    for (int j = 0; j < programme_.rows(); ++j) centre(programme_.row(j).limit);
  }

  // Sets the springs. `shift` is further curvature, for a move of one span. Unless it is restoring, the probe
  // pushes each unknown about as hard as the barrier would, and only one that nothing else holds gives way.
  EPISWEEP_PASS void set_springs(const N& shift) const {
    const Mask restoring = state_.is_restoring();
    const N mu = state_.mu;
    for (int i = 0; i < programme_.unknowns(); ++i) {
      UnknownCells<N>& unknown = programme_.unknown(i);
      const N per_lower = 1 / unknown.lower.slack;
      const N per_upper = 1 / unknown.upper.slack;
      const N span = unknown.span();
      const N stiffness = unknown.lower.hold * per_lower + unknown.upper.hold * per_upper;
      unknown.spring.stiffness = select(moves(unknown), stiffness + shift / (span * span), infinity);
      unknown.spring.force = mu * (per_upper - per_lower);
      unknown.spring.probe_force = select(restoring, 0, (scatter(i) - 0.4) * mu / unknown.unit());
    }
    programme_.for_each_row([&](const ConstraintCells<N>& constraint, RowCells<N>& row) {
      const N per_slack = 1 / row.limit.slack;
      row.spring.stiffness = row.limit.price * per_slack;
      row.spring.force = mu_of(row) * per_slack + row.spring.stiffness * residual(constraint, row);
      row.spring.probe_force = select(restoring, -(row.spring.stiffness * constraint.size), 0);
    });
  }

  // Finds the step in tau at which the prices, times the sizes, add up to 1. Returns the lanes in which the
  // model is convex in tau too.
  EPISWEEP_PASS Mask find_loosening_step(const Mask& lanes) const {
    const Mask restoring = lanes && state_.is_restoring();
    update(lanes, state_.loosening_step, 0);
    if (!any(restoring)) return Mask::all(true);
    N surplus = -1;
    N curvature = 0;
    programme_.for_each_row([&](const ConstraintCells<N>& constraint, const RowCells<N>& row) {
      const Spring<N>& spring = row.spring;
      surplus += constraint.size * N(spring.force + spring.stiffness * spring.change);
      curvature += N(constraint.size * spring.stiffness) * (constraint.size - spring.probe_change);
    });
    update(restoring, state_.loosening_step, surplus / curvature);
    return !restoring || (curvature > 0);
  }

  // Makes the springs' changes the step of these lanes.
  EPISWEEP_PASS StepReport<N> take_changes(const Mask& lanes) const {
    const N tau_step = state_.loosening_step;
    const auto change_of = [&](const Spring<N>& spring) {
      return select(state_.is_restoring(), spring.change + tau_step * spring.probe_change, spring.change);
    };
    StepReport<N> report{tau_step};
    N steepest = 0;
    const auto add = [&](const Inequality<N>& limit, const N& slack_step, const N& mu) {
      const N share = slack_step / limit.slack;
      steepest = max(-share, steepest);
      report.slope -= mu * share;
      report.duality_gap += select(is_finite(limit.slack), limit.slack * limit.price, 0);
      return share;
    };
    for (int i = 0; i < programme_.unknowns(); ++i) {
      UnknownCells<N>& unknown = programme_.unknown(i);
      const N step = change_of(unknown.spring);
      update(lanes, unknown.step, step);
      add(unknown.lower, step, state_.mu);
      add(unknown.upper, -step, state_.mu);
      const N per_unit = select(unknown.is_level(), 0, 1 / unknown.unit());
      const N span = unknown.span();
      report.widest_span = max(select(unknown.is_level(), 0, span), report.widest_span);
      report.largest_move = max(select(unknown.is_level(), 0, abs(step) / span), report.largest_move);
      report.largest_error = max(abs(step) * per_unit, report.largest_error);
      report.largest_response = max(abs(unknown.spring.probe_change) * per_unit, report.largest_response);
    }
    // An unknown stops at its own bound, so only a step that goes ten times as far shortens the others.
    steepest = 0.1 * steepest;
    programme_.for_each_row([&](const ConstraintCells<N>& constraint, RowCells<N>& row) {
      const N left = residual(constraint, row);
      const N slack_step = tau_step * constraint.size - left - change_of(row.spring);
      const N share = add(row.limit, slack_step, mu_of(row));
      update(lanes, row.slack_step, slack_step);
      update(lanes, row.price_step, mu_of(row) / row.limit.slack - row.limit.price * (1 + share));
      report.slope -= penalty(row) * abs(left);
      report.priced_terms += row.limit.price * row.scale;
      const N widest = max(row.widest_gap, row.scale);
      report.priced_gaps += row.limit.price * widest;
      report.price_change += row.price_step * widest;
      N& excess = constraint.is_for_level ? report.level_excess : report.excess;
      excess = max(row.gap / row.scale, excess);
    });
    report.longest = min(0.995 / steepest, 1);
    return report;
  }

  EPISWEEP_PASS void place_trial(const Mask& lanes) const {
    for (int i = 0; i < programme_.unknowns(); ++i) {
      UnknownCells<N>& unknown = programme_.unknown(i);
      const N moved = clamp(unknown.value + move_of(unknown), unknown.low, unknown.high);
      update(lanes, unknown.trial, select(state_.length > 0, moved, unknown.value));
    }
  }

  // Returns what the trial point adds to the merit, but for its cost. The merit is
  //     cost - sum mu log(s) + sum penalty |r|,
  // with a penalty for each row that is a little above its price (Powell, 1978).
  EPISWEEP_PASS N change_in_merit() const {
    const N length = state_.length;
    N logarithms = 0;
    N product = 1;
    for (int i = 0; i < programme_.unknowns(); ++i) {
      const UnknownCells<N>& unknown = programme_.unknown(i);
      const N move = move_of(unknown);
      product = product * N((1 + move / unknown.lower.slack) * (1 - move / unknown.upper.slack));
      if (i % 4 < 3 && i + 1 < programme_.unknowns()) continue;
      logarithms += full_log(product);
      product = 1;
    }
    N change = length * state_.loosening_step - state_.mu * logarithms;
    programme_.for_each_row([&](const ConstraintCells<N>& constraint, const RowCells<N>& row) {
      const N space = trial_room(constraint, row);
      const N slack = trial_slack(row, space);
      const N of_row = penalty(row) * (slack - space - abs(residual(constraint, row))) -
                       mu_of(row) * full_log(slack / row.limit.slack);
      change += select(is_finite(row.limit.slack), of_row, 0);
    });
    return change;
  }

  // Makes the trial point the present one. The prices stay positive, and not too far from mu / s.
  EPISWEEP_PASS void move(const Mask& lanes) const {
    const Mask moving = lanes && (state_.length > 0);
    const auto advance = [&](Inequality<N>& limit, const N& slack, const N& price_step, const N& mu) {
      const N central = mu / slack;
      const N price = max(limit.price + state_.dual_length * price_step, 0.005 * limit.price);
      const Mask applies = moving && is_finite(limit.slack);
      update(applies, limit.price, clamp(price, 1e-3 * central, 1e8 * central));
      update(applies, limit.slack, slack);
    };
    const auto advance_bound = [&](Bound<N>& bound, const N& step, const N& move) {
      const N earlier = bound.price;
      advance(bound, bound.slack + move, (state_.mu - bound.hold * step) / bound.slack - bound.price,
              state_.mu);
      const N at_bound = bound.price - bound.slack * (bound.price - earlier) / move;
      const Mask both_fall = state_.is_closing_in() && (move < -0.1 * bound.slack) && (bound.price < earlier);
      update(moving, bound.hold, select(both_fall, max(at_bound, 0.1 * bound.price), bound.price));
    };
    for (int i = 0; i < programme_.unknowns(); ++i) {
      UnknownCells<N>& unknown = programme_.unknown(i);
      update(lanes, unknown.value, unknown.trial);
      const N move = move_of(unknown);
      advance_bound(unknown.lower, unknown.step, move);
      advance_bound(unknown.upper, -unknown.step, -move);
    }
    programme_.for_each_row([&](const ConstraintCells<N>& constraint, RowCells<N>& row) {
      advance(row.limit, trial_slack(row, trial_room(constraint, row)), row.price_step, mu_of(row));
    });
    update(moving, state_.loosening, state_.loosening + state_.length * state_.loosening_step);
    take_gaps(lanes);
  }

  // A climb that comes from afar forgets the huge gaps that it had there.
  EPISWEEP_INLINE void shrink_widest_gaps(const Mask& lanes, const N& factor) const {
    for (int j = 0; j < programme_.rows(); ++j)
      update(lanes, programme_.row(j).widest_gap, factor * programme_.row(j).widest_gap);
  }

  // Returns the largest gap, as a share of its constraint's size.
  EPISWEEP_INLINE N worst_share() const {
    N worst = -infinity;
    programme_.for_each_row([&](const ConstraintCells<N>& constraint, const RowCells<N>& row) {
      if (!constraint.is_for_level) worst = max(row.gap / constraint.size, worst);
    });
    return worst;
  }

  // Returns a number from 0 to 1 that follows no pattern in the index.
  static EPISWEEP_INLINE double scatter(int index) {
    return static_cast<double>((static_cast<unsigned>(index + 1) * 2654435761U) >> 22U) / 1024;
  }

 private:
  EPISWEEP_INLINE Mask moves(const UnknownCells<N>& unknown) const {
    return unknown.is_free() && !(state_.is_restoring() && unknown.is_level());
  }
  // An unknown that the step would take past a bound stops a little short of it, and holds no others back.
  EPISWEEP_INLINE N move_of(const UnknownCells<N>& unknown) const {
    return clamp(state_.length * unknown.step, -0.97 * unknown.lower.slack, 0.97 * unknown.upper.slack);
  }
  // A row's slack is not driven below what its gap's digits can tell.
  EPISWEEP_INLINE N mu_of(const RowCells<N>& row) const {
    return max(N(row.limit.price * row.scale) * 1e-10, state_.mu);
  }
  static EPISWEEP_INLINE N penalty(const RowCells<N>& row) {
    return 1.2 * (row.limit.price + max(row.price_step, 0));
  }
  EPISWEEP_INLINE N room(const ConstraintCells<N>& constraint, const RowCells<N>& row, const N& gap) const {
    return state_.loosening * constraint.size + N(relaxation * row.scale - gap);
  }
  EPISWEEP_INLINE N trial_room(const ConstraintCells<N>& constraint, const RowCells<N>& row) const {
    return N(state_.length * state_.loosening_step) * constraint.size + room(constraint, row, row.trial_gap);
  }
  EPISWEEP_INLINE N residual(const ConstraintCells<N>& constraint, const RowCells<N>& row) const {
    return select(is_finite(row.limit.slack), row.limit.slack - room(constraint, row, row.gap), 0);
  }
  // The slack moves from where the step puts it towards the true room, as far as that lowers the merit.
  EPISWEEP_INLINE N trial_slack(const RowCells<N>& row, const N& space) const {
    const N stepped = row.limit.slack + state_.length * row.slack_step;
    return max(space, min(stepped, mu_of(row) / penalty(row)));
  }

  // A row's scale is its terms. Where those vanish, as in "x <= 0", it is a share of its neighbours' terms,
  // or of its own gap so far.
  EPISWEEP_INLINE void take_gaps(const Mask& lanes) const {
    for (int index = 0; index < programme_.constraints(); ++index) {
      const int first = programme_.first_row(index);
      const int end = programme_.end_of_rows(index);
      N largest = 0;
      for (int j = first; j < end; ++j) largest = max(programme_.row(j).trial_terms, largest);
      for (int j = first; j < end; ++j) {
        RowCells<N>& row = programme_.row(j);
        update(lanes, row.gap, row.trial_gap);
        update(lanes, row.widest_gap, max(abs(row.gap), row.widest_gap));
        const N scale = max(row.trial_terms, clamp(1e-3 * largest, 1e-6 * row.widest_gap, row.widest_gap));
        update(lanes, row.scale, select(scale > 1e-100, scale, select(largest > 1e-100, largest, 1)));
      }
    }
  }

  // A constraint's size is the scale of its worst row. Returns worst_share().
  EPISWEEP_INLINE N size_constraints(const Mask& lanes) const {
    for (int index = 0; index < programme_.constraints(); ++index) {
      const N worst = programme_.worst_gap(index);
      for (int j = programme_.first_row(index), end = programme_.end_of_rows(index); j < end; ++j) {
        const RowCells<N>& row = programme_.row(j);
        update(lanes && equal(row.gap, worst), programme_.constraint(index).size, row.scale);
      }
    }
    return worst_share();
  }

  const Programme<N>& programme_;
  BarrierState<N>& state_;
};

}  // namespace episweep::kernels
