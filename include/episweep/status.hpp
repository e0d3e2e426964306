#pragma once

#include <array>

namespace episweep {

/// How far a scenario got. The values are those of a cube's `status`.
enum class Status : signed char { pending = 0, solved = 1, invalid = 2, not_converged = 3, infeasible = 4 };

/// By value, as a cube's `flag_meanings` lists them.
inline constexpr std::array<const char*, 5> status_names{"pending", "solved", "invalid", "not_converged",
                                                         "infeasible"};

}  // namespace episweep
