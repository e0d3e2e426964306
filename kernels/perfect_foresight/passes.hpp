// A user's model over time: where its numbers are in scratch, and the passes that run its routines on them.
//
// `Equations` gives shape(), block(index), place_of(path) and run(routine, block, stretch): see
// perfect_foresight/shape.hpp.
#pragma once

#include "perfect_foresight/shape.hpp"
#include "stages/resumable.hpp"
#include "stages/stage.hpp"

namespace episweep::kernels::perfect_foresight {

// Some periods, in the order in which a routine takes them.
template <class N>
struct Stretch {
  Scratch<N> row;  // these two are the first one's
  Scratch<N> rule;
  Scratch<N> header;
  int count;
  int direction;  // 1 or -1
};

template <class N, class Equations>
class Passes {
 public:
  // On a GPU, work that would overrun its round by more than `overrun` is left for the next.
  EPISWEEP_INLINE Passes(Equations& equations, Scratch<N> scratch, int periods, Anchor anchor,
                         int overrun = 0)
      : equations_(equations), scratch_(scratch), periods_(periods), overrun_(overrun), anchor_(anchor) {}

  EPISWEEP_INLINE decltype(auto) shape() const { return equations_.shape(); }
  EPISWEEP_INLINE Block block(int index) const { return equations_.block(index); }
  EPISWEEP_INLINE int place_of(int path) const { return equations_.place_of(path); }
  EPISWEEP_INLINE int periods() const { return periods_; }
  // Returns the periods that the block is solved for.
  EPISWEEP_INLINE int periods(const Block& block) const {
    return block.method == Method::newton_once ? 1 : periods_;
  }
  EPISWEEP_INLINE Anchor anchor() const { return anchor_; }
  EPISWEEP_INLINE Scratch<N> header(int part) const { return scratch_.from(shape().start(part)); }
  EPISWEEP_INLINE Scratch<N> row(int t, int part = cell::value) const {
    assert(t >= 0 && t <= periods_ + 4 && part < cell::row_end);
    return scratch_.from(shape().start(cell::header_end) + t * shape().row_size() + shape().start(part));
  }
  // Returns a period's rule, by the period's place in its segment of time.
  EPISWEEP_INLINE Scratch<N> rule(int place) const {
    return scratch_.from(shape().first_rule(periods_) + place * shape().rule_size());
  }
  // Returns a row of the solution's copy, which has only the variables.
  EPISWEEP_INLINE Scratch<N> copied_row(int t) const {
    return scratch_.from(shape().first_of_copy(periods_) + t * shape().variables);
  }

  // Asks a GPU for some of the values that a forward pass will read, where it is now in period t.
  EPISWEEP_INLINE void prefetch_after(int t, int first, int end) const {
    row(0).prefetch_row(t + short_periods_ahead, periods_ + 1, shape().row_size(), first, end);
  }

  // Runs a routine that uses no rule on `count` periods from t.
  EPISWEEP_INLINE void run(Routine routine, int t, int count = 1, int block = 0, int direction = 1) const {
    equations_.run(routine, block, Stretch<N>{row(t), rule(0), scratch_, count, direction});
  }
  EPISWEEP_INLINE void forwards(Routine routine) const { run(routine, 1, periods_); }

  // Calls do_work(resumable), or goes on with it. True if the allowance ran out first.
  template <class DoWork>
  EPISWEEP_INLINE bool resume(int& allowance, DoWork do_work) const {
    return Resumable::resume(header(cell::progress), allowance, overrun_, do_work);
  }

  // Does what `run` does, as work that a GPU may pause in.
  EPISWEEP_INLINE void run_pass(Routine routine, const Block& block, int t, int count, int direction,
                                Resumable& work) const {
    running(routine, block, work)({row(t), rule(0), scratch_, count, direction});
  }
  // Returns what runs the routine on a stretch. A Newton step is two such passes.
  EPISWEEP_INLINE auto running(Routine routine, const Block& block, Resumable& work) const {
    return [this, routine, index = block.index, cost = block.operations / 2 + 1,
            &work](const Stretch<N>& whole) EPISWEEP_INLINE_LAMBDA {
      work.in_stretches(whole.count, cost, [&](int first, int count) EPISWEEP_INLINE_LAMBDA {
        const int skipped = first * whole.direction;
        equations_.run(
            routine, index,
            Stretch<N>{whole.row.from(skipped * shape().row_size()),
                       whole.rule.from(skipped * shape().rule_size()), scratch_, count, whole.direction});
      });
    };
  }

  // Goes from the last period to the first. It finds the rules unless the block `has_rules` already, and runs
  // visit(stretch) where they are.
  template <class Visit>
  EPISWEEP_INLINE void back_with_rules(const Block& block, bool has_rules, Resumable& work,
                                       Visit visit) const {
    const int count = shape().segments(periods(block));
    for (int index = count - 1; index >= 0; --index) {
      const Segment part = segment(block, index);
      if (!has_rules || count > 1) find_rules(block, part, part.count, work);
      if (index > 0) {
        work.once([&] {
          for (int i = 0; i < shape().rule_size(); ++i) first_rule_of(index)[i] = rule(0)[i];
        });
      }
      visit(backwards(part, part.count));
    }
  }
  // Goes from the first period to the last, and must follow back_with_rules. A segment's rules are found
  // again from the same values, since the step has so far changed only earlier periods.
  template <class Visit>
  EPISWEEP_INLINE void forth_with_rules(const Block& block, Resumable& work, Visit visit) const {
    for (int index = 0; index < shape().segments(periods(block)); ++index) {
      const Segment part = segment(block, index);
      if (index > 0) find_rules(block, part, part.count - 1, work);
      visit(Stretch<N>{row(part.first), rule(0), scratch_, part.count, 1});
    }
  }
  EPISWEEP_INLINE void eliminate(const Block& block, Resumable& work) const {
    back_with_rules(block, false, work, [](const Stretch<N>& /*stretch*/) {});
  }

  // Sets every row's cells to 0, from the start of `part` to that of `end`.
  EPISWEEP_INLINE void clear(int part, int end) const {
    for (int t = 0; t <= periods_ + 1; ++t) {
      for (int i = 0; i < shape().start(end) - shape().start(part); ++i) row(t, part)[i] = 0;
    }
  }

  // Returns a variable's greatest distance from a value, over all periods and the two ends.
  EPISWEEP_PASS N largest(int variable, const N& from) const {
    N size = 0;
    for (int t = 0; t <= periods_ + 1; ++t) size = max(abs(row(t)[variable] - from), size);
    return size;
  }

 private:
  struct Segment {
    int index;
    int first;
    int count;
  };

  EPISWEEP_INLINE Segment segment(const Block& block, int index) const {
    assert(index >= 0 && index < shape().segments(periods(block)));
    if (shape().segments(periods(block)) == 1) return {0, 1, periods(block)};
    const int length = shape().segment_length();
    const int left = periods(block) - index * length;
    return {index, 1 + index * length, left < length ? left : length};
  }
  EPISWEEP_INLINE Scratch<N> first_rule_of(int segment) const {
    return rule(shape().segment_length() + segment);
  }
  EPISWEEP_INLINE Stretch<N> backwards(const Segment& part, int count) const {
    return {row(part.first + part.count - 1), rule(part.count - 1), scratch_, count, -1};
  }

  // Finds the rules of the segment's last `count` periods.
  EPISWEEP_INLINE void find_rules(const Block& block, const Segment& part, int count, Resumable& work) const {
    const bool is_last = part.first + part.count > periods(block);
    const int cells = block.slopes > 0 ? shape().rule_size() : shape().led;
    work.once([&] {
      for (int i = 0; i < cells; ++i) rule(part.count)[i] = is_last ? N(0) : first_rule_of(part.index + 1)[i];
    });
    running(Routine::eliminate, block, work)(backwards(part, count));
  }

  Equations& equations_;
  Scratch<N> scratch_;
  int periods_;
  int overrun_;
  Anchor anchor_;
};

}  // namespace episweep::kernels::perfect_foresight
