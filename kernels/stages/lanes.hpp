// A solver's access to its scenarios' columns and paths.
#pragma once

#include "stages/batch_view.hpp"
#include "stages/scratch.hpp"

namespace episweep::kernels {

// The sum of these is a value of the column `doubts`.
template <class Mask>
EPISWEEP_INLINE auto doubt_if(const Mask& applies, int doubt) {
  return select(applies, 1 << doubt, 0);
}

// Up to N::lanes scenarios of a batch. Spare lanes repeat the last scenario and are never written.
template <class N>
class Lanes {
 public:
  using Mask = MaskOf<N>;
  using Scalar = typename N::Scalar;
  // How many periods are best written at once.
  static constexpr int path_stretch = N::lanes == 1 ? 1 : 8;

  // The scenarios are consecutive from `first`, unless `listed` names them.
  EPISWEEP_INLINE Lanes(const BatchView& batch, int first, int count, const int* listed = nullptr)
      : batch_(batch), listed_(listed), first_(first), count_(count) {
    assert(count > 0 && count <= N::lanes && scenario(0) >= 0 && scenario(count - 1) < batch.count);
  }

  // Returns as many of the scenarios from lane `first` as a smaller pack holds.
  template <class Smaller>
  EPISWEEP_INLINE Lanes<Smaller> from(int first) const {
    return {batch_, scenario(first), count_ - first < Smaller::lanes ? count_ - first : Smaller::lanes,
            listed_ == nullptr ? nullptr : listed_ + first};
  }

  EPISWEEP_INLINE int count() const { return N::lanes == 1 ? 1 : count_; }
  // Returns the horizon in weeks or days, which all lanes of a stage share.
  EPISWEEP_INLINE int periods() const { return batch_.periods(first_); }
  EPISWEEP_INLINE const BatchView& batch() const { return batch_; }
  EPISWEEP_INLINE int longest_periods() const { return batch_.problem.longest_periods; }
  // Returns whether the sweep gives the parameter, which is so for all of its scenarios or for none.
  EPISWEEP_INLINE bool is_given(int column) const { return batch_.column(column).given; }
  EPISWEEP_INLINE bool wants(int column) const { return batch_.column(column).storage != Storage::none; }
  EPISWEEP_INLINE bool wants_path(int path) const { return batch_.path(path).storage != Storage::none; }
  EPISWEEP_INLINE bool wants_paths() const { return batch_.problem.wants_paths; }
  EPISWEEP_INLINE bool wants_single_precision() const { return batch_.problem.single_precision; }
  EPISWEEP_INLINE double tolerance_or(double usual) const {
    return batch_.problem.tolerance > 0 ? batch_.problem.tolerance : usual;
  }

  EPISWEEP_INLINE int plain_columns() const { return batch_.problem.plain_columns; }
  // Derivatives: see ProblemShape. A parameter's tangent is given if the direction moves it directly.
  EPISWEEP_INLINE int directions() const { return batch_.problem.directions; }
  EPISWEEP_INLINE int tangent(int column, int direction) const {
    return column + (direction + 1) * plain_columns();
  }
  EPISWEEP_INLINE int tangent_path(int path, int direction) const {
    return path + (direction + 1) * batch_.problem.plain_paths;
  }

  EPISWEEP_INLINE N read(int column) const { return N::from(read_values(*this, column)); }
  // Does nothing if the column is not wanted.
  EPISWEEP_INLINE void write(int column, const N& value) const {
    write_values(*this, column, value.values());
  }

  // Writes a parameter for later stages. It must be declared as one that the solver completes.
  EPISWEEP_INLINE void complete(int column, const N& value) const {
    assert(wants(column));
    write(column, value);
  }

  // Completes a parameter with `value` unless it is given or has a default, and returns it.
  EPISWEEP_INLINE N derive(int column, const N& value) const {
    const N given = read(column);
    const N result = select(is_number(given), given, value);
    complete(column, result);
    return result;
  }

  EPISWEEP_PASS N region_default(int column) const {
    const ProblemView& problem = batch_.problem;
    const int* regions = batch_.cells<int>(batch_.column(problem.region_column));
    return gather([&](int scenario) {
      return problem
          .defaults[static_cast<std::ptrdiff_t>(regions[scenario]) * problem.plain_columns + column];
    });
  }

  // These two read the sequence that a text parameter stands for. Its entries are 0 past its end.
  EPISWEEP_PASS N series_length(int column) const {
    return gather(
        [&](int scenario) { return series_start(column, scenario)[1] - series_start(column, scenario)[0]; });
  }
  EPISWEEP_PASS N read_series(int column, int index) const {
    const auto entry_for = [&](int scenario) {
      const int* start = series_start(column, scenario);
      return start[0] + index < start[1] ? batch_.problem.series[start[0] + index] : 0;
    };
    const bool is_shared = N::lanes > 1 && batch_.column(column).storage == Storage::none;
    return is_shared ? N(entry_for(first_)) : gather(entry_for);
  }

  // Reads a path that an earlier stage left, in float64.
  EPISWEEP_PASS N read_path(int path, int period) const {
    const double* cells = batch_.cells<double>(batch_.path(path));
    if (fills_work_tiles()) return load_from_tiles(cells + batch_.work_cell(first_, period));
    return gather([&](int scenario) { return cells[batch_.work_cell(scenario, period)]; });
  }

  // Reads a path that a search gives, which is [scenario][period] on any back end.
  EPISWEEP_PASS N read_given_path(int path, int period) const {
    const double* cells = batch_.cells<double>(batch_.path(path)) + period;
    return gather([&](int scenario) {
      return cells[static_cast<std::ptrdiff_t>(scenario) * batch_.problem.path_length];
    });
  }

  // Reads any path that is wanted, wherever it is kept.
  EPISWEEP_INLINE N read_any_path(int path, int period) const {
    const Column& from = batch_.path(path);
    if (from.area == Area::work) return read_path(path, period);
    if (from.chosen) return read_given_path(path, period);
    return from.storage == Storage::float32 ? load_period<float>(from, period)
                                            : load_period<double>(from, period);
  }
  // These two move a whole path between stages, by take(period, value) and give(period), much faster.
  template <class Take>
  EPISWEEP_INLINE void read_whole_path(int path, Take take) const {
    const double* cells = batch_.cells<double>(batch_.path(path)) + batch_.work_cell(first_, 0);
    const bool tiled = fills_work_tiles();
    for (int t = 0, end = periods(); t < end; ++t, cells += BatchView::work_tile)
      take(t, tiled ? load_from_tiles(cells) : read_path(path, t));
  }
  template <class Give>
  EPISWEEP_INLINE void leave_whole_path(int path, Give give) const {
    if (!wants_path(path)) return;
    double* cells = batch_.cells<double>(batch_.path(path)) + batch_.work_cell(first_, 0);
    const bool tiled = fills_work_tiles();
    for (int t = 0, end = periods(); t < end; ++t, cells += BatchView::work_tile) {
      const Values values = give(t).values();
      if (tiled) {
        store_in_tiles(cells, values);
      } else {
        write_period(*this, path, t, values);
      }
    }
  }

  // Writes give(period) to every period of any path that is wanted.
  template <class Give>
  EPISWEEP_INLINE void write_whole_path(int path, Give give) const {
    if (batch_.path(path).area == Area::work) return leave_whole_path(path, give);
    for (int t = 0, end = periods(); t < end; ++t) write_period(*this, path, t, give(t).values());
  }

  EPISWEEP_INLINE void write_path(int path, int period, const N& value) const {
    if (wants_path(path)) write_period(*this, path, period, value.values());
  }

  // Writes `count` periods from `first`. A CPU then fills each scenario's cache lines one by one.
  EPISWEEP_INLINE void write_stretch(int path, int first, int count, const N* values) const {
    if constexpr (N::lanes == 1) {
      for (int i = 0; i < count; ++i) write_path(path, first + i, values[i]);
    } else {
      if (wants_path(path)) write_whole_stretch(path, first, count, values);
    }
  }

  // Writes each lane's value at that lane's period. A negative period is skipped.
  EPISWEEP_INLINE void scatter_path(int path, const N& period, const N& value) const {
    if (wants_path(path)) write_periods(*this, path, period.values(), value.values());
  }

  // Sends the lanes in `mask` through a stage that comes after the present one.
  EPISWEEP_INLINE void request_stage(const Mask& mask, int stage) const {
    if (any(mask)) add_stage(*this, indicator(mask).values(), stage);
  }

  // Gives the lanes in `mask` their status, unless they have one: the first verdict stands.
  EPISWEEP_INLINE void conclude(const Mask& mask, Status status, int reason = common_reason::none) const {
    if (any(mask)) set_status(*this, indicator(mask).values(), status, reason);
  }

  // Takes back the verdict that these lanes did not converge, so that the host solves them again.
  EPISWEEP_INLINE void leave_to_host(const Mask& mask) const {
    const Mask has_failed = equal(read(common_column::status), static_cast<int>(Status::not_converged));
    if (!any(mask && has_failed)) return;
    for (int column = common_column::status; column <= common_column::reason; ++column)
      write(column, select(mask && has_failed, 0, read(column)));
  }

  EPISWEEP_INLINE void conclude_iteration(const Mask& converged, const N& iterations,
                                          const N& residual) const {
    write(common_column::iterations, iterations);
    write(common_column::residual, residual);
    conclude(converged, Status::solved);
    conclude(!converged, Status::not_converged, common_reason::no_convergence);
  }

 private:
  using Values = typename N::Values;

  EPISWEEP_INLINE int scenario(int lane) const {
    if constexpr (N::lanes == 1) return first_;
    const int filled = lane < count_ ? lane : count_ - 1;
    return listed_ == nullptr ? first_ + filled : listed_[filled];
  }

  // If the scenarios are consecutive and fill the pack, loops over lanes become a few vector instructions.
  EPISWEEP_INLINE bool is_whole_stretch() const { return listed_ == nullptr && count() == N::lanes; }

  EPISWEEP_INLINE bool fills_work_tiles() const {
    return N::lanes > 1 && is_whole_stretch() && first_ % N::lanes == 0;
  }
  EPISWEEP_INLINE std::ptrdiff_t work_offset(int lane) const {
    constexpr int tile = BatchView::work_tile;
    return static_cast<std::ptrdiff_t>(lane / tile) * tile * batch_.problem.path_length + lane % tile;
  }
  EPISWEEP_INLINE N load_from_tiles(const double* cells) const {
    Values values;
    EPISWEEP_UNROLL
    for (int lane = 0; lane < N::lanes; ++lane) values[lane] = static_cast<Scalar>(cells[work_offset(lane)]);
    return N::from(values);
  }
  EPISWEEP_INLINE void store_in_tiles(double* cells, const Values& values) const {
    constexpr int run = N::lanes < BatchView::work_tile ? N::lanes : BatchView::work_tile;
    for (int first = 0; first < N::lanes; first += run) {
      double* tile = cells + work_offset(first);
      for (int lane = 0; lane < run; ++lane) tile[lane] = values[first + lane];
    }
  }

  template <class ValueOf>
  EPISWEEP_INLINE N gather(ValueOf value_of) const {
    Values values;
    for (int lane = 0; lane < N::lanes; ++lane) values[lane] = static_cast<Scalar>(value_of(scenario(lane)));
    return N::from(values);
  }

  // A solver calls these from dozens of places. They take everything by value, so that a call on a device
  // puts nothing in local memory.

  static EPISWEEP_LARGE_PASS Values read_values(Lanes lanes, int column) {
    const Column& from = lanes.batch_.column(column);
    if (from.storage == Storage::none) return N(from.fixed).values();
    if (from.storage == Storage::float64) return lanes.load<double>(from);
    if (from.storage == Storage::float32) return lanes.load<float>(from);
    return from.storage == Storage::int32 ? lanes.load<int>(from) : lanes.load<signed char>(from);
  }

  static EPISWEEP_LARGE_PASS void write_values(Lanes lanes, int column, Values values) {
    const Column& to = lanes.batch_.column(column);
    if (to.storage == Storage::float64) lanes.store<double>(to, values);
    if (to.storage == Storage::float32) lanes.store<float>(to, values);
    if (to.storage == Storage::int32) lanes.store<int>(to, values);
    if (to.storage == Storage::int8) lanes.store<signed char>(to, values);
  }

  static EPISWEEP_LARGE_PASS void write_period(Lanes lanes, int path, int period, Values values) {
    const Column& to = lanes.batch_.path(path);
    if (to.area == Area::work && lanes.fills_work_tiles())
      return lanes.store_in_tiles(
          lanes.batch_.template cells<double>(to) + lanes.batch_.work_cell(lanes.first_, period), values);
    if (N::lanes > 1 && lanes.is_whole_stretch() && to.area == Area::paths &&
        to.storage == Storage::float64) {
      double* cell = lanes.batch_.template cells<double>(to) + lanes.batch_.path_cell(lanes.first_, period);
      const std::ptrdiff_t length = lanes.batch_.problem.path_length;
      EPISWEEP_UNROLL
      for (int lane = 0; lane < N::lanes; ++lane) cell[lane * length] = values[lane];
      return;
    }
    for (int lane = 0; lane < lanes.count(); ++lane) lanes.put_on_path(to, lane, period, values[lane]);
  }

  EPISWEEP_PASS void write_whole_stretch(int path, int first, int count, const N* values) const {
    const Column& to = batch_.path(path);
    if (to.area == Area::work && fills_work_tiles()) {
      double* cells = batch_.cells<double>(to) + batch_.work_cell(first_, first);
      for (int i = 0; i < count; ++i, cells += BatchView::work_tile)
        store_in_tiles(cells, values[i].values());
      return;
    }
    if (to.area == Area::work || to.storage != Storage::float64 || count != path_stretch) {
      for (int i = 0; i < count; ++i) write_period(*this, path, first + i, values[i].values());
      return;
    }
    Array<Values, path_stretch> by_period;
    for (int i = 0; i < path_stretch; ++i) by_period[i] = values[i].values();
    for (int lane = 0; lane < count_; ++lane) {
      double* cells = batch_.cells<double>(to) + batch_.path_cell(scenario(lane), first);
      __builtin_prefetch(cells + 2 * path_stretch, 1);
      EPISWEEP_UNROLL
      for (int i = 0; i < path_stretch; ++i) cells[i] = by_period[i][lane];
    }
  }

  static EPISWEEP_LARGE_PASS void write_periods(Lanes lanes, int path, Values periods, Values values) {
    for (int lane = 0; lane < lanes.count(); ++lane) {
      if (periods[lane] >= 0)
        lanes.put_on_path(lanes.batch_.path(path), lane, static_cast<int>(periods[lane]), values[lane]);
    }
  }

  static EPISWEEP_LARGE_PASS void add_stage(Lanes lanes, Values chosen, int stage) {
    int* stages = lanes.batch_.stages();
    for (int lane = 0; lane < lanes.count(); ++lane) {
      if (chosen[lane] > 0) stages[lanes.scenario(lane)] |= 1 << stage;
    }
  }

  static EPISWEEP_LARGE_PASS void set_status(Lanes lanes, Values chosen, Status status, int reason) {
    signed char* statuses = lanes.batch_.flags(common_column::status);
    signed char* reasons = lanes.batch_.flags(common_column::reason);
    for (int lane = 0; lane < lanes.count(); ++lane) {
      const int index = lanes.scenario(lane);
      if (!(chosen[lane] > 0) || statuses[index] != 0) continue;
      statuses[index] = static_cast<signed char>(status);
      reasons[index] = static_cast<signed char>(reason);
    }
  }

  template <class T>
  EPISWEEP_INLINE Values load(const Column& from) const {
    const T* cells = batch_.cells<T>(from);
    if (!is_whole_stretch()) return gather([cells](int scenario) { return cells[scenario]; }).values();
    Values values;
    cells += first_;
    for (int lane = 0; lane < N::lanes; ++lane) values[lane] = static_cast<Scalar>(cells[lane]);
    return values;
  }

  template <class T>
  EPISWEEP_INLINE N load_period(const Column& from, int period) const {
    const T* cells = batch_.cells<T>(from);
    if (N::lanes == 1 || !is_whole_stretch())
      return gather([&](int scenario) { return cells[batch_.path_cell(scenario, period)]; });
    // Unrolled, the registers are filled directly, and do not wait for their lanes to pass through memory.
    cells += batch_.path_cell(first_, period);
    const std::ptrdiff_t length = batch_.problem.path_length;
    Values values;
    EPISWEEP_UNROLL_LANES
    for (int lane = 0; lane < N::lanes; ++lane) values[lane] = static_cast<Scalar>(cells[lane * length]);
    return N::from(values);
  }
  template <class T>
  EPISWEEP_INLINE void store(const Column& to, const Values& values) const {
    T* cells = batch_.cells<T>(to);
    if (is_whole_stretch()) {
      cells += first_;
      for (int lane = 0; lane < N::lanes; ++lane) cells[lane] = static_cast<T>(values[lane]);
    } else {
      for (int lane = 0; lane < count(); ++lane) cells[scenario(lane)] = static_cast<T>(values[lane]);
    }
  }

  EPISWEEP_INLINE void put_on_path(const Column& to, int lane, int period, Scalar value) const {
    const std::ptrdiff_t cell = to.area == Area::work ? batch_.work_cell(scenario(lane), period)
                                                      : batch_.path_cell(scenario(lane), period);
    if (to.storage == Storage::float32) {
      batch_.cells<float>(to)[cell] = static_cast<float>(value);
    } else {
      batch_.cells<double>(to)[cell] = Primitives<Scalar>::widen(value);
    }
  }

  EPISWEEP_INLINE const int* series_start(int column, int scenario) const {
    const Column& labels = batch_.column(column);
    return batch_.problem.series_starts + (labels.storage == Storage::none
                                               ? static_cast<int>(labels.fixed)
                                               : batch_.cells<int>(labels)[scenario]);
  }

  const BatchView& batch_;
  const int* listed_;
  int first_;
  int count_;
};

}  // namespace episweep::kernels
