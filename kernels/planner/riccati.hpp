// Minimises the model of planner/period_model.hpp, with a programme's springs, by a Riccati recursion.
//
// A price p on the promises makes the problem recursive (Marcet and Marimon, 2019). With + for the next
// period,
//     V(x, p) = the stationary value over (u, w, p+) of  cost(v) + V+(Dx v, p+) - p+ w + p Dw v,
// and V is quadratic. So each period has one symmetric matrix, in this order:
//     the two sets of forces | x | p | u | each w, followed by its p+
// Eliminating from the end leaves the matrix of V, and a rule for each variable that is eliminated.
//
// By Sylvester's law of inertia, the whole model is convex in the choices just if the pivots have as many
// negative eigenvalues as there are prices.
#pragma once

#include "planner/period_model.hpp"
#include "search/programme.hpp"
#include "stages/resumable.hpp"

namespace episweep::kernels::planner {

template <class N>
struct RiccatiState {
  NumberCell<N> wrong_pivots;  // negative eigenvalues beyond the prices'; NaN if a pivot is no number
  NumberCell<N> cost_change;
};

// `Periods` gives is_small, model(), periods() and cells_of_model(t). The unknowns and the path rows are
// [which][period].
template <class N, class Periods>
class Riccati {
  static constexpr int forces = 2;

 public:
  static EPISWEEP_INLINE int scratch_size(const PeriodModel& model, int periods) {
    return first_rule(model) + periods * rule_size(model);
  }

  EPISWEEP_INLINE Riccati(const Periods& periods, const Programme<N>& programme, Scratch<N> scratch)
      : periods_(periods),
        programme_(programme),
        scratch_(scratch),
        work_(scratch.from(cells_of<RiccatiState>)) {}

  // Leaves the changes in the springs.
  EPISWEEP_INLINE void minimise(const N& cost_weight, Resumable& work) const {
    const int count = periods_.periods();
    work.once([&] { begin_at_horizon(); });
    work.in_stretches(count, side(model()) * rule_size(model()),
                      [&](int first, int taken) { go_back(count - first, taken, cost_weight); });
    work.once([&] {
      state().cost_change = 0;
      for (int i = 0; i < forces * side(model()); ++i) solution(0)[i] = 0;
      solution(0)[0] = solution(1)[1] = 1;
    });
    work.in_stretches(count, 4 * rule_size(model()),
                      [&](int first, int taken) { go_forth(1 + first, taken); });
    work.once([&] {
      for (int index = 0; index < model().final_rows; ++index) {
        final_spring(index).change = solution(0)[forces + model().state_of_final_row(index)];
        final_spring(index).probe_change = solution(1)[forces + model().state_of_final_row(index)];
      }
    });
  }

  EPISWEEP_INLINE MaskOf<N> is_convex() const { return equal(state().wrong_pivots, 0); }
  EPISWEEP_INLINE N cost_change() const { return state().cost_change; }

 private:
  // These are the sides of V's matrix and of the period's.
  static EPISWEEP_INLINE constexpr int kept(const PeriodModel& model) { return forces + model.links(); }
  static EPISWEEP_INLINE constexpr int side(const PeriodModel& model) {
    return kept(model) + model.choices + 2 * model.promises;
  }
  // A period's rules have the shape of the rows that are eliminated.
  static EPISWEEP_INLINE constexpr int rule_size(const PeriodModel& model) {
    return in_triangle(side(model), 0) - in_triangle(kept(model), 0);
  }
  static EPISWEEP_INLINE constexpr int first_rule(const PeriodModel& model) {
    return cells_of<RiccatiState> + in_triangle(kept(model), 0) + in_triangle(side(model), 0) +
           4 * side(model);
  }

  EPISWEEP_INLINE PeriodModel model() const { return periods_.model(); }
  EPISWEEP_INLINE RiccatiState<N>& state() const { return state_in<RiccatiState>(scratch_); }
  EPISWEEP_INLINE Scratch<N> next_value() const { return work_; }
  EPISWEEP_INLINE Scratch<N> matrix() const { return next_value().from(in_triangle(kept(model()), 0)); }
  // The first two vectors hold the solution for each set of forces, and the others are spare.
  EPISWEEP_INLINE Scratch<N> solution(int which) const {
    return matrix().from(in_triangle(side(model()), 0) + which * side(model()));
  }
  EPISWEEP_INLINE Scratch<N> rule(int t, int row) const {
    return scratch_.from(first_rule(model()) + (t - 1) * rule_size(model()) + in_triangle(row, 0) -
                         in_triangle(kept(model()), 0));
  }

  EPISWEEP_INLINE N& entry(int a, int b) const { return matrix()[in_triangle(a, b)]; }
  EPISWEEP_INLINE N& next_entry(int a, int b) const { return next_value()[in_triangle(a, b)]; }

  // Calls body(index) so many times. A CPU is twice as fast if a small model's loops are written out.
  template <class Body>
  static EPISWEEP_INLINE void repeat(int count, Body body) {
    if constexpr (Periods::is_small && !is_on_gpu) {
      EPISWEEP_UNROLL_LANES
      for (int index = 0; index < count; ++index) body(index);
    } else {
      for (int index = 0; index < count; ++index) body(index);
    }
  }

  // These return places in the period's matrix.
  EPISWEEP_INLINE int price(int promise) const { return forces + model().states + promise; }
  EPISWEEP_INLINE int choice(int index) const { return kept(model()) + index; }
  EPISWEEP_INLINE int promise(int index) const { return choice(model().choices) + 2 * index; }
  EPISWEEP_INLINE int next_price(int index) const { return promise(index) + 1; }
  EPISWEEP_INLINE int place_of(int a) const {
    if (a < model().states) return forces + a;
    return a < model().links() ? promise(a - model().states) : choice(a - model().links());
  }

  EPISWEEP_INLINE Spring<N>& choice_spring(int index, int t) const {
    return programme_.unknown(index * periods_.periods() + t - 1).spring;
  }
  EPISWEEP_INLINE Spring<N>& row_spring(int index, int t) const {
    return programme_.row(index * periods_.periods() + t - 1).spring;
  }
  EPISWEEP_INLINE Spring<N>& final_spring(int index) const {
    return row_spring(model().path_rows, 1 + index);
  }

  static EPISWEEP_INLINE void attach(const Spring<N>& spring, Scratch<N> triangle, int place) {
    triangle[in_triangle(place, 0)] += spring.force;
    triangle[in_triangle(place, 1)] += spring.probe_force;
    triangle[in_triangle(place, place)] += spring.stiffness;
  }

  EPISWEEP_INLINE void begin_at_horizon() const {
    state().wrong_pivots = 0;
    for (int i = 0; i < in_triangle(kept(model()), 0); ++i) next_value()[i] = 0;
    for (int index = 0; index < model().final_rows; ++index)
      attach(final_spring(index), next_value(), forces + model().state_of_final_row(index));
  }

  // A store to scratch could change any memory, for all that the compiler knows. So a pass runs on a copy of
  // this object, and a small model's on work cells of its own.
  template <class Pass>
  EPISWEEP_INLINE void run_on_copy(Pass pass) const {
    Riccati copy = *this;
    if constexpr (Periods::is_small && !is_on_gpu) {
      constexpr int size = first_rule(Periods::known_model()) - cells_of<RiccatiState>;
      Array<N, size> cells;
      copy.work_ = {&cells[0]};
      for (int i = 0; i < size; ++i) cells[i] = work_[i];
      pass(copy);
      for (int i = 0; i < size; ++i) work_[i] = cells[i];
    } else {
      pass(copy);
    }
  }
  EPISWEEP_LARGE_PASS void go_back(int t, int count, N cost_weight) const {
    run_on_copy([&](const Riccati& copy) { copy.eliminate_periods(t, count, cost_weight); });
  }
  EPISWEEP_LARGE_PASS void go_forth(int t, int count) const {
    run_on_copy([&](const Riccati& copy) {
      for (; count > 0; --count, ++t) repeat(forces, [&](int set) { copy.follow_period(t, set); });
    });
  }

  EPISWEEP_INLINE void eliminate_periods(int t, int count, const N& cost_weight) const {
    const int pairs = model().promises;
    const int choices = model().choices;
    const int first = in_triangle(forces, 0);
    for (; count > 0; --count, --t) {
      assemble(t, cost_weight);
      repeat(pairs, [&](int done) { eliminate_pair(t, promise(pairs - 1 - done)); });
      repeat(choices, [&](int done) { eliminate_choice(t, choice(choices - 1 - done)); });
      repeat(model().links(), [&](int link) { update_row(t, forces + link, choice(0)); });
      repeat(in_triangle(kept(model()), 0) - first,
             [&](int i) { next_value()[first + i] = matrix()[first + i]; });
    }
  }

  EPISWEEP_INLINE void assemble(int t, const N& cost_weight) const {
    const Scratch<N> cells = periods_.cells_of_model(t);
    repeat(model().width(), [&](int a) { assemble_row(cells, a, cost_weight); });
    repeat(model().promises, [&](int i) {
      repeat(forces, [&](int set) {
        entry(price(i), set) = 0;
        entry(next_price(i), set) = next_entry(price(i), set);
      });
      repeat(model().promises, [&](int j) {
        entry(price(i), price(j)) = entry(price(i), next_price(j)) = 0;
        entry(next_price(i), next_price(j)) = next_entry(price(i), price(j));
      });
      entry(next_price(i), promise(i)) -= 1;
    });
    for (int index = 0; index < model().path_rows; ++index)
      add_row(row_spring(index, t), cells.from(model().row_slope(index)));
    repeat(model().choices, [&](int index) { attach(choice_spring(index, t), matrix(), choice(index)); });
  }

  // Fills in what the element `a` of v has with the forces, the prices and the elements up to itself.
  EPISWEEP_INLINE void assemble_row(Scratch<N> cells, int a, const N& cost_weight) const {
    const Scratch<N> pulled = solution(2);  // V+'s matrix times column a of Dx
    const int place = place_of(a);
    repeat(kept(model()), [&](int row) {
      N sum = 0;
      repeat(model().states, [&](int i) { sum += next_entry(row, forces + i) * cells[model().link(i) + a]; });
      pulled[row] = sum;
    });
    entry(place, 0) = cost_weight * cells[model().cost_slope() + a] + pulled[0];
    entry(place, 1) = pulled[1];
    repeat(a + 1, [&](int b) {
      N sum = cells[in_triangle(a, b)];
      repeat(model().states, [&](int i) { sum += pulled[forces + i] * cells[model().link(i) + b]; });
      entry(place, place_of(b)) = sum;
    });
    repeat(model().promises, [&](int i) {
      entry(place, price(i)) = cells[model().link(model().states + i) + a];
      entry(place, next_price(i)) = pulled[price(i)];
    });
  }

  EPISWEEP_INLINE void add_row(const Spring<N>& spring, Scratch<N> slopes) const {
    repeat(model().width(), [&](int a) {
      const N weighted = spring.stiffness * slopes[a];
      entry(place_of(a), 0) += spring.force * slopes[a];
      entry(place_of(a), 1) += spring.probe_force * slopes[a];
      repeat(a + 1, [&](int b) { entry(place_of(a), place_of(b)) += weighted * slopes[b]; });
    });
  }

  // Substitutes into a row the rules of the variables from `first` on, which are eliminated.
  EPISWEEP_INLINE void update_row(int t, int place, int first) const {
    repeat(place + 1, [&](int j) {
      N sum = entry(place, j);
      repeat(side(model()) - first,
             [&](int index) { sum += rule(t, first + index)[place] * entry(first + index, j); });
      entry(place, j) = sum;
    });
  }

  // The pivot is the 2 by 2 block of a promise and its price, which has one eigenvalue of each sign as a
  // rule.
  EPISWEEP_INLINE void eliminate_pair(int t, int place) const {
    update_row(t, place, place + 2);
    update_row(t, place + 1, place + 2);
    const Scratch<N> first = matrix().from(in_triangle(place, 0));
    const Scratch<N> second = matrix().from(in_triangle(place + 1, 0));
    const N a = first[place];
    const N b = second[place];
    const N c = second[place + 1];
    const N inverse = 1 / (a * c - b * b);
    state().wrong_pivots += select(inverse > 0, select(a < 0, 1, -1), 0) + N(0 * inverse);
    repeat(place, [&](int i) {
      rule(t, place)[i] = N(b * second[i] - c * first[i]) * inverse;
      rule(t, place + 1)[i] = N(b * first[i] - a * second[i]) * inverse;
    });
  }

  EPISWEEP_INLINE void eliminate_choice(int t, int place) const {
    update_row(t, place, place + 1);
    const N inverse = -1 / entry(place, place);
    state().wrong_pivots += indicator(inverse > 0) + N(0 * inverse);
    repeat(place, [&](int i) { rule(t, place)[i] = entry(place, i) * inverse; });
  }

  EPISWEEP_INLINE void follow_period(int t, int set) const {
    const Scratch<N> cells = periods_.cells_of_model(t);
    const Scratch<N> values = solution(set);
    const auto give = [&](Spring<N>& spring, const N& change) {
      (set == 0 ? spring.change : spring.probe_change) = change;
    };
    const auto times_v = [&](int first_cell) {
      N sum = 0;
      repeat(model().width(), [&](int a) { sum += cells[first_cell + a] * values[place_of(a)]; });
      return sum;
    };
    repeat(side(model()) - choice(0), [&](int index) {
      // A price's rule does not use its own promise.
      const int place = choice(index);
      const bool is_price = place >= promise(0) && (place - promise(0)) % 2 == 1;
      N sum = 0;
      repeat(is_price ? place - 1 : place, [&](int i) { sum += rule(t, place)[i] * values[i]; });
      values[place] = sum;
    });
    if (set == 0) state().cost_change += times_v(model().cost_slope());
    repeat(model().choices, [&](int index) { give(choice_spring(index, t), values[choice(index)]); });
    repeat(model().path_rows,
           [&](int index) { give(row_spring(index, t), times_v(model().row_slope(index))); });
    repeat(model().states, [&](int i) { solution(2)[i] = times_v(model().link(i)); });
    repeat(model().states, [&](int i) { values[forces + i] = solution(2)[i]; });
    repeat(model().promises, [&](int i) { values[price(i)] = values[next_price(i)]; });
  }

  Periods periods_;
  Programme<N> programme_;
  Scratch<N> scratch_;
  Scratch<N> work_;  // V+, the period's matrix and the solutions
};

}  // namespace episweep::kernels::planner
