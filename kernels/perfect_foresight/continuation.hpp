// From the anchor to a scenario that is too far from it for Newton's method, in strides that each lane
// chooses.
#pragma once

#include "perfect_foresight/trajectory.hpp"

namespace episweep::kernels::perfect_foresight {

template <class N, class Equations>
class Continuation {
  using Mask = MaskOf<N>;
  using Path = Trajectory<N, Equations>;
  enum State : int { reached_at, stride_at, share_at, strides_at, begun_at, state_count };
  static_assert(Path::search_cells + state_count == Shape::search_cells);

 public:
  EPISWEEP_INLINE Continuation(const Path& path, const Lanes<N>& lanes) : path_(path), lanes_(lanes) {}

  EPISWEEP_PASS void begin() const {
    path_.start_all_at_anchor();
    path_.keep_or_go_back(Mask::all(true));
    for (int i = 0; i < state_count; ++i) state(i) = 0;
    state(stride_at) = 0.4;
  }

  // True if there is more to do. Afterwards the lanes that have arrived have converged.
  EPISWEEP_PASS bool advance(int& allowance) const {
    constexpr int most_strides = 60;
    constexpr double shortest_stride = 1e-3;
    const Scratch<N> cells = path_.header(cell::search).from(Path::search_cells);
    while (true) {
      const Mask lanes = (state(reached_at) < 1) && (state(stride_at) >= shortest_stride);
      if (!any(lanes) || cells.whole(strides_at) == most_strides)
        return path_.forget_unless(equal(state(reached_at), 1)), false;
      if (cells.whole(begun_at) == 0) {
        // It never stops just short of the goal, where a singular model has a huge solution.
        impose(state(share_at) = select(state(reached_at) + 1.1 * state(stride_at) > 1, 1,
                                        state(reached_at) + state(stride_at)));
        path_.begin(Attempt::warm);
        state(begun_at) = 1;
      }
      if (path_.pursue(Attempt::warm, lanes, Mask::all(false), allowance)) return true;
      const Mask advanced = lanes && path_.converged();
      path_.keep_or_go_back(advanced);
      state(stride_at) =
          select(lanes, select(advanced, 1.5, 0.3) * (state(share_at) - state(reached_at)), state(stride_at));
      state(reached_at) = select(advanced, state(share_at), state(reached_at));
      state(strides_at) += 1;
      state(begun_at) = 0;
    }
  }

 private:
  EPISWEEP_INLINE N& state(int which) const { return path_.header(cell::search)[Path::search_cells + which]; }
  static EPISWEEP_INLINE N between(double from, const N& to, const N& share) {
    return select(share < 1, from + share * (to - from), to);
  }

  EPISWEEP_PASS void impose(const N& share) const {
    const int inputs = path_.shape().inputs;
    for (int i = 0; i < inputs; ++i)
      path_.header(cell::input)[i] =
          between(path_.anchor().input(i), lanes_.read(lanes_.plain_columns() - inputs + i), share);
    path_.follow_inputs();
    path_.follow_given_paths(lanes_);
    for (int t = 1; t <= path_.periods(); ++t) {
      for (int i = path_.shape().variables; i < path_.shape().variables + path_.shape().exogenous; ++i)
        path_.row(t)[i] = between(path_.anchor().row(path_.shape(), t)[i], path_.row(t)[i], share);
    }
  }

  const Path& path_;
  const Lanes<N>& lanes_;
};

}  // namespace episweep::kernels::perfect_foresight
