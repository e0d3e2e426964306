// What the tapes of a problem's steps read and write.
#pragma once

#include "core/lanes.hpp"
#include "core/tape.hpp"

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

}  // namespace episweep::kernels::common
