// The search for a user's model's solution: one attempt after another, each of which solves the blocks in
// their order.
#pragma once

#include "perfect_foresight/newton.hpp"

namespace episweep::kernels::perfect_foresight {

// An attempt is one way to look for the solution. All but the last two are tried in this order.
struct Attempt {
  enum : int { warm, quick, thorough_guess, other_guess, damped, dynares, after_rough_start };

  int guess_steps;  // Newton steps for each period of the first guess; 0 leaves it at the terminal values
  double first_damping;
  int most_steps;

  static EPISWEEP_INLINE Attempt number(int which, bool marches) {
    if (which <= quick || which == after_rough_start) return {marches ? 1 : 0, 1, 12};
    if (which == dynares) return {0, 1, 25};
    if (which == damped) return {marches ? 4 : 0, 0.15, 50};
    return {which == thorough_guess ? 4 : 0, 1, 20};
  }
};

// How much of the present attempt has begun.
enum class Begun : int { nothing, attempt, block };

template <class N>
struct TrajectoryState {
  SharedCell<N> attempt;
  SharedCell<N> block;
  SharedCell<N, Begun> begun;
  FlagCell<N> is_trying;      // the present attempt has not failed
  NumberCell<N> worst_error;  // of the attempt's blocks so far
  NumberCell<N> most_steps;   // that one of those blocks took
  NumberCell<N> steps;
  NumberCell<N> residual;
  FlagCell<N> is_near_anchor;
  SharedCell<N, bool> has_kept_solution;
  NumberCell<N> kept_residual;
  SharedCell<N> news_so_far;
  FlagCell<N> has_failed;  // before the last surprise
  FlagCell<N> has_other_solution;
  SharedCell<N, bool> has_plan;
  FlagCell<N> may_be_undetermined;
  FlagCell<N> is_undetermined;  // the equations leave a variable free
};

template <class N, class Equations>
class Trajectory : public Newton<N, Equations> {
  using Base = Newton<N, Equations>;
  using Mask = MaskOf<N>;

 public:
  using Base::header;
  using Base::periods;
  using Base::row;
  using Base::run;
  using Base::shape;
  using Base::tolerance;

  static constexpr int search_cells = Base::search_cells + cells_of<TrajectoryState>;

  EPISWEEP_INLINE Trajectory(Equations& equations, Scratch<N> scratch, int periods, Anchor anchor,
                             int overrun = 0)
      : Base(equations, scratch, periods, anchor, overrun) {}

  EPISWEEP_PASS void load(const Lanes<N>& lanes) const {
    for (int i = 0; i < shape().inputs; ++i)
      header(cell::input)[i] = lanes.read(lanes.plain_columns() - shape().inputs + i);
    for (int i = 0; i < shape().differentiates * shape().inputs; ++i) header(cell::input_tangent)[i] = 0;
    reset();
    tolerance() = lanes.tolerance_or(Base::usual_tolerance);
    follow_inputs();
    follow_given_paths(lanes);
    if (shape().starts_nearby != 0) state().is_near_anchor = is_like_anchor();
  }
  EPISWEEP_INLINE void reset() const {
    state().steps = 0;
    state().has_kept_solution = false;
    state().has_plan = false;
    for (int i = 0; i < Resumable::scratch_size; ++i) header(cell::progress)[i] = 0;
    for (int i = 0; i < Shape::root_test_cells; ++i) header(cell::roots)[i] = 0;
    for (int i = 0; shape().ramsey.choices > 0 && i < RamseyLayout::state_cells; ++i)
      header(cell::ramsey)[i] = 0;
    tolerance() = Base::usual_tolerance;
    forget_singularity();
    if (shape().has_kinks != 0) state().has_other_solution.clear();
    if (shape().news == 0) return;
    state().news_so_far = 0;
    state().has_failed.clear();
    header(cell::now)[0] = 1;
  }

  // Returns whether the search for what people now expect has ended, even if it is not yet recorded.
  EPISWEEP_INLINE bool has_plan() const { return state().has_plan; }
  EPISWEEP_INLINE void settle_plan() const { state().has_plan = true; }

  // Every lane goes through the same number of surprises. One that has fewer is solved again as it is.
  EPISWEEP_INLINE int news_so_far() const { return shape().news == 0 ? 0 : state().news_so_far; }
  EPISWEEP_INLINE bool has_news_to_come() const { return news_so_far() < shape().news; }
  // What has happened until the next surprise stays, and the rest is to be solved again.
  EPISWEEP_PASS void learn_news() const {
    assert(has_news_to_come());
    state().has_failed = !is_solved();
    state().news_so_far += 1;
    state().has_plan = false;
    run(Routine::find_news, 0);
    follow_inputs();
    begin(Attempt::warm);
  }
  // Returns the lanes that were solved at every surprise before the last.
  EPISWEEP_INLINE Mask has_not_failed() const {
    return shape().news == 0 ? Mask::all(true) : !state().has_failed();
  }
  EPISWEEP_INLINE Mask is_solved() const { return converged() && has_not_failed(); }

  // Sets the two ends and the exogenous values, and leaves the rest.
  EPISWEEP_PASS void follow_inputs() const {
    run(Routine::find_constants, 1);
    for (int i = 0; i < shape().variables; ++i) {
      row(0)[i] = header(cell::input)[i];
      row(periods() + 1)[i] = header(cell::input)[shape().variables + i];
    }
    if (news_so_far() > 0) run(Routine::set_terminal, periods() + 1);
    for (int i = 0; i < shape().variables; ++i)
      header(cell::size)[i] = max(abs(row(0)[i]), abs(row(periods() + 1)[i]));
    row(0, cell::time)[0] = 0;
    this->forwards(Routine::set_exogenous);
  }

  // A control that is given as NaN keeps the path that it would have had. Elsewhere its tangent is 0.
  EPISWEEP_INLINE void follow_given_paths(const Lanes<N>& lanes, int part = cell::value) const {
    for (int i = 0; shape().are_given != 0 && i < shape().controls; ++i) {
      for (int t = 1; t <= periods(); ++t) {
        const N given = lanes.read_given_path(lanes.batch().problem.given_path + i, t - 1);
        N& held = row(t, part)[shape().variables + i];
        held = select(is_number(given), part == cell::value ? given : N(0), held);
      }
    }
  }

  EPISWEEP_INLINE N residual() const { return state().residual; }
  // Each attempt counts the steps of the block that took most.
  EPISWEEP_INLINE N steps() const { return state().steps; }
  EPISWEEP_INLINE Mask converged() const { return residual() <= tolerance(); }
  // Returns the block that is being solved, or at which the last attempt ended.
  EPISWEEP_INLINE Block present_block() const { return this->block(shape().blocks == 1 ? 0 : state().block); }

  EPISWEEP_INLINE void begin(int attempt) const {
    state().attempt = attempt;
    state().begun = Begun::nothing;
    state().residual = infinity;
  }

  // Goes through the attempts up to the last. The `warm` lanes start from their present values, and have only
  // that attempt. True if the allowance ran out first, and then the next call takes it up again.
  EPISWEEP_LARGE_PASS bool pursue(int last_attempt, const Mask& warm, const Mask& cold,
                                  int& allowance) const {
    while (state().attempt <= last_attempt) {
      if (allowance <= 0) return true;
      const int which = state().attempt;
      if (state().begun == Begun::nothing) {
        state().is_trying = (which == Attempt::warm ? warm : cold) && !converged();
        if (!any(trying())) {
          state().attempt += 1;
          continue;
        }
        state().block = 0;
        state().worst_error = state().most_steps = 0;
      }
      const Attempt attempt = Attempt::number(which, shape().marches != 0);
      const Block block = present_block();
      const bool is_adopted = which == Attempt::after_rough_start && has_rough_start(block);
      const bool is_unfinished = this->resume(allowance, [&](Resumable& work) EPISWEEP_INLINE_LAMBDA {
        if (state().begun != Begun::block) enter(block, attempt, which == Attempt::warm || is_adopted, work);
        this->move(block, work, which == Attempt::dynares);
        this->judge_step(block, work, is_adopted);
      });
      if (is_unfinished) return true;
      state().begun = Begun::block;
      if (!any(this->pending()) || this->step_index() == attempt.most_steps)
        leave(block, is_adopted ? rough_steps(block) : N(0));
    }
    return false;
  }

  // Goes through the attempts without a pause. Only the host calls this.
  EPISWEEP_INLINE void solve(int first_attempt, int last_attempt, const Mask& warm, const Mask& cold) const {
    begin(first_attempt);
    for (int allowance = 1; pursue(last_attempt, warm, cold, allowance);) allowance = 1;
  }

  // Makes the quick attempt's guesses and takes its first steps, without judging them.
  EPISWEEP_PASS void take_rough_steps(Resumable& work) const {
    for (int index = 0; index < shape().rough_blocks; ++index) {
      const Block block = this->block(index);
      work.once([&] { this->begin_block(Mask::all(true)); });
      start_quickly(block, Mask::all(true), work);
      for (int taken = 0; any(rough_steps(block) > taken); ++taken) {
        work.once([&] { header(cell::moving)[0] = indicator(rough_steps(block) > taken); });
        this->move(block, work);
      }
      work.once([&] { this->end_block(block); });
    }
  }

  // Begins the attempt that goes on from where those steps have brought the lanes from `first_lane` on.
  template <class Rough>
  EPISWEEP_PASS void adopt(const Trajectory<Rough, Equations>& rough, int first_lane) const {
    for (int index = 0; index < shape().rough_blocks; ++index) {
      const Block block = this->block(index);
      for (int t = 1; has_rough_start(block) && t <= periods(); ++t) {
        rough.prefetch_after(t, block.first, block.end());
        for (int i = block.first; i < block.end(); ++i) row(t)[i] = widen<N>(rough.row(t)[i], first_lane);
      }
    }
    begin(Attempt::after_rough_start);
  }

  EPISWEEP_INLINE void start_all_at_anchor() const {
    this->start_at_anchor(Mask::all(true), 0, shape().variables);
  }

  // Keeps the path in the lanes that have `advanced`, and goes back to the kept one in the others.
  EPISWEEP_PASS void keep_or_go_back(const Mask& advanced) const {
    assert(shape().anchored != 0 || shape().has_kinks != 0 ||
           shape().plans());  // otherwise the rows keep nothing
    for (int t = 1; t <= periods(); ++t) {
      for (int i = 0; i < shape().variables; ++i)
        row(t)[i] = row(t, cell::kept)[i] = select(advanced, row(t)[i], row(t, cell::kept)[i]);
    }
    state().residual = state().kept_residual = select(advanced, residual(), state().kept_residual);
  }

  // The host calls this for a path that it found by other means.
  EPISWEEP_INLINE void set_residual(const N& residual) const { state().residual = residual; }

  EPISWEEP_INLINE void forget_unless(const Mask& lanes) const {
    state().residual = select(lanes, residual(), infinity);
  }

  // A model with kinks keeps one solution while it looks for another.
  EPISWEEP_INLINE bool has_kept_solution() const { return state().has_kept_solution; }
  EPISWEEP_PASS void keep_solution() const {
    for (int t = 1; t <= periods(); ++t) {
      for (int i = 0; i < shape().variables; ++i) row(t, cell::kept)[i] = row(t)[i];
    }
    state().has_kept_solution = true;
    state().kept_residual = residual();
  }
  EPISWEEP_INLINE Mask has_other_solution() const {
    return shape().has_kinks == 0 ? Mask::all(false) : state().has_other_solution();
  }
  // Goes back to the kept path where that is a solution, and notes where the present path is a second one.
  EPISWEEP_PASS void prefer_kept_solution(const Mask& among) const {
    const Mask lanes = among && (state().kept_residual <= tolerance());
    run(Routine::watch, periods());
    Mask differs = Mask::all(false);
    for (int i = 0; i < shape().variables; ++i) {
      N gap = 0;
      N size = 0;
      for (int t = 1; t <= periods(); ++t) {
        gap = max(abs(row(t)[i] - row(t, cell::kept)[i]), gap);
        size = max(abs(row(t)[i]), size);
        row(t)[i] = select(lanes, row(t, cell::kept)[i], row(t)[i]);
      }
      differs = differs || (gap > (N::is_single ? 1e-2 : 1e-6) * size + header(cell::noise)[i]);
    }
    state().has_other_solution = differs && lanes && converged();
    state().residual = select(lanes, state().kept_residual, residual());
  }

  // Returns whether a longer horizon might change the results. That is so if an exogenous path has yet to
  // change, or if a watched variable is moving ever further from its terminal value, however near it still
  // is, as infections are before a second wave. It is also so if one ends more than 1% of its greatest
  // distance away, and at its last pace would move by as much in another horizon. That leaves out a stock
  // that has come to rest elsewhere, as the susceptible do.
  EPISWEEP_PASS Mask ends_far_from_terminal() const {
    constexpr double share = 0.01;
    run(Routine::watch, periods());
    Mask is_far = shape().controls == 0 ? has_changes_to_come() : Mask::all(false);
    for (int i = 0; i < shape().variables; ++i) {
      if (header(cell::watched).whole(i) == 0) continue;
      const N terminal = row(periods() + 1)[i];
      const N last = row(periods())[i];
      if (shape().controls == 0) is_far = is_far || is_taking_off(i);
      const N gap = min(abs(last - terminal), periods() * abs(last - row(periods() - 1)[i]));
      // A few periods give a distance that settles most cases.
      N distance = 0;
      for (int t = 0; t <= periods(); t += 16) distance = max(abs(row(t)[i] - terminal), distance);
      const Mask may_be = gap > share * distance + header(cell::noise)[i];
      if (any(may_be)) is_far = is_far || (may_be && (gap > share * this->largest(i, terminal)));
    }
    return is_far;
  }

  // Finds out whether some period's matrix is singular at the solution. That costs a step that moves nothing,
  // so it is asked only of the lanes that met such a matrix on their way.
  EPISWEEP_INLINE void test_singularity(const Mask& among, Resumable& work) const {
    work.once([&] {
      state().may_be_undetermined = among && has_met_singularity();
      state().is_undetermined.clear();
    });
    if (any(state().may_be_undetermined())) step_in_place(work);
  }
  // Returns the answer of that test, for the same lanes.
  EPISWEEP_INLINE Mask is_undetermined() const { return state().is_undetermined(); }
  EPISWEEP_INLINE void forget_singularity() const { header(cell::singular)[0] = regular; }

 private:
  EPISWEEP_INLINE TrajectoryState<N>& state() const {
    return state_in<TrajectoryState>(header(cell::search).from(Base::search_cells));
  }
  EPISWEEP_INLINE Mask trying() const { return state().is_trying(); }

  // Returns whether its distance from the terminal value has grown by a steady factor in the last periods.
  EPISWEEP_INLINE Mask is_taking_off(int variable) const {
    if (periods() < 3) return Mask::all(false);
    const auto distance = [&](int back) {
      return abs(row(periods() - back)[variable] - row(periods() + 1)[variable]);
    };
    const N growth = distance(0) / distance(1);
    return (growth > 1.001) && (abs(distance(1) / distance(2) - growth) < 0.1 * (growth - 1));
  }

  // Returns whether, within another horizon, an exogenous variable would leave its last value by a thousandth
  // of its size.
  EPISWEEP_INLINE Mask has_changes_to_come() const {
    const int spare = periods() + 3;
    const int first = shape().variables;
    const int end = first + shape().exogenous;
    if (first == end) return Mask::all(false);
    // The row before the spare one gives the time, and the row after it holds each variable's largest change.
    for (int i = first; i < end; ++i) row(spare + 1)[i] = 0;
    for (int ahead = 0; ahead < periods(); ahead += 1 + ahead / 8) {
      row(spare - 1, cell::time)[0] = periods() + ahead;
      run(Routine::set_exogenous, spare);
      for (int i = first; i < end; ++i)
        row(spare + 1)[i] = max(abs(row(spare)[i] - row(periods())[i]), row(spare + 1)[i]);
    }
    Mask changes = Mask::all(false);
    for (int i = first; i < end; ++i) {
      N size = 0;
      for (int t = 1; any(row(spare + 1)[i] > 0) && t <= periods(); ++t) size = max(abs(row(t)[i]), size);
      changes = changes || (row(spare + 1)[i] > 1e-3 * size);
    }
    return changes;
  }

  static EPISWEEP_INLINE bool has_rough_start(const Block& block) {
    return block.method == Method::newton && block.rough_steps > 0;
  }

  EPISWEEP_INLINE Mask has_met_singularity() const {
    return equal(header(cell::singular)[0], singular_in_step);
  }

  EPISWEEP_INLINE void enter(const Block& block, const Attempt& attempt, bool has_values,
                             Resumable& work) const {
    work.once([&] { this->begin_block(trying(), attempt.first_damping); });
    if (has_values) return;
    const int which = state().attempt;
    if (which == Attempt::quick || which == Attempt::after_rough_start)
      return start_quickly(block, trying(), work);
    this->guess(block, attempt.guess_steps, work);
  }

  EPISWEEP_LARGE_PASS void step_in_place(Resumable& work) const {
    work.once([&] {
      forget_singularity();
      header(cell::moving)[0] = header(cell::damping)[0] = 0;
      run(Routine::find_constants, 1);  // they may be another solution's
    });
    for (int index = 0; index < shape().blocks; ++index) this->move(this->block(index), work);
    work.once([&] {
      state().is_undetermined = state().may_be_undetermined() && (header(cell::singular)[0] > regular);
      header(cell::singular)[0] = select(is_undetermined(), singular_in_step, regular);
    });
  }

  // Returns the lanes whose inputs and exogenous paths are all within 25% of the anchor's.
  EPISWEEP_INLINE Mask is_like_anchor() const {
    const auto is_like = [](const N& value, double other) {
      return abs(value - other) <= 0.25 * abs(N(other)) + 1e-12;
    };
    const Anchor anchor = this->anchor();
    Mask lanes = Mask::all(anchor.periods() == periods());
    for (int i = 0; i < shape().inputs; ++i)
      lanes = lanes && is_like(header(cell::input)[i], anchor.input(i));
    for (int t = 1; any(lanes) && t <= periods(); ++t) {
      this->prefetch_after(t, shape().variables, shape().variables + shape().exogenous);
      for (int i = shape().variables; i < shape().variables + shape().exogenous; ++i)
        lanes = lanes && is_like(row(t)[i], anchor.row(shape(), t)[i]);
    }
    return lanes;
  }
  EPISWEEP_INLINE Mask starts_at_anchor() const {
    return shape().starts_nearby == 0 ? Mask::all(shape().anchored != 0) : state().is_near_anchor();
  }
  EPISWEEP_INLINE N rough_steps(const Block& block) const {
    const bool saves = block.method == Method::newton && block.rough_steps > steps_from_anchor;
    return select(starts_at_anchor() && Mask::all(saves), steps_from_anchor, block.rough_steps);
  }

  // Makes the quick attempt's guess. The `lanes` must be those that are pending.
  EPISWEEP_INLINE void start_quickly(const Block& block, const Mask& lanes, Resumable& work) const {
    if (block.is_explicit()) return;
    work.once([&] { header(cell::moving)[0] = indicator(lanes && !starts_at_anchor()); });
    if (any(lanes && !starts_at_anchor()))
      this->guess(block, Attempt::number(Attempt::quick, shape().marches != 0).guess_steps, work);
    work.once([&] {
      if (any(lanes && starts_at_anchor()))
        this->start_at_anchor(lanes && starts_at_anchor(), block.first, block.end());
      header(cell::moving)[0] = indicator(lanes);
    });
  }

  EPISWEEP_INLINE void leave(const Block& block, const N& earlier_steps) const {
    this->end_block(block);
    const N error = this->block_error();
    const N most_steps = max(select(trying(), this->block_steps() + earlier_steps, 0), state().most_steps);
    state().steps += most_steps - state().most_steps;
    state().most_steps = most_steps;
    const Mask goes_on = trying() && (error <= tolerance());
    const bool is_last = block.index + 1 == shape().blocks;
    state().worst_error = max(state().worst_error, error);
    state().residual = select(is_last ? trying() : trying() && !goes_on, state().worst_error, residual());
    state().is_trying = goes_on;
    const bool is_over = is_last || !any(goes_on);
    (is_over ? state().attempt : state().block) += 1;
    state().begun = is_over ? Begun::nothing : Begun::attempt;
  }
};

}  // namespace episweep::kernels::perfect_foresight
