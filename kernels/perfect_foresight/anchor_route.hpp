// The route of a continuation from the anchor to a scenario that is too far from it for Newton's method. The
// inputs and the exogenous paths move along a straight line.
#pragma once

#include "perfect_foresight/continuation.hpp"
#include "perfect_foresight/trajectory.hpp"

namespace episweep::kernels::perfect_foresight {

template <class N, class Equations>
class AnchorRoute {
  using Mask = MaskOf<N>;
  using Path = Trajectory<N, Equations>;
  static_assert(Path::search_cells + cells_of<Continuation> == Shape::search_cells);

 public:
  static constexpr double first_stride = 0.4;
  static constexpr double shortest_stride = 1e-3;
  static constexpr double shrinking = 0.3;
  static constexpr int most_strides = 60;

  EPISWEEP_INLINE AnchorRoute(const Path& path, const Lanes<N>& lanes) : path_(path), lanes_(lanes) {}

  EPISWEEP_PASS void begin() const {
    path_.start_all_at_anchor();
    path_.keep_or_go_back(Mask::all(true));
    continuation().begin(*this);
  }
  // Returns true if there is more to do. Afterwards the lanes that have arrived have converged.
  EPISWEEP_PASS bool advance(int& allowance) const {
    if (continuation().advance(*this, allowance)) return true;
    path_.forget_unless(continuation().has_arrived());
    return false;
  }

  EPISWEEP_INLINE void begin_stride(const N& /*reached*/, const N& share) const {
    impose(share);
    path_.begin(Attempt::warm);
  }
  EPISWEEP_INLINE bool pursue(const Mask& lanes, int& allowance) const {
    return path_.pursue(Attempt::warm, lanes, Mask::all(false), allowance);
  }
  EPISWEEP_INLINE Mask end_stride(const Mask& lanes) const {
    const Mask advanced = lanes && path_.converged();
    path_.keep_or_go_back(advanced);
    return advanced;
  }
  static EPISWEEP_INLINE bool gives_up(int strides) { return strides == most_strides; }

 private:
  EPISWEEP_INLINE Continuation<N>& continuation() const {
    return state_in<Continuation>(path_.header(cell::search).from(Path::search_cells));
  }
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
