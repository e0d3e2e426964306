// Dynare's `steady`: Newton's method on a model's static equations, or failing that Levenberg and
// Marquardt's, which comes from further away. The equations are tapes, so one solver serves every model.
#pragma once

#include "common/step_memory.hpp"
#include "linear/elimination.hpp"
#include "search/searches.hpp"
#include "stages/scratch_state.hpp"
#include "stages/stage.hpp"

namespace episweep::kernels::common {

namespace steady_tape {
enum : int {
  start,   // stores the guess; for a derivative, the solution as the point and the guess's derivative as the
           // guess
  errors,  // the residuals and their magnitudes at the point; for a derivative, the residuals' change
  slopes,  // the Jacobian at the point
  finish   // takes the point to the batch's columns
};
}

template <class N>
struct SteadySearchState {
  SharedCell<N> attempt;
  SharedCell<N> steps;  // of this attempt
  NumberCell<N> damping;
  FlagCell<N> is_pending;
  NumberCell<N> stalls;  // steps within the tolerance that gained little
  FlagCell<N> is_found;
  SharedCell<N, bool> is_stepping;  // this and the next two describe the present step
  FlagCell<N> was_close;
  NumberCell<N> squares_before;
};

// Where the tapes' cells are in scratch. The unknowns are in the order of elimination.
struct SteadyLayout {
  enum Vector : int { point, guess, residual, magnitude, start, size, weight, reach, vector_count };
  // The search's state comes first, and then its progress.
  static constexpr int number_count = cells_of<SteadySearchState> + Resumable::scratch_size;

  int unknowns;

  EPISWEEP_INLINE int vector(int which) const { return number_count + which * unknowns; }
  EPISWEEP_INLINE int slope(int equation, int unknown) const {
    return vector(vector_count) + equation * (unknowns + 1) + unknown;
  }
  // Each system is a matrix and one right side. The second is the damped one.
  EPISWEEP_INLINE int system(int which) const {
    return slope(0, 0) + which * Elimination<Pack<double>>::scratch_size(unknowns, 1);
  }
  EPISWEEP_INLINE int registers() const { return system(2); }
};

// What is below this share of the terms that it is made of is taken for their rounding.
inline constexpr double steady_rounding = 1e-12;

template <class N>
class SteadySearch {
  using Mask = MaskOf<N>;
  using Layout = SteadyLayout;

 public:
  EPISWEEP_INLINE SteadySearch(const Lanes<N>& lanes, Scratch<N> scratch)
      : memory_{lanes, scratch}, layout_{lanes.batch().step.unknowns}, size_(layout_.unknowns) {}

  // Returns true if there is more to do. A steady state that is not found is NaN.
  EPISWEEP_INLINE bool advance(Round round) const {
    if (round.index == 0) {
      run(steady_tape::start);
      for (int i = 0; i < Layout::number_count; ++i) memory_.cells[i] = 0;
      if (memory_.lanes.batch().step.stays_near != 0) state().attempt = in_short_steps;
      for (int i = 0; i < size_; ++i) vector(Layout::point)[i] = 0;
    }
    const Array<TapeRange, 4>& tapes = memory_.lanes.batch().step.tapes;
    const int overrun = round.allowance;
    const int cost = 100 * (tapes[steady_tape::slopes].end - tapes[steady_tape::errors].first + size_);
    for (; attempt() < attempts && any(!found()); round.allowance -= cost) {
      if (round.allowance <= 0) return true;
      if (Resumable::resume(progress(), round.allowance, overrun, [&](Resumable& work) { take_step(work); }))
        return true;
      state().steps += 1;
      if (any(pending()) && state().steps < (is_damped() ? 500 : 100)) continue;
      state().is_found = found() || is_within(1);
      state().attempt += 1;
      state().steps = 0;
    }
    for (int i = 0; i < size_; ++i)
      vector(Layout::point)[i] = select(found(), vector(Layout::point)[i], not_a_number);
    run(steady_tape::finish);
    return false;
  }

  // Finds the derivative, in which a free unknown moves as its guess does. Returns true if it is unfinished.
  EPISWEEP_INLINE bool differentiate(Round round) const {
    if (round.index == 0) {
      for (int i = 0; i < Layout::number_count; ++i) memory_.cells[i] = 0;
      run(steady_tape::start);
      run(steady_tape::errors);
      for (int i = 0; i < size_; ++i) vector(Layout::size)[i] = abs(vector(Layout::point)[i]);
      linearise();
    }
    if (Resumable::resume(progress(), round.allowance, 0, [&](Resumable& work) {
          system(0).solve(vector(Layout::size), steady_rounding, work);
        }))
      return true;
    for (int i = 0; i < size_; ++i)
      vector(Layout::point)[i] = vector(Layout::guess)[i] + system(0).solution(i, 0);
    run(steady_tape::finish);
    return false;
  }

 private:
  // The first two attempts weigh each equation by its own size. The last two take the equations as they are
  // written, as Dynare does, which sometimes finds a way where those do not.
  static constexpr int attempts = 4;
  // This attempt comes before those. Where the function is flat, as an epidemic's size is while it does not
  // take off, a whole step leaps past the nearest root. MATLAB's fsolve has a trust region against that.
  static constexpr int in_short_steps = -1;
  static constexpr double tolerance = 1e-10;

  EPISWEEP_INLINE SteadySearchState<N>& state() const { return state_in<SteadySearchState>(memory_.cells); }
  EPISWEEP_INLINE Scratch<N> progress() const { return memory_.cells.from(cells_of<SteadySearchState>); }
  EPISWEEP_INLINE Scratch<N> vector(int which) const { return memory_.cells.from(layout_.vector(which)); }
  EPISWEEP_INLINE Elimination<N> system(int which) const {
    return {memory_.cells.from(layout_.system(which)), size_, 1};
  }
  EPISWEEP_INLINE void run(int tape) const { memory_.run(tape, memory_.cells.from(layout_.registers())); }
  EPISWEEP_INLINE int attempt() const { return state().attempt; }
  EPISWEEP_INLINE bool is_damped() const { return attempt() % 2 == 1; }
  EPISWEEP_INLINE Mask pending() const { return state().is_pending(); }
  EPISWEEP_INLINE Mask found() const { return state().is_found(); }

  EPISWEEP_INLINE void begin_attempt() const {
    for (int i = 0; i < size_; ++i) {
      vector(Layout::point)[i] = select(found(), vector(Layout::point)[i], vector(Layout::guess)[i]);
      vector(Layout::reach)[i] = 0;
    }
    state().is_pending = !found();
    state().damping = is_damped() ? 1 : 0;
    state().stalls = 0;
    run(steady_tape::errors);
  }

  // Returns whether each equation holds to that share of the tolerance, against its own terms. One whose
  // terms are all rounding never will, and may be allowed what rounding in its unknowns would do.
  EPISWEEP_LARGE_PASS Mask is_within(double share, bool allows_rounding = true) const {
    Mask within = Mask::all(true);
    for (int i = 0; i < size_; ++i) {
      const N allowed = max(share * tolerance * vector(Layout::magnitude)[i],
                            (allows_rounding ? 0.1 * steady_rounding : 0) * vector(Layout::reach)[i]);
      within = within && (abs(vector(Layout::residual)[i]) <= max(allowed, 0)) &&
               is_finite(vector(Layout::residual)[i]);
    }
    return within;
  }

  EPISWEEP_LARGE_PASS N sum_of_squares() const {
    N sum = 0;
    for (int i = 0; i < size_; ++i) {
      const N error = vector(Layout::residual)[i] * vector(Layout::weight)[i];
      sum += N(error * error);
    }
    return sum;
  }

  EPISWEEP_LARGE_PASS void linearise() const {
    system(0).clear();
    run(steady_tape::slopes);
    for (int i = 0; i < size_; ++i) system(0).at(i, size_) = -vector(Layout::residual)[i];
  }

  // An equation's reach is how far it would move if each unknown moved by its own size.
  EPISWEEP_LARGE_PASS void weigh_equations() const {
    for (int i = 0; i < size_; ++i)
      vector(Layout::size)[i] = max(abs(vector(Layout::point)[i]), abs(vector(Layout::guess)[i]));
    for (int equation = 0; equation < size_; ++equation) {
      N reach = 0;
      for (int i = 0; i < size_; ++i) reach += N(abs(system(0).at(equation, i)) * vector(Layout::size)[i]);
      reach = select(is_finite(reach), reach, 0);
      vector(Layout::reach)[equation] = select(pending(), reach, vector(Layout::reach)[equation]);
      const N scale = reach + vector(Layout::magnitude)[equation];
      vector(Layout::weight)[equation] = attempt() < 2 ? select(scale > 0, 1 / scale, 0) : N(1);
    }
  }

  // Turns J d = -f into (J'J + damping diag(J'J)) d = -J'f, with the equations weighted.
  EPISWEEP_LARGE_PASS void damp(const Mask& lanes, Resumable& work) const {
    const Elimination<N> plain = system(0);
    const Elimination<N> damped = system(1);
    work.once([&] { damped.clear(); });
    for (int equation = 0; equation < size_; ++equation)
      work.once([&] { work.spend(add_to_damped(equation)); });
    work.in_stretches(size_, size_, [&](int first, int count) {
      for (int row = first; row < first + count; ++row) {
        damped.at(row, row) = damped.at(row, row) * (1 + state().damping);
        for (int column = 0; column <= size_; ++column)
          plain.at(row, column) = select(lanes, damped.at(row, column), plain.at(row, column));
      }
    });
  }

  // Returns how many cells it went through.
  EPISWEEP_INLINE int add_to_damped(int equation) const {
    const Elimination<N> plain = system(0);
    const N weight = vector(Layout::weight)[equation];
    int cells = size_;
    for (int row = 0; row < size_; ++row) {
      const Mask is_filled = !equal(plain.at(equation, row), 0);
      if (!any(is_filled)) continue;
      const N factor = plain.at(equation, row) * weight * weight;
      for (int column = 0; column <= size_; ++column)
        system(1).at(row, column) += select(is_filled, factor * plain.at(equation, column), 0);
      cells += size_;
    }
    return cells;
  }

  // Returns the share of the step that moves no unknown by more than its own size, if it has one.
  EPISWEEP_LARGE_PASS N short_share() const {
    N share = 1;
    for (int i = 0; i < size_; ++i) {
      const N size = vector(Layout::size)[i];
      const N length = abs(system(0).solution(i, 0));
      share = select((size > 0) && (share * length > size), size / length, share);
    }
    return share;
  }

  // An unknown that is 0 in theory picks up the rounding of the others, and its equation can then never hold
  // against its own terms. So where the guess was 0, the point is tried with that.
  EPISWEEP_LARGE_PASS void try_zeros(const Mask& is_last_step) const {
    const Mask failing = pending() && !is_within(1);
    Mask lanes = Mask::all(false);
    for (int i = 0; i < size_; ++i) {
      const N value = vector(Layout::start)[i] = vector(Layout::point)[i];
      const Mask has_left_zero = failing && equal(vector(Layout::guess)[i], 0) && !equal(value, 0);
      vector(Layout::point)[i] = select(has_left_zero, 0, value);
      lanes = lanes || has_left_zero;
    }
    if (!any(lanes)) return;
    run(steady_tape::errors);
    const Mask holds = lanes && (is_within(1e-3, false) || (is_last_step && is_within(1, false)));
    for (int i = 0; i < size_; ++i)
      vector(Layout::point)[i] = select(holds, vector(Layout::point)[i], vector(Layout::start)[i]);
    run(steady_tape::errors);
  }

  // The residuals must be those of the point, and are so again afterwards.
  EPISWEEP_LARGE_PASS void take_step(Resumable& work) const {
    work.once([&] {
      if (state().steps == 0) begin_attempt();
      state().is_pending = pending() && !is_within(1e-4, false);
      state().is_stepping = any(pending());
    });
    if (!state().is_stepping) return;
    work.once([&] {
      state().was_close = is_within(1, false);
      linearise();
      weigh_equations();
      state().squares_before = sum_of_squares();
      work.spend(2LL * size_ * size_);
    });
    const Mask lanes = pending() && is_finite(state().squares_before);
    const Mask damps = state().damping >= 1e-9;
    if (any(lanes && damps)) damp(damps, work);
    system(0).solve(vector(Layout::size), steady_rounding, work);
    work.once([&] { search_along_step(lanes); });
  }

  EPISWEEP_LARGE_PASS void search_along_step(const Mask& lanes) const {
    constexpr int most_halvings = 19;
    constexpr int most_stalls = 3;
    const Mask is_close = state().was_close();
    const N before = state().squares_before;
    for (int i = 0; i < size_; ++i) vector(Layout::start)[i] = vector(Layout::point)[i];
    const N longest = attempt() == in_short_steps ? short_share() : N(1);
    const N length = search_line<N>(lanes, most_halvings, [&](const N& part) {
      const N share = part * longest;
      for (int i = 0; i < size_; ++i) {
        const N start = vector(Layout::start)[i];
        vector(Layout::point)[i] = select(
            share > 0, add_or_cancel<N>(start, share * system(0).solution(i, 0), steady_rounding), start);
      }
      run(steady_tape::errors);
      // Near the end, one equation's rounding hides the others' progress.
      return (sum_of_squares() < before) || is_within(1);
    });
    try_zeros(is_close || equal(length, 0));
    state().damping = select(length < 1, 4, 0.3) * state().damping;
    state().stalls += indicator(is_within(1) && !(sum_of_squares() < 0.5 * before));
    const Mask is_stuck = equal(length, 0) && (is_damped() ? state().damping > 1e6 : Mask::all(true));
    state().is_pending = lanes && !is_close && !is_stuck && (state().stalls < most_stalls);
  }

  StepMemory<N> memory_;
  Layout layout_;
  int size_;
};

}  // namespace episweep::kernels::common
