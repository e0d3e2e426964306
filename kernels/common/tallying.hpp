// What each draw adds to a tally. It depends on that draw and on the rule alone.
//
// A `Sink` is some words of a tally, and has add(place, count), raise(place, key) and from(place). The sums
// of small terms are returned instead, so that a caller adds them once for many draws.
#pragma once

#include <cmath>

#include "common/tally_outliers.hpp"
#include "stages/batch_view.hpp"

namespace episweep::kernels::tally {

// A caller may add up the small terms of so many draws.
inline constexpr int most_at_once = 1 << 13;

template <class Sink>
EPISWEEP_INLINE void add_whole(Sink sum, long long amount) {
  if (amount == 0) return;
  sum.add(0, static_cast<Word>(amount) & 0xFFFFFFFFU);
  sum.add(1, static_cast<Word>(amount >> 32));
}

// For a term below 2^11. Adding the rounder leaves it in the low bits.
inline constexpr double rounder = 0x1.8p12;
EPISWEEP_INLINE long long in_fixed_point(double term) {
  return same_bits<long long>(term + rounder) - same_bits<long long>(rounder);
}

// Returns it if it is small.
template <class Sink>
EPISWEEP_INLINE long long add_term(Sink sum, double term) {
  if (std::fabs(term) < 256) return in_fixed_point(term);
  if (std::fabs(term) < 0x1p20) return add_whole(sum, static_cast<long long>(term * 0x1p40)), 0;
  const Word bits = same_bits<Word>(term);
  const Word mantissa = (bits & ((Word{1} << 52U) - 1)) | Word{1} << 52U;
  const auto exponent = static_cast<unsigned>(bits >> 52U & 0x7FFU) - 1075 + fraction_bits;
  const Word upper = mantissa >> (32 - exponent % 32);
  const auto add = [&](unsigned word, Word piece) {
    sum.add(static_cast<int>(exponent / 32 + word), term < 0 ? -piece : piece);
  };
  add(0, mantissa << exponent % 32 & 0xFFFFFFFFU);
  add(1, upper & 0xFFFFFFFFU);
  add(2, upper >> 32U);
  return 0;
}

EPISWEEP_INLINE double in_units(const Word* own, double value) {
  return (value - same_bits<double>(own[rule::centre])) * same_bits<double>(own[rule::per_unit]);
}

// The last edge that is not above a key between the outer edges.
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

template <bool IsPath, class Search = EdgeSearch<IsPath>>
EPISWEEP_INLINE int inner_bin(const Word* own, Word key, const Search& search = {}) {
  constexpr Resolution fineness = resolution_for(IsPath);
  const Word* edges = own + rule::edges;
  const Word edge = search(edges, key);
  const Word shift = edges[fineness.edges() + edge];
  const Word bin = (key - edges[edge] + ((Word{1} << shift) - 1)) >> shift;
  return fineness.tail_bins + static_cast<int>((edge << fineness.bin_bits) + bin);
}

template <bool IsPath>
EPISWEEP_INLINE int outer_bin(const Word* own, double value, bool is_below) {
  constexpr Resolution fineness = resolution_for(IsPath);
  const double distance = std::fabs(value - value_of(own[is_below ? rule::edges : rule::last_edge]));
  const long long place = (same_bits<long long>(distance) >> (52 - fineness.tail_bits)) -
                          static_cast<long long>(own[rule::first_tail]);
  const int bin =
      place < 0 ? 0 : (place < fineness.tail_bins ? static_cast<int>(place) : fineness.tail_bins - 1);
  return is_below ? fineness.tail_bins - 1 - bin : fineness.tail_bins + fineness.inner_bins() + bin;
}

// Counts so many draws with this finite value, which lies beyond the outer edges.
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
EPISWEEP_LARGE_PASS SmallSums add_outlier(Sink words, const Word* own, double value) {
  if (std::fabs(value) == infinity) words.add(series::infinite, 1);
  if (!(std::fabs(value) < infinity)) return {};
  const Word key = key_of(value);
  words.raise(series::lowest, ~key);
  words.raise(series::highest, key);
  count_outliers<IsPath>(words, own, value, 1);
  if (has_exact_sums(own, IsPath)) {
    add_exactly(words.from(exact_sums_at(IsPath)), value);
    return {};
  }
  const double size = in_units(own, value);
  return {add_term(words.from(series::sum), size), add_term(words.from(series::squares), size * size)};
}

// NaN adds nothing, so it also stands for a draw that is not solved.
template <bool IsPath, class Sink>
EPISWEEP_INLINE void add_value(Sink words, const Word* own, double value, SmallSums& sums) {
  if (!IsPath && std::fabs(value - std::floor(value)) > 0) ++sums.fractions;
  const Word key = key_of(value);
  if (key - own[rule::edges] > own[rule::last_edge] - own[rule::edges]) [[unlikely]] {
    const SmallSums more = add_outlier<IsPath>(words, own, value);
    sums.sum += more.sum;
    sums.squares += more.squares;
    return;
  }
  words.add(series::bins + inner_bin<IsPath>(own, key), 1);
  const double size = in_units(own, value);
  sums.sum += in_fixed_point(size);
  sums.squares += in_fixed_point(size * size);
}

template <class Sink>
EPISWEEP_INLINE void add_small_sums(Sink words, const SmallSums& sums) {
  add_whole(words.from(series::sum), sums.sum);
  add_whole(words.from(series::squares), sums.squares);
  if (sums.fractions != 0) words.add(series::fractions, static_cast<Word>(sums.fractions));
}

// For the estimators of Saltelli et al. (2010), and for their variances. A group is A, each AB, and then B,
// and counts only if all of its values are numbers.
template <class Sink, class ValueOf>
EPISWEEP_INLINE void add_group(Sink words, const Plan& plan, const Word* own, int factor,
                               ValueOf value_in_row, Array<long long, term::count>& sums) {
  for (int row = 0; row < plan.group(); ++row) {
    if (!(std::fabs(value_in_row(row)) < infinity)) return;
  }
  const double a = in_units(own, value_in_row(0));
  const double b = in_units(own, value_in_row(plan.factors + 1));
  const double change = in_units(own, value_in_row(factor + 1)) - a;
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

// So many draws with the same status, reason and doubts. Those that are pending come again.
template <class Sink>
EPISWEEP_INLINE void add_verdict(Sink words, int status, int reason, unsigned doubts, Word count) {
  if (status == static_cast<int>(Status::pending)) return;
  words.add(status == static_cast<int>(Status::solved) ? head::solved : head::reasons + reason, count);
  for (int bit = 0; status == static_cast<int>(Status::solved) && doubts >> bit != 0; ++bit) {
    if ((doubts >> bit & 1U) != 0) words.add(head::doubts + bit, count);
  }
}

// Of the scenarios from `first`, a `step` apart, and before `end`.
template <class Sink>
EPISWEEP_INLINE void add_verdicts(Sink words, const BatchView& batch, int first, int step, int end) {
  const Column& doubts = batch.column(common_column::doubts);
  const auto verdict_of = [&](int scenario) {
    const int own = doubts.storage == Storage::int8 ? batch.cells<signed char>(doubts)[scenario]
                                                    : batch.cells<int>(doubts)[scenario];
    return static_cast<Word>(own) << 16U |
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

// Once the batch is finished, when it is NaN unless the scenario is solved.
EPISWEEP_INLINE double outcome_in(const BatchView& batch, const Quantity& own, int scenario) {
  if (!batch.is_solved(scenario)) return not_a_number;
  const Column& column = batch.column(own.source);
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
