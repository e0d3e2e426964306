// Choosing a series' bins and its unit from its first draws.
#pragma once

#include "summary/tally_plan.hpp"

namespace episweep {

// What is not finite is left out. The rule has tally::Plan::rule_size words.
void choose_rule(std::span<const double> values, bool is_path, Word* rule);

// Makes an earlier release's rule fit for more draws, given its series' words so far. False if its sums may
// already be wrong, since its first draws had no spread, or a tiny or a huge one.
bool update_earlier_rule(Word* rule, const Word* words, bool is_path);

}  // namespace episweep
