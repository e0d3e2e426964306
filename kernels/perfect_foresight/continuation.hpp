// Continuation: from a solved problem at the share 0 to a hard one at the share 1, in strides that each start
// from the last solution. The stride grows after a success, and shrinks after a failure.
//
// A `Route` says what the problems are, and how one is solved:
//   first_stride, shortest_stride, shrinking   are constants; the last is the factor after a failure
//   begin_stride(reached, share)               sets up the problem at `share`, from the solution at `reached`
//   pursue(lanes, allowance)                   works on it, and returns true if the allowance ran out first
//   end_stride(lanes)                          returns those that solved it, and takes the others back
//   gives_up(strides)                          returns whether to stop after so many
#pragma once

#include "stages/scratch_state.hpp"

namespace episweep::kernels::perfect_foresight {

template <class N>
struct Continuation {
  NumberCell<N> reached;  // the largest share that is solved
  NumberCell<N> stride;
  NumberCell<N> share;  // that the present stride is to reach
  SharedCell<N> strides;
  SharedCell<N, bool> is_in_stride;

  template <class Route>
  EPISWEEP_INLINE void begin(const Route& /*route*/) {
    reached = share = 0;
    stride = Route::first_stride;
    strides = 0;
    is_in_stride = false;
  }

  // Returns true if the allowance ran out first, and then the next call takes it up again.
  template <class Route>
  EPISWEEP_INLINE bool advance(Route& route, int& allowance) {
    constexpr double growth = 1.5;
    while (true) {
      const MaskOf<N> lanes = (reached < 1) && (stride >= Route::shortest_stride);
      if (!any(lanes) || route.gives_up(strides)) return false;
      if (!is_in_stride) {
        // Just short of a goal that has no solution there is a huge one, which would pass for the goal's too.
        share = select(reached + 1.1 * stride > 1, 1, reached + stride);
        route.begin_stride(reached, share);
        is_in_stride = true;
      }
      if (route.pursue(lanes, allowance)) return true;
      const MaskOf<N> advanced = route.end_stride(lanes);
      stride = select(lanes, select(advanced, growth, Route::shrinking) * (share - reached), stride);
      reached = select(advanced, share, reached);
      strides += 1;
      is_in_stride = false;
    }
  }

  EPISWEEP_INLINE MaskOf<N> has_arrived() const { return equal(reached, 1); }
};

}  // namespace episweep::kernels::perfect_foresight
