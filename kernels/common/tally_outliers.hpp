// What a tally keeps of outliers, which are the values beyond a rule's outer edges. The first draws say
// nothing of their size, so neither part here has a unit. Both are plain counts in inner bins that the rule
// leaves unused, and so they merge as bins do.
#pragma once

#include "common/tally_layout.hpp"

namespace episweep::kernels::tally {

// Exact sums have every bit of any double and of its square. They are whole numbers of 2^-1074 and of its
// square, with a word for each digit of 24 bits. A word can add up 2^39 digits, so nothing is carried.
namespace exact {
inline constexpr int digit_bits = 24;
inline constexpr Word digit_mask = (Word{1} << digit_bits) - 1;
inline constexpr int least_exponent = -1074;
enum : int { count, sum, squares = sum + 90, end = squares + 178 };
}  // namespace exact

// A rule with exact sums has so many edges at most, and the sums lie in the bins of the others.
EPISWEEP_INLINE constexpr int edges_beside_exact_sums(bool is_path) {
  return resolution_for(is_path).edges() - (exact::end >> resolution_for(is_path).bin_bits) - 1;
}
// This counts from the start of a series.
EPISWEEP_INLINE constexpr int exact_sums_at(bool is_path) {
  return series::bins + resolution_for(is_path).tail_bins +
         (edges_beside_exact_sums(is_path) << resolution_for(is_path).bin_bits);
}
// The last edge needs no shift, so that word of a rule is 1 if it has exact sums.
EPISWEEP_INLINE constexpr int exact_flag_at(bool is_path) {
  return rule::edges + 2 * resolution_for(is_path).edges() - 1;
}
EPISWEEP_INLINE bool has_exact_sums(const Word* rule, bool is_path) {
  return rule[exact_flag_at(is_path)] != 0;
}

// The bits of a double without its sign, which are in the order of its size.
EPISWEEP_INLINE Word magnitude_of(double value) { return same_bits<Word>(value) & ~(Word{1} << 63U); }

// The size of a double, as the digits of an exact sum from the word `first` on.
struct Digits {
  int first;
  Array<Word, 4> values;
};

// A double is 11 bits of exponent above 52 of mantissa. The mantissa has a leading 1 that is not stored,
// unless the exponent is 0.
EPISWEEP_INLINE Digits digits_of(double value) {
  const Word bits = magnitude_of(value);
  const auto exponent = static_cast<unsigned>(bits >> 52U);
  const unsigned position = exponent == 0 ? 0 : exponent - 1;
  const Word mantissa = bits - (static_cast<Word>(position) << 52U);
  const unsigned shift = position % exact::digit_bits;
  const Word upper = mantissa >> (exact::digit_bits - shift);
  return {static_cast<int>(position / exact::digit_bits),
          {{mantissa << shift & exact::digit_mask, upper & exact::digit_mask,
            upper >> exact::digit_bits & exact::digit_mask, upper >> (2 * exact::digit_bits)}}};
}

template <class Sink>
EPISWEEP_INLINE void add_exactly(Sink sums, double value) {
  const Digits digits = digits_of(value);
  sums.add(exact::count, 1);
  EPISWEEP_UNROLL
  for (int i = 0; i < 4; ++i)
    sums.add(exact::sum + digits.first + i, value < 0 ? -digits.values[i] : digits.values[i]);
  // The square is a long multiplication, one column at a time.
  Word column = 0;
  EPISWEEP_UNROLL
  for (int place = 0; place < 7; ++place) {
    EPISWEEP_UNROLL
    for (int i = 0; i < 4; ++i) {
      if (i <= place && place - i < 4) column += digits.values[i] * digits.values[place - i];
    }
    sums.add(exact::squares + 2 * digits.first + place, column & exact::digit_mask);
    column >>= exact::digit_bits;
  }
}

// Nested bins are for an outcome whose first draws are all 0 or have no value. Each sign has levels of ever
// narrower bins, and a value is counted on every level, by ten bits of its magnitude. So a level's bins wrap
// around. A reader takes the finest level on which that has not mixed any of them.
namespace nested {
inline constexpr int levels = 14;
inline constexpr int bin_bits = 10;
inline constexpr int bins = 1 << bin_bits;

// The bits of a magnitude that lie below a level's ten.
EPISWEEP_INLINE constexpr int shift(int level) { return level == 0 ? 53 : 52 - 4 * level; }
// This counts from the start of a series. The levels follow the bin of the one edge.
EPISWEEP_INLINE constexpr int level_at(bool is_negative, int level) {
  return series::bins + resolution_for(false).tail_bins + 1 + ((is_negative ? levels : 0) + level) * bins;
}
}  // namespace nested

EPISWEEP_INLINE bool has_nested_bins(const Word* rule, bool is_path) {
  return !is_path && has_exact_sums(rule, is_path) && rule[rule::edges] == key_of(0) &&
         rule[rule::last_edge] == key_of(0);
}

template <class Sink>
EPISWEEP_INLINE void count_in_nested_bins(Sink words, double value, Word count) {
  for (int level = 0; level < nested::levels; ++level) {
    const Word bin = magnitude_of(value) >> nested::shift(level) & (nested::bins - 1);
    words.add(nested::level_at(value < 0, level) + static_cast<int>(bin), count);
  }
}

}  // namespace episweep::kernels::tally
