// Choosing a series' bins and its unit from its first draws.
#pragma once

#include "tally/tally_plan.hpp"

namespace episweep {

// What is not finite is left out. The rule has tally::Plan::rule_size words.
void choose_rule(std::span<const double> values, bool is_path, Word* rule);

}  // namespace episweep
