// Long work that a GPU's round may stop in the middle of, and that the next round takes up again. The driver
// of a GPU with a display ends any launch that takes seconds, and one Newton step of a large model can.
//
// The work is a fixed sequence of parts, each written with `once` or `in_stretches`. Every round goes through
// the whole sequence, skips the parts that are done, and does no more once its allowance is overdrawn. So the
// code between the parts must change nothing, and may branch only on what no later part changes.
//
// A CPU never stops early, and there this only counts the cost.
#pragma once

#include "stages/scratch.hpp"

namespace episweep::kernels {

class Resumable {
 public:
  static constexpr int scratch_size = 2;

  // This makes work that is done in one go.
  Resumable() = default;

  // Calls do_work(resumable), and takes its cost off the allowance, which it may overdraw by `overrun`.
  // Returns true if it stopped early. Its cells of scratch, `progress`, start as 0 and end so.
  template <class N, class DoWork>
  static EPISWEEP_INLINE bool resume(Scratch<N> progress, int& allowance, int overrun, DoWork do_work) {
    constexpr int base = 1 << 16;  // float32 could not count the parts in one cell
    Resumable work;
    work.left_ = allowance + overrun;
    if constexpr (is_on_gpu) work.done_ = progress.whole(0) * base + progress.whole(1);
    do_work(work);
    if constexpr (is_on_gpu) {
      const int done = work.has_stopped_ ? work.done_ : 0;
      progress[0] = N::from({static_cast<typename N::Scalar>(done / base)});
      progress[1] = N::from({static_cast<typename N::Scalar>(done % base)});
    }
    allowance = work.left_ - overrun;
    return work.has_stopped_;
  }

  EPISWEEP_INLINE void spend(long long cost) { left_ = cost < left_ ? left_ - static_cast<int>(cost) : 0; }

  template <class Action>
  EPISWEEP_INLINE void once(Action action) {
    in_stretches(1, 0, [&](int /*first*/, int /*count*/) EPISWEEP_INLINE_LAMBDA { action(); });
  }

  // Calls run(first, count) for those of the `parts`, such as periods, that are due. Each has that cost.
  template <class Run>
  EPISWEEP_INLINE void in_stretches(int parts, int cost, Run run) {
    int first = 0;
    int count = parts;
    if constexpr (is_on_gpu) {
      first = done_ - reached_;
      reached_ += parts;
      if (has_stopped_ || first >= parts) return;
      count = parts - first;
      has_stopped_ = left_ <= static_cast<long long>(count - 1) * cost;
      if (left_ <= 0) return;
      if (has_stopped_) count = (left_ - 1) / cost + 1;
      done_ += count;
    }
    spend(static_cast<long long>(count) * cost);
    run(first, count);
  }

 private:
  int left_ = 1 << 30;
  int done_ = 0;     // the parts that this round and the earlier ones have done
  int reached_ = 0;  // the parts that this round has done or skipped
  bool has_stopped_ = false;
};

}  // namespace episweep::kernels
