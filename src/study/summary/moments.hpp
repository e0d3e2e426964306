// The mean and the spread of a series, from its tally's sums.
#pragma once

#include "summary/tally_plan.hpp"

namespace episweep {

// Reads one of the sums in fixed point, in the rule's unit.
long double read_sum(const Word* words);

struct Moments {
  long double count = 0;
  long double offset = 0;   // the mean, less the rule's centre
  long double squares = 0;  // the sum of the squared distances from the mean
};

// `words` are those of a series. The first function covers the `count` values that were summed in the rule's
// unit, and the second the outliers that were summed exactly.
Moments read_rounded_moments(const Word* rule, const Word* words, std::uint64_t count);
Moments read_exact_moments(const Word* rule, const Word* words, bool is_path);

Moments join_moments(const Moments& a, const Moments& b);

}  // namespace episweep
