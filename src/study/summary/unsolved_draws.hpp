// When unsolved draws rule out a sample's statistics. They are seldom a fair part of it, and are often the
// worst cases.
#pragma once

#include <cstdint>

#include "support/attributes.hpp"

namespace episweep {

// That is over 0.1% of those that are done.
inline bool has_too_many_unsolved(std::uint64_t solved, std::uint64_t unsolved) {
  return unsolved * 1000 > solved + unsolved;
}

// The attribute is 1 if the statistics are to be those of the solved draws, however few.
inline constexpr const char* drop_unsolved_attribute = "drop_unsolved";

// A summary that an earlier release began lacks the attribute, and always dropped them.
inline bool summary_drops_unsolved(const Attributes& attributes) {
  return attributes.number(drop_unsolved_attribute) != 0;
}

}  // namespace episweep
