// A series' rule is its bins, its centre and its unit. They are chosen from its first draws.
#pragma once

#include <bit>

#include "summary/tally_plan.hpp"

namespace episweep {

// Values that are not finite are left out. The rule has tally::Plan::rule_size words.
void choose_rule(std::span<const double> values, bool is_path, Word* rule);

// With a smaller unit than this, an ordinary value's square would be near to overflowing.
inline constexpr double tiny_unit = 0x1p-200;

inline double unit_of_rule(const Word* rule) {
  return 1 / std::bit_cast<double>(rule[tally::rule::per_unit]);
}

}  // namespace episweep
