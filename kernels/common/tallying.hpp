// What each draw adds to a tally. It depends on that draw and on the rule alone.
//
// A `Sink` is some words of a tally, and has add(place, count), raise(place, key) and from(place). The sums
// of small terms are returned instead, so that a caller adds them once for many draws.
#pragma once

#include <cmath>

#include "common/tally_outliers.hpp"
#include "stages/batch_view.hpp"

namespace episweep::kernels::tally {

// A caller may add up the small terms of this many draws: each is below 2^48, and their sum fits in 63 bits.
inline constexpr int most_at_once = 1 << 13;

// A sum is word[0] + 2^32 word[1] + 2^64 word[2] + ..., in units of 2^-40. Each word is a signed 64-bit
// number that gets at most 32 bits at a time, so nothing is carried. This adds amount = 2^32 high + low.
template <class Sink>
EPISWEEP_INLINE void add_whole(Sink sum, long long amount) {
  if (amount == 0) return;
  sum.add(0, static_cast<Word>(amount) & 0xFFFFFFFFU);
  sum.add(1, static_cast<Word>(amount >> 32));
}

// Returns round(2^40 term), for |term| < 2^11. The rounder is 1.5 * 2^12, so term + rounder lies between 2^12
// and 2^13, where a double's last bit is worth 2^-40. Its bits then exceed the rounder's by just that number.
inline constexpr double rounder = 0x1.8p12;
EPISWEEP_INLINE long long in_fixed_point(double term) {
  return same_bits<long long>(term + rounder) - same_bits<long long>(rounder);
}

// Returns a term below 256 in fixed point, for the caller to add. It adds a larger one to the sum itself.
//
// A double is [sign: 1 bit][E: 11 bits][F: 52 bits], and its size is (2^52 + F) 2^(E - 1075). In units of
// 2^-40 that is the mantissa, shifted left by E - 1075 + 40 = 32 w + r bits. So it spans three words:
//     word w: the low 32 bits of mantissa << r      word w + 1: the next 32      word w + 2: the rest
template <class Sink>
EPISWEEP_INLINE long long add_term(Sink sum, double term) {
  if (std::fabs(term) < 256) return in_fixed_point(term);
  if (std::fabs(term) < 0x1p20) return add_whole(sum, static_cast<long long>(term * 0x1p40)), 0;
  const Word bits = same_bits<Word>(term);
  const Word mantissa = (bits & ((Word{1} << 52U) - 1)) | Word{1} << 52U;
  const auto shift = static_cast<unsigned>(bits >> 52U & 0x7FFU) - 1075 + fraction_bits;
  const Word upper = mantissa >> (32 - shift % 32);
  const auto add = [&](unsigned word, Word piece) {
    sum.add(static_cast<int>(shift / 32 + word), term < 0 ? -piece : piece);
  };
  add(0, mantissa << shift % 32 & 0xFFFFFFFFU);
  add(1, upper & 0xFFFFFFFFU);
  add(2, upper >> 32U);
  return 0;
}

EPISWEEP_INLINE double in_units(const Word* rule, double value) {
  return (value - same_bits<double>(rule[rule::centre])) * same_bits<double>(rule[rule::per_unit]);
}

// Finds the last edge that is not above the key, by bisection. The key must lie between the outer edges.
template <bool IsPath>
struct EdgeSearch {
  EPISWEEP_INLINE Word operator()(const Word* edges, Word key) const {
    Word edge = 0;
    EPISWEEP_UNROLL_LANES
    for (int bit = resolution_for(IsPath).edge_bits - 1; bit >= 0; --bit)
      edge += static_cast<Word>(edges[edge + (Word{1} << bit)] <= key) << bit;
    return edge;
  }
};

// A series' bins are [lower tail][2^bin_bits for each edge][upper tail]. Among its edge's bins, a key is in
// number ceil((key - edge) / 2^shift), so the first holds only the edge itself.
template <bool IsPath, class Search = EdgeSearch<IsPath>>
EPISWEEP_INLINE int inner_bin(const Word* rule, Word key, const Search& search = {}) {
  constexpr Resolution fineness = resolution_for(IsPath);
  const Word* edges = rule + rule::edges;
  const Word edge = search(edges, key);
  const Word shift = edges[fineness.edges() + edge];
  const Word bin = (key - edges[edge] + ((Word{1} << shift) - 1)) >> shift;
  return fineness.tail_bins + static_cast<int>((edge << fineness.bin_bits) + bin);
}

// A tail's bins go by the top bits of the distance from the outer edge: its 11 bits of exponent, and the
// first `tail_bits` of its fraction. So each doubling has 2^tail_bits bins. The lower tail runs backwards.
template <bool IsPath>
EPISWEEP_INLINE int outer_bin(const Word* rule, double value, bool is_below) {
  constexpr Resolution fineness = resolution_for(IsPath);
  const double distance = std::fabs(value - value_of(rule[is_below ? rule::edges : rule::last_edge]));
  const long long place = (same_bits<long long>(distance) >> (52 - fineness.tail_bits)) -
                          static_cast<long long>(rule[rule::first_tail]);
  const int bin =
      place < 0 ? 0 : (place < fineness.tail_bins ? static_cast<int>(place) : fineness.tail_bins - 1);
  return is_below ? fineness.tail_bins - 1 - bin : fineness.tail_bins + fineness.inner_bins() + bin;
}

// Counts `count` draws with this finite value, which lies beyond the outer edges.
template <bool IsPath, class Sink>
EPISWEEP_INLINE void count_outliers(Sink words, const Word* rule, double value, Word count) {
  if (has_nested_bins(rule, IsPath)) return count_in_nested_bins(words, value, count);
  words.add(series::bins + outer_bin<IsPath>(rule, value, key_of(value) < rule[rule::edges]), count);
}

struct SmallSums {
  long long sum = 0;
  long long squares = 0;
  long long fractions = 0;
};

template <bool IsPath, class Sink>
EPISWEEP_LARGE_PASS SmallSums add_outlier(Sink words, const Word* rule, double value) {
  if (std::fabs(value) == infinity) words.add(series::infinite, 1);
  if (!(std::fabs(value) < infinity)) return {};
  const Word key = key_of(value);
  words.raise(series::lowest, ~key);
  words.raise(series::highest, key);
  count_outliers<IsPath>(words, rule, value, 1);
  if (has_exact_sums(rule, IsPath)) {
    add_exactly(words.from(exact_sums_at(IsPath)), value);
    return {};
  }
  const double size = in_units(rule, value);
  return {add_term(words.from(series::sum), size), add_term(words.from(series::squares), size * size)};
}

// NaN adds nothing, so it also stands for a draw that is not solved.
template <bool IsPath, class Sink>
EPISWEEP_INLINE void add_value(Sink words, const Word* rule, double value, SmallSums& sums) {
  if (!IsPath && std::fabs(value - std::floor(value)) > 0) ++sums.fractions;
  const Word key = key_of(value);
  // The keys are unsigned, so one below the first edge wraps around to a huge difference.
  if (key - rule[rule::edges] > rule[rule::last_edge] - rule[rule::edges]) [[unlikely]] {
    const SmallSums more = add_outlier<IsPath>(words, rule, value);
    sums.sum += more.sum;
    sums.squares += more.squares;
    return;
  }
  words.add(series::bins + inner_bin<IsPath>(rule, key), 1);
  const double size = in_units(rule, value);
  sums.sum += in_fixed_point(size);
  sums.squares += in_fixed_point(size * size);
}

template <class Sink>
EPISWEEP_INLINE void add_small_sums(Sink words, const SmallSums& sums) {
  add_whole(words.from(series::sum), sums.sum);
  add_whole(words.from(series::squares), sums.squares);
  if (sums.fractions != 0) words.add(series::fractions, static_cast<Word>(sums.fractions));
}

// Adds the terms of the estimators of Saltelli et al. (2010), and of their variances. A group is A, each AB,
// and then B, and counts only if all of its values are numbers.
template <class Sink, class ValueOf>
EPISWEEP_INLINE void add_group(Sink words, const Plan& plan, const Word* rule, int factor,
                               ValueOf value_in_row, Array<long long, term::count>& sums) {
  for (int row = 0; row < plan.group(); ++row) {
    if (!(std::fabs(value_in_row(row)) < infinity)) return;
  }
  const double a = in_units(rule, value_in_row(0));
  const double b = in_units(rule, value_in_row(plan.factors + 1));
  const double change = in_units(rule, value_in_row(factor + 1)) - a;
  const double spread = 0.5 * (a * a + b * b);
  const double first = b * change;
  const double total = 0.5 * change * change;
  const auto terms = factor == plan.factors
                         ? Array<double, term::count>{{1, 0.5 * (a + b), spread, spread * spread}}
                         : Array<double, term::count>{{change, first, total, first * first, total * total,
                                                       first * spread, total * spread}};
  EPISWEEP_UNROLL
  for (int which = 0; which < term::count; ++which)
    sums[which] += add_term(words.from(plan.term_at(factor, which)), terms[which]);
}

EPISWEEP_INLINE Extreme as_extreme(double value, int side, Word draw) {
  if (!(std::fabs(value) < infinity)) return {};
  return {side == 0 ? ~key_of(value) : key_of(value), ~draw};
}

// Counts draws that have the same status, reason and doubts. Pending draws are counted once they are done.
template <class Sink>
EPISWEEP_INLINE void add_verdict(Sink words, int status, int reason, unsigned doubts, Word count) {
  if (status == static_cast<int>(Status::pending)) return;
  words.add(status == static_cast<int>(Status::solved) ? head::solved : head::reasons + reason, count);
  for (int bit = 0; status == static_cast<int>(Status::solved) && doubts >> bit != 0; ++bit) {
    if ((doubts >> bit & 1U) != 0) words.add(head::doubts + bit, count);
  }
}

// Counts the scenarios from `first` up to `end`, a `step` apart, in runs that have the same verdict. A
// verdict has the status in bits 0 to 7, the reason in bits 8 to 15, and the doubts from bit 16 on.
template <class Sink>
EPISWEEP_INLINE void add_verdicts(Sink words, const BatchView& batch, int first, int step, int end) {
  const Column& doubts = batch.column(common_column::doubts);
  const auto verdict_of = [&](int scenario) {
    const int bits = doubts.storage == Storage::int8 ? batch.cells<signed char>(doubts)[scenario]
                                                     : batch.cells<int>(doubts)[scenario];
    return static_cast<Word>(bits) << 16U |
           static_cast<Word>(batch.flags(common_column::reason)[scenario]) << 8U |
           static_cast<Word>(batch.flags(common_column::status)[scenario]);
  };
  for (int scenario = first; scenario < end;) {
    const Word verdict = verdict_of(scenario);
    Word count = 0;
    for (; scenario < end && verdict_of(scenario) == verdict; scenario += step) ++count;
    add_verdict(words, static_cast<int>(verdict & 0xFFU), static_cast<int>(verdict >> 8U & 0xFFU),
                static_cast<unsigned>(verdict >> 16U), count);
  }
}

// Returns an outcome as the finished batch has it, which is NaN unless the scenario is solved.
EPISWEEP_INLINE double outcome_in(const BatchView& batch, const Quantity& quantity, int scenario) {
  if (!batch.is_solved(scenario)) return not_a_number;
  const Column& column = batch.column(quantity.source);
  return column.storage == Storage::float32 ? batch.cells<float>(column)[scenario]
                                            : batch.cells<double>(column)[scenario];
}

// A group is compared within one batch. So if the fallback must solve some of it, it gets all of it.
EPISWEEP_INLINE void keep_group_together(const BatchView& batch, int group) {
  signed char* statuses =
      batch.flags(common_column::status) + static_cast<std::ptrdiff_t>(group) * batch.problem.group;
  bool is_left = false;
  for (int row = 0; row < batch.problem.group; ++row) is_left = is_left || statuses[row] == 0;
  for (int row = 0; is_left && row < batch.problem.group; ++row) statuses[row] = 0;
}

}  // namespace episweep::kernels::tally
