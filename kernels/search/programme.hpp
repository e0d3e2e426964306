// A nonlinear programme, as the cells that it shares with the method of search/interior_point.hpp:
//     minimise cost(u)  subject to  low <= u <= high  and  gap_j(u) <= 0 for each row j.
//
// The programme's owner works out the cost and the gaps at the trial point. It also minimises the model
//     w cost'(u) d + d' H d / 2 + sum (force x + stiffness x^2 / 2),
// where H is the Hessian of w cost + sum price_j gap_j, and x is the change in an unknown or in a row's gap.
// It does that for two sets of forces at once. The second is called the probe, and there w is 0.
#pragma once

#include "stages/scratch_state.hpp"

namespace episweep::kernels {

// What one unknown or one row adds to that model, and how it changes at the model's minimum.
template <class N>
struct Spring {
  NumberCell<N> stiffness;  // infinity holds an unknown where it is
  NumberCell<N> force;
  NumberCell<N> probe_force;
  NumberCell<N> change;
  NumberCell<N> probe_change;
};

// One inequality. Its price is its Lagrange multiplier. One that does not apply has an infinite slack.
template <class N>
struct Inequality {
  NumberCell<N> slack;
  NumberCell<N> price;
};

// Where a bound only just binds, its price falls with its slack, and Newton's steps would only halve both. So
// its spring has the price that is expected on the bound itself.
template <class N>
struct Bound : Inequality<N> {
  NumberCell<N> hold;
};

template <class N>
struct UnknownCells {
  // The owner sets these. A level is an unknown that stands for a path's extreme or the like, and has no
  // upper bound.
  NumberCell<N> low;
  NumberCell<N> high;
  NumberCell<N> size;  // the largest among the unknowns that have its units
  FlagCell<N> is_free;
  NumberCell<N> trial;

  NumberCell<N> value;
  NumberCell<N> step;
  Bound<N> lower;
  Bound<N> upper;
  Spring<N> spring;

  EPISWEEP_INLINE MaskOf<N> is_level() const { return !is_finite(high); }
  // Returns a move that is large for it, however wide its bounds are.
  EPISWEEP_INLINE N span() const { return select(is_level(), size, min(high - low, max(size, 1))); }
  // Returns the size that its error is measured against.
  EPISWEEP_INLINE N unit() const { return max(size, 1e-4 * span()); }
};

template <class N>
struct RowCells {
  // The owner sets these two. The terms are the size that the gap would have if nothing in it cancelled.
  NumberCell<N> trial_gap;
  NumberCell<N> trial_terms;

  NumberCell<N> gap;
  NumberCell<N> widest_gap;  // of this climb
  NumberCell<N> scale;       // which its errors are measured against
  Inequality<N> limit;
  NumberCell<N> slack_step;
  NumberCell<N> price_step;
  Spring<N> spring;
};

// A constraint is some rows that follow each other and have the same units.
template <class N>
struct ConstraintCells {
  // The owner sets these two.
  SharedCell<N> end;
  SharedCell<N, bool> is_for_level;  // it only ties a level to what that stands for
  NumberCell<N> size;                // where none can be met, each is loosened in proportion to this
};

template <class N>
class Programme {
 public:
  struct Counts {
    int unknowns;
    int constraints;
    int rows;

    EPISWEEP_INLINE int scratch_size() const {
      return unknowns * cells_of<UnknownCells> + constraints * cells_of<ConstraintCells> +
             rows * cells_of<RowCells>;
    }
  };

  EPISWEEP_INLINE Programme(Counts counts, Scratch<N> scratch) : counts_(counts), scratch_(scratch) {}

  EPISWEEP_INLINE int unknowns() const { return counts_.unknowns; }
  EPISWEEP_INLINE int constraints() const { return counts_.constraints; }
  EPISWEEP_INLINE int rows() const { return counts_.rows; }

  EPISWEEP_INLINE UnknownCells<N>& unknown(int index) const {
    return state_in<UnknownCells>(scratch_.from(Counts{index, 0, 0}.scratch_size()));
  }
  EPISWEEP_INLINE ConstraintCells<N>& constraint(int index) const {
    return state_in<ConstraintCells>(scratch_.from(Counts{unknowns(), index, 0}.scratch_size()));
  }
  EPISWEEP_INLINE RowCells<N>& row(int index) const {
    return state_in<RowCells>(scratch_.from(Counts{unknowns(), constraints(), index}.scratch_size()));
  }
  EPISWEEP_INLINE int first_row(int index) const { return index == 0 ? 0 : end_of_rows(index - 1); }
  EPISWEEP_INLINE int end_of_rows(int index) const { return constraint(index).end; }

  // Calls visit(constraint, row) for every row.
  template <class Visit>
  EPISWEEP_INLINE void for_each_row(Visit visit) const {
    for (int index = 0, j = 0; index < constraints(); ++index) {
      for (const int end = end_of_rows(index); j < end; ++j) visit(constraint(index), row(j));
    }
  }

  EPISWEEP_INLINE N worst_gap(int index) const {
    N worst = -infinity;
    for (int j = first_row(index), end = end_of_rows(index); j < end; ++j) worst = max(row(j).gap, worst);
    return worst;
  }

  // Returns the sum of a constraint's prices, which is what the cost gains for each unit that it is loosened.
  EPISWEEP_INLINE N shadow_price(int index) const {
    N sum = 0;
    for (int j = first_row(index), end = end_of_rows(index); j < end; ++j) {
      const RowCells<N>& cells = row(j);
      // The price of a row that does not bind is only the barrier's.
      const MaskOf<N> binds = cells.limit.slack < 1e-4 * max(cells.scale, cells.widest_gap);
      sum += select(binds, max(cells.limit.price + cells.price_step, 0), 0);
    }
    return sum;
  }

 private:
  Counts counts_;
  Scratch<N> scratch_;
};

// Gives the cell a new value in some lanes.
template <class N>
EPISWEEP_INLINE void update(const MaskOf<N>& lanes, NumberCell<N>& cell,
                            const std::type_identity_t<N>& value) {
  cell = select(lanes, value, cell);
}
template <class N>
EPISWEEP_INLINE void update(const MaskOf<N>& lanes, FlagCell<N>& cell, const MaskOf<N>& value) {
  cell = (lanes && value) || (!lanes && cell());
}

}  // namespace episweep::kernels
