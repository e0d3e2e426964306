// Too many unsolved draws rule out a sample's statistics. They are seldom a fair part of it, and are often
// the worst cases.
#pragma once

#include <cstdint>

namespace episweep {

// The limit is 0.1% of the draws that are done.
inline bool has_too_many_unsolved(std::uint64_t solved, std::uint64_t unsolved) {
  return unsolved * 1000 > solved + unsolved;
}

}  // namespace episweep
