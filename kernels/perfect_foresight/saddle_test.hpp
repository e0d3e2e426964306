// Whether the solution of a planner's first-order conditions is a saddle point.
//
// At an optimum the Hessian of the Lagrangian is semidefinite over the changes that keep the linearised
// constraints. A file does not say which sign it wants, so one pass tests for a minimum and, failing that,
// another for a maximum. A pass goes backwards through time, as Riccati's recursion does. In each period the
// constraints are solved for some of the latest variables, and those are substituted out of the Hessian. A
// constraint with none of them left is passed to the period before. The remaining latest variables are then
// eliminated symmetrically, and by Sylvester's law each negative pivot is one wrong direction.
//
// Every operation adds more to the diagonal than its errors could take away. So rounding cannot make a flat
// direction wrong. What is not a number decides nothing.
#pragma once

#include "linear/elimination.hpp"
#include "perfect_foresight/trajectory.hpp"

namespace episweep::kernels::perfect_foresight {

template <class N>
struct SaddleTestState {
  SharedCell<N> plans_tested;  // there is one more plan for each surprise
  SharedCell<N, bool> is_in_pass;
  SharedCell<N> period;
  SharedCell<N> task;      // at which a round ended
  FlagCell<N> is_open;     // this pass has yet to decide
  FlagCell<N> is_refuted;  // this pass has found a wrong direction
  NumberCell<N> wrong_directions;
  FlagCell<N> is_saddle;
};
static_assert(cells_of<SaddleTestState> == RamseyLayout::state_cells);

template <class N, class Equations>
class SaddleTest {
  using Mask = MaskOf<N>;
  using Layout = RamseyLayout;

 public:
  EPISWEEP_INLINE explicit SaddleTest(const Trajectory<N, Equations>& path) : path_(path) {}

  // Tests the present plan. True if the allowance ran out first, and then the next call takes it up again.
  EPISWEEP_LARGE_PASS bool advance(const Mask& among, int& allowance) const {
    while (state().plans_tested <= path_.news_so_far()) {
      const bool is_in_pass = state().is_in_pass;
      const int tasks =
          is_in_pass ? 2 + 2 * layout().rows() + layout().choices : layout().choices + samples();
      for (int task = state().task; task < tasks; ++task) {
        if (is_on_gpu && allowance <= 0) {
          state().task = task;
          return true;
        }
        const int cost = is_in_pass ? work_on_period(task) : measure(task);
        if (is_on_gpu) allowance -= cost;
      }
      state().task = 0;
      is_in_pass ? go_to_period_before() : begin_pass(1, among && !is_saddle());
    }
    return false;
  }

  EPISWEEP_INLINE Mask is_saddle() const { return state().is_saddle(); }

 private:
  static constexpr int periods_per_sample = 16;
  // In the first sweep over the rows, a pivot must be at least this share of all of its row's entries.
  static constexpr double good_pivot = 1e-3;
  static constexpr double cancelled = N::is_single ? 1e-6 : 1e-12;

  EPISWEEP_INLINE Layout layout() const { return path_.shape().ramsey; }
  EPISWEEP_INLINE Scratch<N> cells() const { return path_.header(cell::ramsey); }
  EPISWEEP_INLINE SaddleTestState<N>& state() const { return state_in<SaddleTestState>(cells()); }
  EPISWEEP_INLINE Mask open() const { return state().is_open(); }
  EPISWEEP_INLINE N& hessian(int row, int column) const { return cells()[layout().hessian(row, column)]; }
  EPISWEEP_INLINE Scratch<N> row(int index) const { return cells().from(layout().row(index)); }
  EPISWEEP_INLINE Scratch<N> vector(int which) const { return cells().from(layout().vector(which)); }
  EPISWEEP_INLINE int samples() const { return 1 + (path_.periods() - 1) / periods_per_sample; }
  // Returns about how many instructions it takes to go through the Hessian or the rows so many times.
  EPISWEEP_INLINE int cost_of(int times) const {
    return 4 * times * layout().columns * (layout().columns + layout().rows());
  }
  EPISWEEP_INLINE void require_finite(const Mask& lanes, const N& value) const {
    state().is_open = open() && (!lanes || is_finite(value));
  }

  // Finds a variable's unit, or raises the largest terms to a sampled period's. Returns its cost, as each of
  // the tasks below does.
  EPISWEEP_INLINE int measure(int task) const {
    if (task == 0) {
      path_.run(Routine::find_constants, 1);  // they may be another solution's
      cells()[Layout::sign] = cells()[Layout::largest_terms] = 0;
      cells()[Layout::margin] = clamp(100 * path_.tolerance(), N::is_single ? 1e-4 : 1e-9, 1e-2);
    }
    if (task < layout().choices) {
      // A variable that is 0 in theory holds only rounding, which is no unit.
      const N size = path_.largest(path_.place_of(task), 0);
      cells()[layout().unit(task)] = select(size > (N::is_single ? 1e-5 : 1e-10), size, 1);
      return 4 * path_.periods();
    }
    path_.run(Routine::add_curvature, 1 + (task - layout().choices) * periods_per_sample);
    const N terms = cells()[Layout::period_terms];
    cells()[Layout::largest_terms] = max(select(is_finite(terms), terms, 0), cells()[Layout::largest_terms]);
    return cost_of(1);
  }

  EPISWEEP_INLINE void begin_pass(int sign, const Mask& lanes) const {
    for (int i = layout().is_free(0); i < layout().size(); ++i) cells()[i] = 0;
    cells()[Layout::sign] = sign;
    state().is_open = lanes;
    state().is_refuted.clear();
    state().wrong_directions = 0;
    state().period = path_.periods();
    state().is_in_pass = true;
  }

  // A pass goes on before period 1 until the variables that have leads are eliminated too.
  EPISWEEP_INLINE void go_to_period_before() const {
    state().period += -1;
    Mask has_more = Mask::all(state().period > 0);
    for (int column = 0; state().period <= 0 && column < layout().columns; ++column)
      has_more = has_more || (cells()[layout().is_free(column)] > 0);
    if (any(open() && has_more)) return;
    const Mask refuted = state().is_refuted();
    if (cells().whole(Layout::sign) == 1 && layout().has_bounds == 0 && any(refuted))
      return begin_pass(-1, refuted);
    state().is_saddle = is_saddle() || refuted;
    state().is_in_pass = false;
    state().plans_tested += 1;
  }

  EPISWEEP_INLINE int work_on_period(int task) const {
    const int rows = layout().rows();
    if (task == 0) return enter_period();
    if (task <= 2 * rows) return task <= rows ? use_row(task - 1, good_pivot) : use_row(task - 1 - rows, 0);
    return task <= 2 * rows + layout().choices ? eliminate(task - 1 - 2 * rows) : leave_period();
  }

  EPISWEEP_INLINE int enter_period() const {
    if (state().period > 0) path_.run(Routine::add_curvature, state().period);
    for (int choice = 0; choice < layout().choices; ++choice) {
      const Mask is_held = open() && !(cells()[layout().is_free(choice)] > 0);
      if (!any(is_held)) continue;
      for (int column = 0; column < layout().columns; ++column)
        hessian(choice, column) = select(is_held, 0, hessian(choice, column));
      for (int index = 0; index < layout().rows(); ++index)
        row(index)[choice] = select(is_held, 0, row(index)[choice]);
    }
    return cost_of(2);
  }

  // Solves a constraint for its largest entry among the choices, or with none of those, among the states.
  EPISWEEP_INLINE int use_row(int index, double least_share) const {
    const int columns = layout().columns;
    const Scratch<N> entries = row(index);
    const Mask is_unused = open() && (entries[columns] > 0);
    if (!any(is_unused)) return 4;
    N largest = 0;
    N pivot = 0;
    N sum = 0;
    Mask may_take = is_unused;
    for (int column = 0; column < columns; ++column) {
      if (column == layout().choices) may_take = is_unused && !(largest > 0);
      const N size = abs(entries[column]);
      const Mask is_larger = may_take && (size > largest);
      largest = select(is_larger, size, largest);
      pivot = select(is_larger, column, pivot);
      sum += size;
    }
    require_finite(is_unused, sum);
    const Mask is_used = is_unused && open() && (largest >= least_share * sum);
    entries[columns] = select(is_used, 0, entries[columns]);
    Mask left = is_used && (largest > 0);
    for (int column = 0; any(left); ++column) {
      const Mask lanes = left && equal(pivot, column);
      if (any(lanes)) substitute(entries, column, lanes);
      left = left && !lanes;
    }
    return cost_of(1);
  }

  // The constraint says that x[pivot] is the sum of weight[column] x[column] over the other columns.
  EPISWEEP_LARGE_PASS void substitute(Scratch<N> entries, int pivot, const Mask& lanes) const {
    const int columns = layout().columns;
    const Scratch<N> weights = vector(0);
    const N factor = -1 / select(lanes, entries[pivot], 1);
    for (int column = 0; column < columns; ++column)
      weights[column] = select(lanes, entries[column] * factor, 0);
    if (pivot >= layout().choices) pass_on(pivot - layout().choices, lanes);
    weights[pivot] = 0;
    substitute_in_hessian(pivot, lanes);
    for (int index = 0; index < layout().rows(); ++index) {
      const Scratch<N> other = row(index);
      const Mask has_pivot = lanes && (other[columns] > 0) && !equal(other[pivot], 0);
      if (!any(has_pivot)) continue;
      const N entry = other[pivot];
      for (int column = 0; column < columns; ++column)
        other[column] = select(has_pivot, add_or_cancel<N>(other[column], entry * weights[column], cancelled),
                               other[column]);
      other[pivot] = select(has_pivot, 0, entry);
    }
  }

  // No later row has this pivot, so each lane needs only one place for each state.
  EPISWEEP_INLINE void pass_on(int pivots_state, const Mask& lanes) const {
    const Scratch<N> passed = cells().from(layout().passed_row(pivots_state));
    for (int i = 0; i < layout().states(); ++i)
      passed[i] = select(lanes, vector(0)[layout().choices + i], passed[i]);
    passed[layout().states()] = select(lanes, 1, passed[layout().states()]);
  }

  // With weights w and pivot p, H becomes H + w v' + v w', where v = H[p] + H[p][p] w / 2.
  EPISWEEP_INLINE void substitute_in_hessian(int pivot, const Mask& lanes) const {
    const int columns = layout().columns;
    const Scratch<N> weights = vector(0);
    const Scratch<N> changes = vector(1);
    const Scratch<N> terms = vector(2);
    const N half = select(lanes, 0.5 * hessian(pivot, pivot), 0);
    hessian(pivot, pivot) = select(lanes, 0, hessian(pivot, pivot));
    N all_weights = 0;
    N all_terms = 0;
    for (int column = 0; column < columns; ++column) {
      N& entry = hessian(pivot, column);
      const N taken = select(lanes, entry, 0);
      const N added = half * weights[column];
      entry = select(lanes, 0, entry);
      changes[column] = taken + added;
      terms[column] = abs(taken) + abs(added);
      all_weights += abs(weights[column]);
      all_terms += terms[column];
    }
    require_finite(lanes, all_weights + all_terms);
    const N margin = cells()[Layout::margin];
    for (int first = 0; first < columns; ++first) {
      const N weight = weights[first];
      hessian(first, first) += N(margin * N(abs(weight) * all_terms + N(terms[first] * all_weights)));
      if (!any(!equal(weight, 0))) continue;
      for (int second = 0; second < columns; ++second) hessian(first, second) += N(weight * changes[second]);
      hessian(first, first) += N(weight * changes[first]);
    }
  }

  // The terminal values give each stock a price, but not the curvature of what the future would make of it.
  // That can give a good path one wrong direction near its end for each lag, so those are let pass.
  EPISWEEP_INLINE void note_wrong_direction(const Mask& lanes) const {
    const int excused = 4 * state().period > 3 * path_.periods() ? layout().lags : 0;
    state().wrong_directions += indicator(lanes);
    const Mask fails = lanes && (state().wrong_directions > excused);
    state().is_refuted = state().is_refuted() || fails;
    state().is_open = open() && !fails;
  }

  // A choice that is held, or that a constraint has taken, has only zeros.
  EPISWEEP_INLINE int eliminate(int choice) const {
    const int columns = layout().columns;
    const N pivot = hessian(choice, choice);
    if (!any(open() && !equal(pivot, 0))) return 4;
    require_finite(open(), pivot);
    if (any(open() && (pivot < 0))) note_wrong_direction(open() && (pivot < 0));
    const Mask lanes = open() && !equal(pivot, 0);
    const N reciprocal = 1 / select(lanes, pivot, 1);
    const Scratch<N> entries = vector(0);
    N sum = 0;
    for (int column = choice + 1; column < columns; ++column) {
      entries[column] = select(lanes, hessian(column, choice), 0);
      sum += abs(entries[column]);
    }
    require_finite(lanes, sum * reciprocal);
    for (int first = choice + 1; first < columns; ++first) {
      const N factor = entries[first] * reciprocal;
      if (!any(!equal(factor, 0))) continue;
      for (int second = choice + 1; second <= first; ++second)
        hessian(first, second) -= N(factor * entries[second]);
      hessian(first, first) += N(cells()[Layout::margin] * abs(N(factor * entries[first])));
    }
    return cost_of(1);
  }

  // Moves what is known of the states to the columns that they have in the period before. Those are in the
  // same order and further left, so the move overwrites nothing that it still needs.
  EPISWEEP_INLINE int leave_period() const {
    const Layout at = layout();
    const N discount = cells()[Layout::discount];
    const auto earlier = [&](int state) { return cells().whole(at.earlier_column(state)); };
    for (int i = at.hessian(0, 0); i < at.hessian(at.choices, 0); ++i) cells()[i] = 0;
    for (int choice = 0; choice < at.choices; ++choice) cells()[at.is_free(choice)] = 0;
    for (int i = at.row(0); i < at.row(at.rows()); ++i) cells()[i] = 0;
    for (int first = 0; first < at.states(); ++first) {
      const int column = at.choices + first;
      const int target = earlier(first);
      cells()[at.is_free(target)] = cells()[at.is_free(column)];
      cells()[at.is_free(column)] = 0;
      for (int second = 0; second <= first; ++second)
        hessian(target, earlier(second)) = discount * hessian(column, at.choices + second);
      for (int i = 0; i <= column; ++i) hessian(column, i) = 0;

      const Scratch<N> passed = cells().from(at.passed_row(first));
      if (!any(passed[at.states()] > 0)) continue;
      for (int i = 0; i < at.states(); ++i) row(at.constraints + first)[earlier(i)] = passed[i];
      row(at.constraints + first)[at.columns] = passed[at.states()];
      passed[at.states()] = 0;
    }
    return cost_of(1);
  }

  const Trajectory<N, Equations>& path_;
};

// Generated equations have no state and a constant shape. If they have no planner, no test is compiled.
template <class Equations>
EPISWEEP_INLINE constexpr bool may_have_ramsey() {
  if constexpr (__is_empty(Equations)) {
    return Equations::shape().ramsey.choices > 0;
  } else {
    return true;
  }
}

// Tests the plan that the lanes `among` have solved. True if the allowance ran out first.
template <class N, class Equations>
EPISWEEP_INLINE bool advance_saddle_test(const Trajectory<N, Equations>& path, const MaskOf<N>& among,
                                         int& allowance) {
  if constexpr (may_have_ramsey<Equations>()) {
    return path.shape().ramsey.choices > 0 && SaddleTest<N, Equations>(path).advance(among, allowance);
  } else {
    return false;
  }
}

// Gives a status to those of the `solved` lanes in which some plan was a saddle point.
template <class N, class Equations>
EPISWEEP_INLINE void conclude_saddle_points(const Lanes<N>& lanes, const Trajectory<N, Equations>& path,
                                            const MaskOf<N>& solved) {
  if constexpr (may_have_ramsey<Equations>()) {
    if (path.shape().ramsey.choices == 0) return;
    lanes.conclude(solved && SaddleTest<N, Equations>(path).is_saddle(), Status::not_converged,
                   path.shape().ramsey.reason);
  }
}

}  // namespace episweep::kernels::perfect_foresight
