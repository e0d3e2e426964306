// What the tapes of a problem's steps read and write.
#pragma once

#include "numbers/tape.hpp"
#include "stages/lanes.hpp"
#include "stages/scratch_state.hpp"

namespace episweep::kernels::common {

// The spaces that a tape's places are in. A cell is one of the step's scratch.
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
    // Before a scenario is prepared its horizon is unchecked, so a path is written whole.
    if (lanes.batch().step.kind == StepKind::derive) return problem.path_length;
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
  // Runs one of the step's tapes.
  EPISWEEP_INLINE void run(int tape, Scratch<N> registers) const {
    const Instruction* all = lanes.batch().problem.instructions;
    const TapeRange range = lanes.batch().step.tapes[tape];
    run_tape(all + range.first, all + range.end, registers, *this);
  }
};

// Where a paused tape goes on.
template <class N>
struct TapePosition {
  SharedCell<N> instruction;  // -1 once the tape has ended
  SharedCell<N> period;
  SharedCell<N> last_period;
};

// This memory is for a GPU, whose round may end at any instruction of the step's one tape.
template <class N>
class PausingStepMemory : public StepMemory<N> {
 public:
  static constexpr bool pauses = true;
  static constexpr int saved_count = cells_of<TapePosition>;

  // Runs up to `count` more instructions of the tape. Returns true if there is more to do.
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, bool begins, int count) {
    const Instruction* all = lanes.batch().problem.instructions;
    const TapeRange range = lanes.batch().step.tapes[0];
    for (int i = 0; begins && i < saved_count; ++i) scratch[i] = 0;
    run_tape(all + range.first, all + range.end, scratch.from(saved_count),
             PausingStepMemory(lanes, scratch, count));
    return state_in<TapePosition>(scratch).instruction >= 0;
  }

  EPISWEEP_INLINE void resume(const Instruction*& next, int& period, int& last_period) {
    first_ = next;
    next += saved_.instruction;
    period = saved_.period;
    last_period = saved_.last_period;
    saved_.instruction = -1;
  }
  EPISWEEP_INLINE bool pauses_at(const Instruction* next, int period, int last_period) {
    if (--left_ >= 0) return false;
    saved_.instruction = static_cast<int>(next - first_);
    saved_.period = period;
    saved_.last_period = last_period;
    return true;
  }

 private:
  EPISWEEP_INLINE PausingStepMemory(const Lanes<N>& scenarios, Scratch<N> scratch, int count)
      : StepMemory<N>{scenarios, scratch.from(saved_count)},
        saved_(state_in<TapePosition>(scratch)),
        left_(count) {}

  TapePosition<N>& saved_;
  int left_;
  const Instruction* first_ = nullptr;
};

}  // namespace episweep::kernels::common
