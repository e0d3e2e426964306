// What happens to every scenario before and after its model's stages, always in float64.
#pragma once

#include "stages/stage.hpp"

namespace episweep::kernels {

template <class N>
EPISWEEP_INLINE MaskOf<N> is_allowed(const N& value, const Column& column) {
  constexpr double rounder = 0x1.8p52;  // adding it drops a number's fraction
  const auto inside = (value >= column.low) && (value <= column.high);
  return column.whole ? inside && equal((value + rounder) - rounder, value) : inside;
}

// Starts from a batch that holds only what the design gave.
template <ModelSolver Solver, class N>
EPISWEEP_INLINE void prepare_scenarios(const BatchView& batch, const Lanes<N>& lanes) {
  for (int index = 0; index < batch.problem.column_count; ++index) {
    const Column& column = batch.column(index);
    if (column.preset) lanes.write(index, column.fixed);
    if (column.by_region) lanes.write(index, lanes.region_default(index));
    if (column.checked)
      lanes.conclude(!is_allowed(lanes.read(index), column), static_cast<Status>(column.status),
                     column.reason);
  }
  Solver::prepare(lanes);
}

template <class T>
EPISWEEP_INLINE void blank_cell(T& cell) {
  cell = static_cast<T>(not_a_number);
}

EPISWEEP_INLINE void blank_cell(const BatchView& batch, const Column& column, std::ptrdiff_t cell) {
  if (column.storage == Storage::float64) blank_cell(batch.cells<double>(column)[cell]);
  if (column.storage == Storage::float32) blank_cell(batch.cells<float>(column)[cell]);
}

EPISWEEP_INLINE void blank_outcomes_if_unsolved(const BatchView& batch, int scenario) {
  if (batch.is_solved(scenario)) return;
  const Column& doubts = batch.column(common_column::doubts);
  if (doubts.storage == Storage::int8) batch.cells<signed char>(doubts)[scenario] = 0;
  if (doubts.storage == Storage::int32) batch.cells<int>(doubts)[scenario] = 0;
  for (int index = 0; index < batch.problem.column_count; ++index) {
    if (batch.column(index).outcome) blank_cell(batch, batch.column(index), scenario);
  }
}

}  // namespace episweep::kernels
