// Finds the values that the equations leave free, and makes them missing.
//
// Newton's step leaves a free value as it is. So every value is shaken a little, and some steps are taken
// from there. What is determined comes back, and what does not come back is free, or follows from one that
// is.
#pragma once

#include "perfect_foresight/trajectory.hpp"

namespace episweep::kernels::perfect_foresight {

template <class N, class Equations>
class FreeValues {
  using Mask = MaskOf<N>;

 public:
  // `lanes` are solved, and have a singular matrix in some period.
  EPISWEEP_INLINE FreeValues(const Trajectory<N, Equations>& path, const Mask& lanes)
      : path_(path), lanes_(lanes), noticeable_(clamp(100 * path.tolerance(), 1e-6, 1e-3)) {}

  EPISWEEP_LARGE_PASS void blank(const Lanes<N>& scenarios, Resumable& work) const {
    constexpr int steps = 5;
    work.once([&] { shake(); });
    for (int index = 0; index < path_.shape().blocks; ++index) {
      const Block block = path_.block(index);
      work.once([&] { path_.begin_block(lanes_); });
      for (int taken = 0; taken < (block.is_explicit() ? 1 : steps); ++taken) path_.move(block, work);
      work.once([&] { path_.end_block(block); });
    }
    work.once([&] { scenarios.write(column::undetermined_variable, restore_all_but_free()); });
  }

 private:
  // An explicit variable that is free takes its terminal value from the inputs, so that is shaken too. Row 0
  // of the copy holds those.
  EPISWEEP_INLINE N& value_at(int t, int variable) const {
    return t == 0 ? path_.header(cell::input)[path_.shape().variables + variable] : path_.row(t)[variable];
  }

  EPISWEEP_INLINE void shake() const {
    const N share = min(1000 * noticeable_, 0.03);
    for (int i = 0; i < path_.shape().variables; ++i) {
      const N size = path_.largest(i, 0);
      for (int t = 0; t <= path_.periods(); ++t) {
        const N value = path_.copied_row(t)[i] = value_at(t, i);
        const N scale = select(equal(value, 0), select(size > 0, size, 1), abs(value));
        const Mask may_move =
            path_.shape().news == 0 || t == 0 ? lanes_ : lanes_ && (path_.header(cell::now)[0] <= t);
        // The amounts differ, so that they do not cancel in a sum of variables.
        value_at(t, i) = select(may_move, value + share * scale * (1.0 / (1 + (i + 2 * t) % 5)), value);
      }
    }
  }

  // Returns the first variable that has a free value, in the order in which they are solved: its number among
  // the declared ones, from 1; or 0.
  EPISWEEP_INLINE N restore_all_but_free() const {
    N first = 0;
    for (int i = 0; i < path_.shape().variables; ++i) {
      N size = 0;
      for (int t = 1; t <= path_.periods(); ++t) size = max(abs(path_.copied_row(t)[i]), size);
      Mask has_free = Mask::all(false);
      value_at(0, i) = path_.copied_row(0)[i];
      for (int t = 1; t <= path_.periods(); ++t) {
        const N solved = path_.copied_row(t)[i];
        const N allowed = noticeable_ * (abs(solved) + 1e-3 * size + 1e-6);
        const Mask is_free = lanes_ && (abs(value_at(t, i) - solved) > allowed);
        value_at(t, i) = select(is_free, not_a_number, solved);
        has_free = has_free || is_free;
      }
      for (int declared = 0; any(has_free) && declared < path_.shape().declared; ++declared) {
        if (path_.place_of(declared) == i) first = select(has_free && equal(first, 0), declared + 1, first);
      }
    }
    return first;
  }

  const Trajectory<N, Equations>& path_;
  Mask lanes_;
  N noticeable_;  // the least change in a value that the solver's own error cannot explain, as a share of it
};

}  // namespace episweep::kernels::perfect_foresight
