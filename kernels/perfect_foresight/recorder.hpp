// Turns a user's solved model into outcomes and paths, and their derivatives.
#pragma once

#include "perfect_foresight/free_values.hpp"
#include "perfect_foresight/root_test.hpp"
#include "perfect_foresight/saddle_test.hpp"

namespace episweep::kernels::perfect_foresight {

template <class N>
struct Extremes {
  N lowest;
  N highest;
};

template <class N, class Equations>
EPISWEEP_INLINE Extremes<N> find_extremes(const Trajectory<N, Equations>& path, int variable) {
  Scratch<N> values = path.row(1).from(variable);
  Extremes<N> found{values[0], values[0]};
  const Block first = path.block(0);
  for (int left = variable < first.end() ? path.periods(first) : path.periods(); left > 1; --left) {
    values = values.from(path.shape().row_size());
    found = {min(values[0], found.lowest), max(values[0], found.highest)};
  }
  if (!any(path.is_undetermined())) return found;
  // The extremes are missing if any value of the path is.
  for (int t = 1; t <= path.periods(); ++t) {
    const MaskOf<N> is_known = is_number(path.row(t)[variable]);
    found = {select(is_known, found.lowest, not_a_number), select(is_known, found.highest, not_a_number)};
  }
  return found;
}

// Returns the variable's tangent in the first period that has this value.
template <class N, class Equations>
EPISWEEP_INLINE N tangent_where(const Trajectory<N, Equations>& path, int variable, const N& value) {
  N tangent = not_a_number;
  for (int t = path.periods(); t >= 1; --t)
    tangent = select(equal(path.row(t)[variable], value), path.row(t, cell::tangent)[variable], tangent);
  return tangent;
}

// With a direction of -1 it records the values themselves, and otherwise the tangents that the rows hold. The
// index is that of a variable that the file declares, or after those of an exogenous one.
template <class N, class Equations>
EPISWEEP_INLINE void record_variable(const Lanes<N>& lanes, const Trajectory<N, Equations>& path, int index,
                                     int direction) {
  const int part = direction < 0 ? cell::value : cell::tangent;
  const int i = path.place_of(index);
  lanes.write_whole_path(lanes.tangent_path(index, direction), [&](int t) {
    if (direction < 0) path.prefetch_after(t, i, i + 1);
    return path.row(t + 1, part)[i];
  });
  if (index >= path.shape().declared) return;
  const int first = lanes.tangent(column::first_outcome + summary_count * index, direction);
  lanes.write(first + last_value, path.row(path.periods(), part)[i]);
  if (!lanes.wants(first + lowest_value) && !lanes.wants(first + highest_value)) return;
  const auto [lowest, highest] = find_extremes(path, i);
  lanes.write(first + lowest_value, direction < 0 ? lowest : tangent_where(path, i, lowest));
  lanes.write(first + highest_value, direction < 0 ? highest : tangent_where(path, i, highest));
}

template <class N, class Equations>
EPISWEEP_PASS void record_values(const Lanes<N>& lanes, const Trajectory<N, Equations>& path, int direction,
                                 Resumable& work) {
  const Sizes& sizes = path.shape();
  work.in_stretches(sizes.declared + sizes.exogenous, 3 * path.periods(), [&](int first, int count) {
    for (int index = first; index < first + count; ++index) record_variable(lanes, path, index, direction);
  });
}

// Sets the tangents that are given: those of the inputs, of the two ends and of the exogenous values.
template <class N, class Equations>
EPISWEEP_INLINE void begin_tangents(const Lanes<N>& lanes, const Trajectory<N, Equations>& path,
                                    int direction) {
  const int variables = path.shape().variables;
  const Scratch<N> inputs = path.header(cell::input_tangent);
  for (int i = 0; i < path.shape().inputs; ++i)
    inputs[i] = lanes.read(lanes.tangent(lanes.plain_columns() - path.shape().inputs + i, direction));
  path.run(Routine::find_constants, 1);
  path.clear(cell::tangent, cell::tangent + 1);
  // Before the last surprise they stay as they were found then. The later ones must start from 0.
  const int width = variables + path.shape().exogenous;
  for (int t = 1; path.news_so_far() > 0 && t <= path.periods(); ++t) {
    const MaskOf<N> is_past = path.header(cell::now)[0] > t;
    for (int i = 0; i < width; ++i)
      path.row(t, cell::tangent)[i] = select(is_past, path.row(t, cell::carried)[direction * width + i], 0);
  }
  for (int i = 0; i < variables; ++i) {
    path.row(0, cell::tangent)[i] = inputs[i];
    path.row(path.periods() + 1, cell::tangent)[i] = inputs[variables + i];
  }
  if (path.news_so_far() > 0) path.run(Routine::vary_terminal, path.periods() + 1);
  path.forwards(Routine::vary_exogenous);
  path.follow_given_paths(lanes, cell::tangent);
}

// The backward pass finds each period's change as if the past stayed, and the forward pass adds the past's.
template <class N, class Equations>
EPISWEEP_PASS void find_tangents(const Lanes<N>& lanes, const Trajectory<N, Equations>& path, int direction,
                                 Resumable& work) {
  work.once([&] { begin_tangents(lanes, path, direction); });
  for (int index = 0; index < path.shape().blocks; ++index) {
    const Block block = path.block(index);
    const auto respond = path.running(Routine::respond, block, work);
    // The blocks share the place for rules, and only the slopes count here.
    const bool has_rules = block.slopes == 0 || (direction > 0 && path.shape().sloped_blocks == 1);
    if (block.method != Method::forwards) path.back_with_rules(block, has_rules, work, respond);
    if (block.method == Method::newton || block.method == Method::forwards)
      path.forth_with_rules(block, work, respond);
    if (block.method != Method::newton_once) continue;
    work.once([&] {
      for (int t = 2; t <= path.periods(); ++t) {
        for (int i = block.first; i < block.end(); ++i)
          path.row(t, cell::tangent)[i] = path.row(1, cell::tangent)[i];
      }
    });
  }
}

// Keeps the tangents so far, which the periods before the next surprise will have.
template <class N, class Equations>
EPISWEEP_PASS void carry_tangents(const Lanes<N>& lanes, const Trajectory<N, Equations>& path,
                                  Resumable& work) {
  if (path.shape().carried == 0 || lanes.directions() == 0) return;
  const int width = path.shape().variables + path.shape().exogenous;
  for (int direction = 0; direction < lanes.directions(); ++direction) {
    find_tangents(lanes, path, direction, work);
    work.once([&] {
      for (int t = 1; t <= path.periods(); ++t) {
        for (int i = 0; i < width; ++i)
          path.row(t, cell::carried)[direction * width + i] = path.row(t, cell::tangent)[i];
      }
    });
  }
}

// Only the `solved` lanes get a status. The others' results are written again, or blanked.
template <class N, class Equations>
EPISWEEP_INLINE void record(const Lanes<N>& lanes, const Trajectory<N, Equations>& path,
                            const MaskOf<N>& solved, const N& steps, Resumable& work) {
  work.once([&] {
    lanes.write(common_column::iterations, steps);
    lanes.write(common_column::residual, path.residual());
  });
  if (!any(solved)) return;
  path.test_singularity(solved, work);
  if (lanes.wants(common_column::doubts)) {
    work.once([&] {
      N all = doubt_if(path.has_other_solution(), doubt::another_solution);
      const MaskOf<N> ends_far = path.ends_far_from_terminal();
      lanes.request_stage(solved && ends_far, longer_horizon_stage);
      all += doubt_if(ends_far, doubt::ends_far_from_terminal);
      all += doubt_if(path.is_undetermined(), doubt::variable_undetermined);
      lanes.write(common_column::doubts, all);
    });
  }
  if (path.shape().controls == 0 && any(path.is_undetermined()))
    FreeValues<N, Equations>(path, path.is_undetermined()).blank(lanes, work);
  record_values(lanes, path, -1, work);
  for (int direction = 0; path.shape().differentiates != 0 && direction < lanes.directions(); ++direction) {
    find_tangents(lanes, path, direction, work);
    record_values(lanes, path, direction, work);
  }
  work.once([&] {
    lanes.conclude(solved && RootTest<N, Equations>(path).is_indeterminate(), Status::infeasible,
                   reason::indeterminate);
    conclude_saddle_points(lanes, path, solved);
    lanes.conclude(solved, Status::solved);
  });
}

// Tests the roots, and then records. True if the allowance ran out first, and then the next call takes it up.
template <class N, class Equations>
EPISWEEP_INLINE bool advance_record(const Lanes<N>& lanes, const Trajectory<N, Equations>& path,
                                    const MaskOf<N>& solved, const N& steps, int& allowance) {
  return RootTest<N, Equations>(path).advance(solved, allowance) ||
         path.resume(allowance, [&](Resumable& work) { record(lanes, path, solved, steps, work); });
}

}  // namespace episweep::kernels::perfect_foresight
