// A batch of scenarios as the solvers see it: plain pointers, valid on the host or on a device.
#pragma once

#include <cstddef>

#include "core/portable.hpp"

namespace episweep::kernels {

// The values are those stored in a cube's `status`.
enum class Status : signed char { pending = 0, solved = 1, invalid = 2, not_converged = 3, infeasible = 4 };

// A scenario is one row of doubles. Every model's row starts with these; its own columns follow.
namespace common_column {
enum : int {
  status,
  reason,  // why it is unsolved: an index into the model's reasons
  iterations,
  residual,
  stages,   // bit k is set if the model's stage k is to run
  periods,  // weeks or days; scenarios solved together have the same
  count
};
}  // namespace common_column

// Reasons that every model has; its own follow.
namespace common_reason {
enum : int { none, out_of_range, no_convergence, count };
}

inline constexpr int max_paths = 24;

// Which of a model's paths are wanted, and where each goes within a scenario's block of paths.
struct PathLayout {
  Array<int, max_paths> slot;  // -1 if not wanted
  int count;
  int length;
};

struct BatchView {
  double* rows;
  double* paths;         // [scenario][slot][period]
  const double* series;  // inputs that are sequences, such as a given policy; rows hold offsets into it
  int columns;
  PathLayout path_layout;
};

}  // namespace episweep::kernels
