// The one stage of the problem that chooses paths of controls.
#pragma once

#include "planner/search.hpp"

namespace episweep::kernels::planner {

// This is also right for a solver that chooses no controls.
template <class N, class Equations>
EPISWEEP_INLINE int scratch_size_for(const perfect_foresight::Shape& shape, int periods) {
  const bool searches = shape.plans() && shape.are_given == 0;
  return shape.size(periods) +
         (searches ? PathSearch<N, Equations>::scratch_size(shape.period_model, periods) : 0);
}

// Reads what the host gives a trial, besides its controls.
template <class N, class Equations>
EPISWEEP_PASS void load_trial(const Lanes<N>& lanes, const ControlledPath<N, Equations>& path) {
  const Fields fields = path.fields();
  path.header(cell::cost_weight)[0] = lanes.read(Fields::cost_weight);
  for (int i = 0; i < fields.kinks; ++i) path.header(cell::kink_rounding)[i] = lanes.read(fields.rounding(i));
  for (int i = 0; i < fields.model.final_rows; ++i)
    path.header(cell::final_price)[i] = lanes.read(fields.price(fields.model.path_rows + i));
  for (int t = 1; t <= path.periods(); ++t) {
    for (int i = 0; i < fields.model.path_rows; ++i)
      path.row(t, cell::price)[i] = lanes.read_given_path(fields.price_path(i), t - 1);
  }
}

template <class N, class Equations>
EPISWEEP_PASS void record_trial(const Lanes<N>& lanes, const ControlledPath<N, Equations>& path,
                                Resumable& work) {
  const Fields fields = path.fields();
  const auto write_path = [&](int index, int part, int cell) {
    lanes.write_whole_path(index, [&](int t) { return path.row(t + 1, part)[cell]; });
  };
  work.once([&] {
    path.evaluate();
    path.size_kinks();
    lanes.write(Fields::cost, path.cost());
    for (int i = 0; i < fields.kinks; ++i) lanes.write(fields.kink_size(i), path.header(cell::kink_size)[i]);
    for (int i = 0; i < fields.model.final_rows; ++i) {
      lanes.write(fields.gap(fields.model.path_rows + i), path.header(cell::final_gap)[i]);
      lanes.write(fields.terms(fields.model.path_rows + i), path.header(cell::final_terms)[i]);
    }
    for (int i = 0; i < fields.controls; ++i)
      write_path(Fields::found(i), cell::value, path.shape().variables + i);
    for (int i = 0; i < fields.model.path_rows; ++i) {
      write_path(fields.gap_path(i), cell::gap, i);
      write_path(fields.terms_path(i), cell::gap_terms, i);
    }
  });
  // A trial that only asks for the cost and the gaps has no room for the model.
  if (lanes.wants_path(fields.model_path(0))) {
    path.differentiate(work);
    work.in_stretches(fields.model.size(), 3 * path.periods(), [&](int first, int count) {
      for (int i = first; i < first + count; ++i) write_path(fields.model_path(i), cell::model, i);
    });
  }
  work.once([&] { lanes.conclude(path.converged(), Status::solved); });
}

// Returns true if there is more to do. If `is_solved`, the scratch already holds an equilibrium to start
// from.
template <class N, class Equations>
EPISWEEP_INLINE bool advance_plan(Equations& equations, const Lanes<N>& lanes, Scratch<N> scratch,
                                  Round round, bool is_solved = false) {
  const ControlledPath<N, Equations> path(equations, scratch, lanes.periods(), {lanes.batch().problem.series},
                                          round.allowance);
  if (round.index == 0) path.load(lanes);
  if (path.shape().are_given != 0) {
    if (round.index == 0) load_trial(lanes, path), path.begin(Attempt::warm);
    return path.pursue(Attempt::damped, MaskOf<N>::all(is_solved), MaskOf<N>::all(true), round.allowance) ||
           path.resume(round.allowance, [&](Resumable& work) { record_trial(lanes, path, work); });
  }
  const PathSearch<N, Equations> search(path, scratch.from(path.shape().size(path.periods())));
  if (round.index == 0) search.begin(is_solved);
  if (search.advance(round)) return true;
  search.record(lanes);
  return false;
}

// This stage is for generated equations, which have no state.
template <class Equations>
struct GeneratedStage {
  template <class N>
  static EPISWEEP_INLINE int scratch_size(int periods) {
    return scratch_size_for<N, Equations>(Equations::shape(), periods);
  }

  template <class N>
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    Equations equations;
    return advance_plan(equations, lanes, scratch, round);
  }
};

}  // namespace episweep::kernels::planner
