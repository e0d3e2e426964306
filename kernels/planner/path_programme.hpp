// The choice of a path's controls as a programme. Its unknowns and its path rows are [which][period], and its
// final rows come last. The first path rows tie the levels to their paths.
#pragma once

#include "planner/controlled_path.hpp"
#include "search/programme.hpp"

namespace episweep::kernels::planner {

template <class N, class Equations>
class PathProgramme : public Programme<N> {
  using Mask = MaskOf<N>;
  using Counts = typename Programme<N>::Counts;

 public:
  static EPISWEEP_INLINE Counts counts(const PeriodModel& model, int periods) {
    return {model.choices * periods, model.constraints(), model.path_rows * periods + model.final_rows};
  }

  EPISWEEP_INLINE PathProgramme(const ControlledPath<N, Equations>& path, Scratch<N> scratch)
      : Programme<N>(counts(path.model(), path.periods()), scratch), path_(path) {}

  // The trial point is then the path that the controls would have had.
  EPISWEEP_PASS void load() const {
    for (int index = 0; index < model().choices; ++index) {
      N wait = 0;
      for (int t = 1; t <= periods(); ++t) {
        UnknownCells<N>& unknown = at(index, t);
        unknown.low = path_.input_of(index, choice_input::low);
        unknown.high = path_.input_of(index, choice_input::high);
        unknown.trial = path_.choice(index, t);
        unknown.is_free = path_.is_chosen(index, t) && (wait <= 0);
        path_.row(t, cell::is_free)[index] = indicator(unknown.is_free());
        wait = select(unknown.is_free(), path_.input_of(index, choice_input::every), wait) - 1;
      }
    }
    for (int index = 0; index < model().constraints(); ++index) {
      const int paths = index < model().path_rows ? index + 1 : model().path_rows;
      this->constraint(index).end = paths * periods() + index + 1 - paths;
      this->constraint(index).is_for_level = index < levels();
    }
  }

  // Writes the trial point into the path. A choice keeps its value until it is next free.
  EPISWEEP_PASS void set_choices() const {
    for (int index = 0; index < model().choices; ++index) {
      N value = 0;
      for (int t = 1; t <= periods(); ++t) {
        value = select(at(index, t).is_free(), at(index, t).trial, value);
        path_.choice(index, t) = select(path_.is_chosen(index, t), value, path_.choice(index, t));
      }
    }
  }

  EPISWEEP_PASS void size_controls(const Mask& lanes) const {
    for (int index = 0; index < path_.shape().controls; ++index) {
      N size = 0;
      for (int t = 1; t <= periods(); ++t)
        size = max(select(at(index, t).is_free(), abs(at(index, t).trial), 0), size);
      for (int t = 1; t <= periods(); ++t) update(lanes, at(index, t).size, size);
    }
  }

  // Returns the cost at the path's equilibrium, and gives the rows their gaps. In the lanes that are
  // `starting`, it first puts each level a little below its path's lowest value.
  EPISWEEP_PASS N evaluate(const Mask& starting) const {
    path_.evaluate();
    if (levels() > 0 && any(starting)) place_levels(starting);
    for (int index = 0; index < model().path_rows; ++index) {
      for (int t = 1; t <= periods(); ++t) {
        path_row(index, t).trial_gap = path_.row(t, cell::gap)[index];
        path_row(index, t).trial_terms = path_.row(t, cell::gap_terms)[index];
      }
    }
    for (int index = 0; index < model().final_rows; ++index) {
      final_row(index).trial_gap = path_.header(cell::final_gap)[index];
      final_row(index).trial_terms = path_.header(cell::final_terms)[index];
    }
    return path_.cost();
  }

  EPISWEEP_PASS void set_prices(const N& cost_weight) const {
    path_.header(cell::cost_weight)[0] = cost_weight;
    for (int index = 0; index < model().path_rows; ++index) {
      for (int t = 1; t <= periods(); ++t) path_.row(t, cell::price)[index] = path_row(index, t).limit.price;
    }
    for (int index = 0; index < model().final_rows; ++index)
      path_.header(cell::final_price)[index] = final_row(index).limit.price;
  }

  // Returns the sum over the choices of the slope times the span, once the path is differentiated.
  EPISWEEP_PASS N sensitivity() const {
    N sum = 0;
    for (int index = 0; index < model().choices; ++index) {
      N slopes = 0;
      for (int t = 1; t <= periods(); ++t)
        slopes += select(path_.is_chosen(index, t), abs(path_.row(t, cell::gradient)[index]), 0);
      sum += slopes * at(index, 1).span();
    }
    return sum;
  }

 private:
  EPISWEEP_INLINE PeriodModel model() const { return path_.model(); }
  EPISWEEP_INLINE int periods() const { return path_.periods(); }
  EPISWEEP_INLINE int levels() const { return model().choices - path_.shape().controls; }
  EPISWEEP_INLINE UnknownCells<N>& at(int choice, int t) const {
    return this->unknown(choice * periods() + t - 1);
  }
  EPISWEEP_INLINE RowCells<N>& path_row(int index, int t) const {
    return this->row(index * periods() + t - 1);
  }
  EPISWEEP_INLINE RowCells<N>& final_row(int index) const { return path_row(model().path_rows, 1 + index); }

  // A row's gap is its level less the path.
  EPISWEEP_INLINE void place_levels(const Mask& lanes) const {
    for (int index = 0; index < levels(); ++index) {
      const int choice = path_.shape().controls + index;
      N lowest = infinity;
      N size = 0;
      for (int t = 1; t <= periods(); ++t) {
        const N value = at(choice, 1).trial - path_.row(t, cell::gap)[index];
        lowest = min(value, lowest);
        size = max(abs(value), size);
      }
      size = select(size > 0, size, 1);
      update(lanes && is_finite(lowest), at(choice, 1).trial, lowest - 0.05 * size);
      for (int t = 1; t <= periods(); ++t) update(lanes, at(choice, t).size, size);
    }
    set_choices();
    path_.evaluate();
  }

  const ControlledPath<N, Equations>& path_;
};

}  // namespace episweep::kernels::planner
