// Adding draws to a summary's tally on a CPU.
#pragma once

#include <algorithm>
#include <span>

#include "common/tallying.hpp"

namespace episweep {

namespace tally = kernels::tally;
using tally::Word;

struct PlainWords {
  Word* words;

  void add(int place, Word count) const { words[place] += count; }
  void raise(int place, Word key) const { words[place] = std::max(words[place], key); }
  PlainWords from(long long place) const { return {words + place}; }
};

// Inserts the extreme if it belongs in the list, which stays in falling order and keeps its length.
void offer_extreme(std::span<tally::Extreme> list, tally::Extreme offered);

// Tallies an outcome's values for the draws from `first_draw` on. They are whole Saltelli groups, and no more
// than tally::most_at_once.
void tally_outcome(const tally::Plan& plan, const tally::Quantity& quantity, std::span<const double> values,
                   Word first_draw, Word* words);

// Tallies a finished batch of no more draws than that. It may blank the batch's paths.
void tally_batch(const kernels::BatchView& batch, const tally::Plan& plan, Word first_draw, Word* words);

}  // namespace episweep
