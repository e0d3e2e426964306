// What the tapes of a problem's steps read and write.
#pragma once

#include "numbers/tape.hpp"
#include "stages/lanes.hpp"

namespace episweep::kernels::common {

// Of a place. A cell is one of the step's scratch.
namespace space {
enum : int { column, region_default, path, time, cell };
}

template <class N>
struct StepMemory {
  static constexpr bool stores_paths = true;
  Lanes<N> lanes;
  Scratch<N> cells;

  EPISWEEP_INLINE int periods() const {
    const ProblemView& problem = lanes.batch().problem;
    return lanes.periods() + problem.path_length - problem.longest_periods;
  }
  EPISWEEP_INLINE N load(Place place, int period) const {
    if (place.space == space::cell) return cells[place.index];
    if (place.space == space::path) return lanes.read_any_path(place.index, period);
    if (place.space == space::time) return lanes.batch().problem.first_time + period;
    return place.space == space::column ? lanes.read(place.index) : lanes.region_default(place.index);
  }
  EPISWEEP_INLINE void store(Place place, int period, const N& value) const {
    if (place.space == space::cell) {
      cells[place.index] = value;
    } else if (place.space == space::path) {
      lanes.write_path(place.index, period, value);
    } else {
      lanes.write(place.index, value);
    }
  }
  // One of the step's own.
  EPISWEEP_INLINE void run(int tape, Scratch<N> registers) const {
    const Instruction* all = lanes.batch().problem.instructions;
    const TapeRange range = lanes.batch().step.tapes[tape];
    run_tape(all + range.first, all + range.end, registers, *this);
  }
};

// For a GPU, whose round may end at any instruction of the step's one tape.
template <class N>
class PausingStepMemory : public StepMemory<N> {
 public:
  static constexpr bool pauses = true;
  enum Saved : int { place_at, period_at, last_period_at, saved_count };

  // Takes the tape on by so many instructions. True if there is more to do.
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, bool begins, int count) {
    const Instruction* all = lanes.batch().problem.instructions;
    const TapeRange range = lanes.batch().step.tapes[0];
    if (begins) scratch[place_at] = scratch[period_at] = scratch[last_period_at] = 0;
    run_tape(all + range.first, all + range.end, scratch.from(saved_count),
             PausingStepMemory(lanes, scratch, count));
    return scratch.whole(place_at) >= 0;
  }

  EPISWEEP_INLINE void resume(const Instruction*& next, int& period, int& last_period) {
    first_ = next;
    next += saved_.whole(place_at);
    period = saved_.whole(period_at);
    last_period = saved_.whole(last_period_at);
    saved_[place_at] = -1;
  }
  EPISWEEP_INLINE bool pauses_at(const Instruction* next, int period, int last_period) {
    if (--left_ >= 0) return false;
    saved_[place_at] = static_cast<int>(next - first_);
    saved_[period_at] = period;
    saved_[last_period_at] = last_period;
    return true;
  }

 private:
  EPISWEEP_INLINE PausingStepMemory(const Lanes<N>& own, Scratch<N> scratch, int count)
      : StepMemory<N>{own, scratch.from(saved_count)}, saved_(scratch), left_(count) {}

  Scratch<N> saved_;
  int left_;
  const Instruction* first_ = nullptr;
};

}  // namespace episweep::kernels::common
