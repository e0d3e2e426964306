// A solver's access to its scenarios: rows and paths through Lanes, working memory through Scratch.
#pragma once

#include "core/batch_view.hpp"
#include "core/pack.hpp"

namespace episweep::kernels {

// An array of packs with a stride, so that neighbouring CUDA threads touch neighbouring memory.
template <class N>
struct Scratch {
  N* tile;  // shared by `stride` threads
  int stride;
  int thread;

  EPISWEEP_INLINE N& operator[](int index) const { return from(index).tile[thread]; }
  EPISWEEP_INLINE Scratch from(int index) const {
    return {tile + static_cast<std::ptrdiff_t>(index) * stride, stride, thread};
  }

  // The same memory for another pack; or for one of the `parts` smaller packs that make up each of these.
  template <class Other>
  EPISWEEP_INLINE Scratch<Other> as(int part = 0, int parts = 1) const {
    return {reinterpret_cast<Other*>(tile), stride * parts, thread * parts + part};
  }
};

// Up to N::lanes scenarios of a batch. Spare lanes repeat the last scenario and are never written.
template <class N>
class Lanes {
 public:
  using Mask = MaskOf<N>;
  using Scalar = typename N::Scalar;

  EPISWEEP_INLINE Lanes(const BatchView& batch, const int* scenarios, int count)
      : batch_(batch), scenarios_(scenarios), count_(count) {}

  // As many of the scenarios from `first` as a smaller pack holds.
  template <class Smaller>
  EPISWEEP_INLINE Lanes<Smaller> from(int first) const {
    return {batch_, scenarios_ + first, count_ - first < Smaller::lanes ? count_ - first : Smaller::lanes};
  }

  EPISWEEP_INLINE int count() const { return count_; }
  EPISWEEP_INLINE int periods() const { return static_cast<int>(row(0)[common_column::periods]); }
  EPISWEEP_INLINE bool wants_paths() const { return batch_.path_layout.count > 0; }
  EPISWEEP_INLINE bool wants(int path) const { return batch_.path_layout.slot[path] >= 0; }

  EPISWEEP_PASS N read(int column) const {
    typename N::Values values;
    for (int lane = 0; lane < N::lanes; ++lane) values[lane] = static_cast<Scalar>(row(lane)[column]);
    return N::from(values);
  }

  // Entry `index` of the sequence that starts at the offset in `offset_column`; 0 past its length.
  EPISWEEP_PASS N read_series(int offset_column, int length_column, int index) const {
    typename N::Values values;
    for (int lane = 0; lane < N::lanes; ++lane) {
      const double* cells = row(lane);
      const bool inside = index < cells[length_column];
      values[lane] =
          inside
              ? static_cast<Scalar>(batch_.series[static_cast<std::ptrdiff_t>(cells[offset_column]) + index])
              : 0;
    }
    return N::from(values);
  }

  EPISWEEP_PASS void write(int column, N value) const {
    const auto values = value.values();
    for (int lane = 0; lane < count_; ++lane) row(lane)[column] = values[lane];
  }

  EPISWEEP_PASS void write_path(int path, int period, N value) const {
    if (!wants(path)) return;
    const auto values = value.values();
    for (int lane = 0; lane < count_; ++lane)
      path_of(lane, path)[period] = Primitives<Scalar>::widen(values[lane]);
  }

  // The same where each lane is at its own period. A negative period is skipped.
  EPISWEEP_PASS void scatter_path(int path, const N& period, const N& value) const {
    if (!wants(path)) return;
    const auto periods = period.values();
    const auto values = value.values();
    for (int lane = 0; lane < count_; ++lane) {
      if (periods[lane] >= 0) path_of(lane, path)[static_cast<int>(periods[lane])] = values[lane];
    }
  }

  // Gives the lanes in `mask` their status, unless they have one: the first verdict stands.
  EPISWEEP_PASS void conclude(const Mask& mask, Status status, int reason = common_reason::none) const {
    if (!any(mask)) return;
    const auto chosen = indicator(mask).values();
    for (int lane = 0; lane < count_; ++lane) {
      double* cells = row(lane);
      if (chosen[lane] == 0 || cells[common_column::status] != 0) continue;
      cells[common_column::status] = static_cast<int>(status);
      cells[common_column::reason] = reason;
    }
  }

  EPISWEEP_INLINE void conclude_iteration(const Mask& converged, const N& iterations,
                                          const N& residual) const {
    write(common_column::iterations, iterations);
    write(common_column::residual, residual);
    conclude(converged, Status::solved);
    conclude(!converged, Status::not_converged, common_reason::no_convergence);
  }

 private:
  EPISWEEP_INLINE std::ptrdiff_t scenario(int lane) const {
    return scenarios_[lane < count_ ? lane : count_ - 1];
  }
  EPISWEEP_INLINE double* row(int lane) const { return batch_.rows + scenario(lane) * batch_.columns; }

  EPISWEEP_INLINE double* path_of(int lane, int path) const {
    const PathLayout& layout = batch_.path_layout;
    return batch_.paths + (scenario(lane) * layout.count + layout.slot[path]) * layout.length;
  }

  const BatchView& batch_;
  const int* scenarios_;
  int count_;
};

}  // namespace episweep::kernels
