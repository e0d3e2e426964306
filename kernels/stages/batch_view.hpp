// A batch of scenarios as the solvers see it: plain pointers, valid on the host or on a device.
//
// A batch has an array, called a column, for each input that varies and each output that is wanted, in the
// type that the cube stores. Whatever is the same for the whole sweep is in the problem's tables instead.
#pragma once

#include <cassert>
#include <cstddef>

#include "stages/fields.hpp"
#include "stages/step.hpp"

namespace episweep::kernels {

enum class Storage : signed char { none, float64, float32, int32, int8 };

EPISWEEP_INLINE constexpr int size_of(Storage storage) {
  if (storage == Storage::none || storage == Storage::int8) return storage == Storage::int8 ? 1 : 0;
  return storage == Storage::float64 ? 8 : 4;
}

// The first two travel between the host and a back end. The last never leaves the back end.
enum class Area : signed char { values, paths, work };

// What a batch does with one of a model's parameters, outcomes or paths.
struct Column {
  double fixed = not_a_number;  // its value where it has no storage
  double low = 0;               // the values allowed, if it is checked
  double high = 0;
  int offset = 0;  // within its area, in bytes for each scenario of the batch's capacity
  signed char reason = common_reason::parameter_out_of_range;  // for a value that is not allowed
  signed char status = static_cast<signed char>(Status::invalid);
  Storage storage = Storage::none;
  Area area = Area::work;
  bool given = false;      // by the sweep, rather than a default
  bool checked = false;    // against its range, for each scenario
  bool whole = false;      // and then for being a whole number
  bool preset = false;     // it starts as `fixed`,
  bool by_region = false;  // or else as its region's default
  bool outcome = false;    // it is NaN unless the scenario is solved
  bool chosen = false;     // it is given by a search, and is `fixed` until then
};

// For each direction in which derivatives are wanted, the model's columns are repeated, and so are its paths.
// Those hold the derivatives, and are called tangents.
struct ProblemShape {
  int column_count = 0;
  int path_count = 0;
  int plain_columns = 0;
  int plain_paths = 0;
  int directions = 0;
  int region_column = 0;
  int periods_column = 0;
  int longest_periods = 0;
  int path_length = 0;  // one more than that if paths include the end
  int first_time = 0;   // of a path
  int group = 1;        // so many scenarios in a row must be solved in one batch
  int given_path = -1;  // if a search gives the controls, the first's path. The others' follow it
  bool wants_paths = false;
  bool single_precision = false;
  double tolerance = 0;  // the error at which a scenario is solved; 0 leaves it to each solver
};

struct ProblemView : ProblemShape {
  const Column* columns;     // then one for each path
  const double* defaults;    // [region][plain column]
  const double* series;      // inputs that are sequences, such as a given policy, one after another
  const int* series_starts;  // by label, and then the end
  const Instruction* instructions;
  Program program = {};
};

struct BatchView {
  ProblemView problem;
  Array<std::byte*, 3> areas;
  int count;
  int capacity;
  // A device's neighbouring threads must write neighbouring cells, so there a path is [period][scenario]
  // until the batch is finished. Otherwise it is [scenario][period], as in the cube.
  bool paths_by_period;
  Step step = {};  // that is being taken

  EPISWEEP_INLINE const Column& column(int index) const {
    assert(index >= 0 && index < problem.column_count);
    return problem.columns[index];
  }
  EPISWEEP_INLINE const Column& path(int index) const {
    assert(index >= 0 && index < problem.path_count);
    return problem.columns[problem.column_count + index];
  }

  template <class T>
  EPISWEEP_INLINE T* cells(const Column& of) const {
    assert(size_of(of.storage) == sizeof(T));
    return reinterpret_cast<T*>(areas[static_cast<int>(of.area)] +
                                static_cast<std::ptrdiff_t>(of.offset) * capacity);
  }

  EPISWEEP_INLINE std::ptrdiff_t path_cell(int scenario, int period) const {
    assert(scenario >= 0 && scenario < count && period >= 0 && period < problem.path_length);
    return paths_by_period ? static_cast<std::ptrdiff_t>(period) * capacity + scenario
                           : static_cast<std::ptrdiff_t>(scenario) * problem.path_length + period;
  }

  // A work path only goes from one step to another. On a CPU it is [tile][period][scenario in the tile].
  static constexpr int work_tile = 8;
  EPISWEEP_INLINE std::ptrdiff_t work_cell(int scenario, int period) const {
    if (paths_by_period) return path_cell(scenario, period);
    return path_cell(scenario - scenario % work_tile, 0) + period * work_tile + scenario % work_tile;
  }

  // Returns a column of bytes: `status` or `reason`, which every batch has, or `doubts`.
  EPISWEEP_INLINE signed char* flags(int index) const { return cells<signed char>(column(index)); }

  EPISWEEP_INLINE int* stages() const { return cells<int>(column(common_column::stages)); }

  EPISWEEP_INLINE bool needs_stage(int scenario, int stage) const {
    return flags(common_column::status)[scenario] == 0 && (stages()[scenario] >> stage & 1) != 0;
  }

  EPISWEEP_INLINE bool is_solved(int scenario) const {
    return flags(common_column::status)[scenario] == static_cast<int>(Status::solved);
  }
  EPISWEEP_INLINE bool is_selected(int scenario, Selection selection) const {
    if (selection == Selection::asking) return needs_stage(scenario, step.stage);
    if (selection == Selection::too_short)
      return is_solved(scenario) && (stages()[scenario] >> longer_horizon_stage & 1) != 0;
    return selection == Selection::all || is_solved(scenario);
  }
  EPISWEEP_INLINE int periods(int scenario) const {
    const Column& periods = column(problem.periods_column);
    return static_cast<int>(periods.storage == Storage::none ? periods.fixed
                                                             : cells<double>(periods)[scenario]);
  }

  // Returns how many periods of a path have values. The rest are NaN.
  EPISWEEP_INLINE int solved_periods(int scenario) const {
    if (!is_solved(scenario)) return 0;
    return periods(scenario) + problem.path_length - problem.longest_periods;
  }
};

}  // namespace episweep::kernels
