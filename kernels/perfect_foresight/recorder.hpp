// Turns a user's solved model into outcomes and paths, and their derivatives.
#pragma once

#include "perfect_foresight/trajectory.hpp"

namespace episweep::kernels::perfect_foresight {

// With a direction of -1 it records the values themselves, and otherwise the tangents that the rows hold.
template <class N, class Equations>
EPISWEEP_PASS void record_values(const Lanes<N>& lanes, const Trajectory<N, Equations>& path, int direction) {
  const int part = direction < 0 ? cell::value : cell::tangent;
  for (int i = 0; i < path.shape().declared; ++i) {
    const int first = lanes.tangent(column::first_outcome + summary_count * i, direction);
    lanes.write(first + last_value, path.row(path.periods(), part)[i]);
    if (!lanes.wants(first + lowest_value) && !lanes.wants(first + highest_value)) continue;
    N lowest = path.row(1)[i];
    N highest = lowest;
    N at_lowest = path.row(1, part)[i];
    N at_highest = at_lowest;
    for (int t = 2; t <= path.periods(); ++t) {
      const N value = path.row(t)[i];
      if (direction >= 0) at_lowest = select(value < lowest, path.row(t, part)[i], at_lowest);
      if (direction >= 0) at_highest = select(value > highest, path.row(t, part)[i], at_highest);
      lowest = min(value, lowest);
      highest = max(value, highest);
    }
    lanes.write(first + lowest_value, direction < 0 ? lowest : at_lowest);
    lanes.write(first + highest_value, direction < 0 ? highest : at_highest);
  }
  for (int i = 0; i < path.shape().declared + path.shape().exogenous; ++i) {
    const int own = lanes.tangent_path(i, direction);
    const int place = i < path.shape().declared ? i : i - path.shape().declared + path.shape().variables;
    for (int t = 1; lanes.wants_path(own) && t <= path.periods(); ++t)
      lanes.write_path(own, t - 1, path.row(t, part)[place]);
  }
}

// The backward pass finds each period's change as if the past stayed, and the forward pass adds the past's.
template <class N, class Equations>
EPISWEEP_PASS void find_tangents(const Lanes<N>& lanes, const Trajectory<N, Equations>& path, int direction) {
  const int variables = path.shape().variables;
  const Scratch<N> inputs = path.header(cell::input_tangent);
  for (int i = 0; i < path.shape().inputs; ++i)
    inputs[i] = lanes.read(lanes.tangent(lanes.plain_columns() - path.shape().inputs + i, direction));
  path.run(Routine::find_constants, 0);
  path.clear(cell::tangent, cell::tangent + 1);
  // Before the last surprise they stay as they were found then.
  const int width = variables + path.shape().exogenous;
  for (int t = 1; path.news_so_far() > 0 && t <= path.periods(); ++t) {
    for (int i = 0; i < width; ++i)
      path.row(t, cell::tangent)[i] = path.row(t, cell::carried)[direction * width + i];
  }
  for (int i = 0; i < variables; ++i) {
    path.row(0, cell::tangent)[i] = inputs[i];
    path.row(path.periods() + 1, cell::tangent)[i] = inputs[variables + i];
  }
  if (path.news_so_far() > 0) path.run(Routine::vary_terminal, path.periods() + 1);
  path.forwards(Routine::vary_exogenous);
  path.backwards(Routine::respond);
  path.forwards(Routine::respond);
}

// Before the next surprise.
template <class N, class Equations>
EPISWEEP_PASS void carry_tangents(const Lanes<N>& lanes, const Trajectory<N, Equations>& path) {
  if (path.shape().carried == 0 || lanes.directions() == 0) return;
  const int width = path.shape().variables + path.shape().exogenous;
  path.backwards(Routine::eliminate);
  for (int direction = 0; direction < lanes.directions(); ++direction) {
    find_tangents(lanes, path, direction);
    for (int t = 1; t <= path.periods(); ++t) {
      for (int i = 0; i < width; ++i)
        path.row(t, cell::carried)[direction * width + i] = path.row(t, cell::tangent)[i];
    }
  }
}

// Only the `solved` lanes get a status. The others' results are written again, or blanked.
template <class N, class Equations>
EPISWEEP_INLINE void record(const Lanes<N>& lanes, const Trajectory<N, Equations>& path,
                            const MaskOf<N>& solved, const N& steps, const N& doubts = 0) {
  lanes.write(common_column::iterations, steps);
  lanes.write(common_column::residual, path.residual());
  if (!any(solved)) return;
  if (lanes.wants(common_column::doubts))
    lanes.write(common_column::doubts,
                doubts + doubt_if(path.has_other_solution(), doubt::another_solution) +
                    doubt_if(path.ends_far_from_terminal(), doubt::ends_far_from_terminal));
  record_values(lanes, path, -1);
  if (path.shape().differentiates != 0 && lanes.directions() > 0) {
    path.backwards(Routine::eliminate);
    for (int direction = 0; direction < lanes.directions(); ++direction) {
      find_tangents(lanes, path, direction);
      record_values(lanes, path, direction);
    }
  }
  lanes.conclude(solved, Status::solved);
}

}  // namespace episweep::kernels::perfect_foresight
