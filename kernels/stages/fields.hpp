// The columns and reasons that every model has.
//
// A model lists its own in MODEL/fields.hpp, once, as macros of the form X(name, what the host says of it).
// The solver takes only the names, as enumerators; spec/declare.hpp makes the declaration of the rest.
#pragma once

#include "episweep/status.hpp"

#define EPISWEEP_ENUMERATE(name, ...) name,

#define EPISWEEP_COMMON_REASONS(X)                                                       \
  X(none, "")                                                                            \
  X(parameter_out_of_range, "a drawn or derived value is outside its parameter's range") \
  X(no_convergence, "the solver ran out of steps")

namespace episweep::kernels {

namespace common_column {
enum : int {
  status,
  reason,  // why it is unsolved: an index into the model's reasons
  iterations,
  residual,
  doubts,   // bit k is set if the scenario is solved and the model's doubt k applies
  stages,   // bit k is set if the model's stage k is to run
  reused,   // 1 if the host has the scenario's results already, and the solver is to leave it
  periods,  // in a problem with a longer horizon than the sweep's, how many the scenario is solved for
  count
};
}  // namespace common_column

inline constexpr int most_doubts = 7;  // in a byte. With a user's own, they may take four

namespace common_reason {
enum : int { EPISWEEP_COMMON_REASONS(EPISWEEP_ENUMERATE) count };
}

}  // namespace episweep::kernels
