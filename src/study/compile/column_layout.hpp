// Where a problem's columns lie in its batches.
#pragma once

#include "batch/problem.hpp"
#include "spec/declaration.hpp"

namespace episweep {

// A column or a path that the caller will read from each solved batch.
struct Wanted {
  static Wanted path(PathId path) { return {path, Storage::float64, true}; }

  int index;
  Storage storage = Storage::float64;
  bool is_path = false;
  bool is_summarised = false;  // and then it stays on the back end
};

// How a column travels between the host and a back end. Columns lie in a batch in this order.
enum class Traffic { given, given_and_returned, other };

inline kernels::Column given_column(Storage storage = Storage::float64) {
  return {.storage = storage, .area = kernels::Area::values, .given = true};
}

// Puts the column in that area, and gives it that storage unless it has some.
void keep(kernels::Column& column, kernels::Area area, Storage storage);

// Says where the wanted and the written columns are kept. Returns how each travels.
std::vector<Traffic> keep_wanted(Problem& problem, const std::vector<Wanted>& wanted,
                                 const std::vector<bool>& written);

Widths assign_offsets(std::vector<kernels::Column>& columns, const std::vector<Traffic>& traffic,
                      const kernels::ProblemShape& shape);

// Returns a number that no other problem has.
std::uint64_t new_identity();

}  // namespace episweep
