// The solver of kernels/perfect_foresight for any model at all, which it reads from the problem's program.
#pragma once

#include "interpreted/tables.hpp"
#include "linear/planned_elimination.hpp"
#include "numbers/tape.hpp"
#include "perfect_foresight/stages.hpp"
#include "planner/stage.hpp"

namespace episweep::kernels::interpreted {

template <class N>
struct PeriodMemory {
  static constexpr bool holds_equations = true;

  Scratch<N> header;
  int row;  // these two count from the header
  int rule;

  static EPISWEEP_INLINE int periods() { return 0; }
  EPISWEEP_INLINE N& at(Place place) const {
    return header[place.index + (place.space == in_row ? row : (place.space == in_rule ? rule : 0))];
  }
  EPISWEEP_INLINE N load(Place place, int /*period*/) const { return at(place); }
  EPISWEEP_INLINE void store(Place place, const N& value) const { at(place) = value; }
};

class Equations {
 public:
  EPISWEEP_INLINE explicit Equations(Program program) : program_(program) {}

  EPISWEEP_INLINE const perfect_foresight::Shape& shape() const { return model().shape; }
  EPISWEEP_INLINE perfect_foresight::Block block(int index) const {
    return reinterpret_cast<const perfect_foresight::Block*>(program_.tables + model().blocks_at)[index];
  }
  EPISWEEP_INLINE int place_of(int path) const { return program_.tables[model().places_at + path]; }

  template <class N>
  EPISWEEP_INLINE void run(perfect_foresight::Routine routine, int block,
                           const perfect_foresight::Stretch<N>& stretch) const {
    const auto offset = [&](Scratch<N> part) {
      return static_cast<int>((part.tile - stretch.header.tile) / Scratch<N>::stride);
    };
    run_periods(*this,
                block * static_cast<int>(perfect_foresight::Routine::count) + static_cast<int>(routine),
                PeriodMemory<N>{stretch.header, offset(stretch.row), offset(stretch.rule)}, stretch.count,
                stretch.direction);
  }

 private:
  EPISWEEP_INLINE const ModelTable& model() const {
    return *reinterpret_cast<const ModelTable*>(program_.tables);
  }

  template <class N>
  static EPISWEEP_LARGE_PASS void clear(PlannedElimination<N> system) {
    system.clear();
  }
  template <class N>
  static EPISWEEP_LARGE_PASS void solve(PlannedElimination<N> system) {
    system.solve();
  }

  template <class N>
  static EPISWEEP_LARGE_PASS void run_periods(Equations self, int routine, PeriodMemory<N> memory, int count,
                                              int direction) {
    const auto [tables, tape] = self.program_;
    const RoutineTable table =
        reinterpret_cast<const RoutineTable*>(tables + self.model().routines_at)[routine];
    for (; count > 0 && table.after.first < table.after.end; --count) {
      if (table.system_at != 0) {
        const PlannedElimination<N> system(tables, table.system_at, memory.header);
        clear(system);
        run_tape(tape + table.before.first, tape + table.before.end, memory.header, memory);
        solve(system);
      }
      run_tape(tape + table.after.first, tape + table.after.end, memory.header, memory);
      memory.row += direction * self.shape().row_size();
      memory.rule += direction * self.shape().rule_size();
    }
  }

  Program program_;
};

// This one stage serves as each of a model's stages.
struct AnyStage {
  static constexpr bool needs_double = true;
  static constexpr int interleave = 2;

  template <class N>
  static EPISWEEP_INLINE int scratch_size(int cells) {
    return cells;
  }

  template <class N>
  static EPISWEEP_INLINE bool advance(const Lanes<N>& lanes, Scratch<N> scratch, Round round) {
    Equations equations(lanes.batch().problem.program);
    if (equations.shape().plans()) return plan(lanes, scratch, round);
    return perfect_foresight::advance_solution(equations, lanes, scratch, round,
                                               lanes.batch().step.stage == 0);
  }

 private:
  // If this were inlined beside advance_solution, the two would overfill a card's registers.
  template <class N>
  static EPISWEEP_LARGE_PASS bool plan(Lanes<N> lanes, Scratch<N> scratch, Round round) {
    Equations equations(lanes.batch().problem.program);
    return planner::advance_plan(equations, lanes, scratch, round);
  }
};

// More lanes share the cost of reading each instruction, but a large system's would not stay in the cache.
struct AnyWideStage : AnyStage {
  using OnCard = AnyStage;
  static constexpr int interleave = 8;
};

struct Solver {
  using Stages = StageList<AnyStage, AnyWideStage>;

  // The common solver prepares its scenarios.
  template <class N>
  static EPISWEEP_INLINE void prepare(const Lanes<N>& /*lanes*/) {}
};

}  // namespace episweep::kernels::interpreted
