// A tally is what a summary keeps of some draws of one cell of the grid. It is all whole numbers, which merge
// exactly in any order: those of threads, blocks, batches, ranks and shards alike.
//
// A series is an outcome, or one period of a path. Its rule, which comes from the cell's first draws, says
// which bin a value is counted in and in what unit it is summed.
#pragma once

#include <cstring>

#include "numbers/portable.hpp"

namespace episweep::kernels::tally {

using Word = unsigned long long;

template <class To, class From>
EPISWEEP_INLINE To same_bits(From from) {
  To to;
  std::memcpy(&to, &from, sizeof(to));
  return to;
}

// A key is a double's bits with the sign bit set if it is positive, and with all bits flipped if it is
// negative. So keys are in the order of their numbers, and about in proportion to their logarithms.
EPISWEEP_INLINE Word key_of(double value) {
  const auto bits = same_bits<long long>(value + 0.0);  // -0 is 0
  return static_cast<Word>(bits) ^ (static_cast<Word>(bits >> 63) | Word{1} << 63U);
}
EPISWEEP_INLINE double value_of(Word key) {
  return same_bits<double>(key >> 63U != 0 ? key ^ Word{1} << 63U : ~key);
}

// Each edge begins so many bins: one for its own value, and then equal stretches of keys up to the next edge.
// Past the outer edges, the bins go by the distance's logarithm.
struct Resolution {
  int edge_bits;
  int bin_bits;
  int tail_bits;  // for each doubling of that distance
  int tail_bins;

  EPISWEEP_INLINE constexpr int edges() const { return 1 << edge_bits; }
  EPISWEEP_INLINE constexpr int inner_bins() const { return edges() << bin_bits; }
  EPISWEEP_INLINE constexpr int bins() const { return inner_bins() + 2 * tail_bins; }
};
EPISWEEP_INLINE constexpr Resolution resolution_for(bool is_path) {
  return is_path ? Resolution{6, 4, 1, 64} : Resolution{10, 5, 4, 2048};
}

// The words of a rule. After its edges come as many shifts, which turn a distance in keys into a bin.
namespace rule {
enum : int { centre, per_unit, first_tail, last_edge, edges };
}

// A sum is a whole number of 2^-40 of the unit, in words that each stand for 32 bits and have room to carry.
inline constexpr int sum_words = 36;
inline constexpr int fraction_bits = 40;

// The words of a series. After its bins, an outcome has its extremes and then its groups' sums.
namespace series {
enum : int {
  infinite,
  fractions,  // the values that are not whole, of an outcome
  lowest,     // the complement of the least key outside the edges,
  highest,    // and the greatest
  sum,
  squares = sum + sum_words,
  bins = squares + sum_words
};
}

// The words at the start of a tally.
namespace head {
enum : int { solved, reasons, doubts = reasons + 64, end = doubts + 32 };
}

// What a Saltelli group adds for each factor. In one more place are the sums that all factors share.
namespace term {
enum : int { change, first, total, first_squared, total_squared, first_by_spread, total_by_spread, count };
enum : int { groups, level, spread, spread_squared };
}  // namespace term

// A key, or for the lowest its complement, and the complement of the draw's index. So the greater of two is
// the more extreme, or else the earlier, and 0 is none.
struct Extreme {
  Word key = 0;
  Word draw = 0;

  EPISWEEP_INLINE bool operator<(const Extreme& other) const {
    return key != other.key ? key < other.key : draw < other.draw;
  }
};

// An outcome or a path.
struct Quantity {
  int source;  // its column, or its path
  int is_path;
  int is_single;  // as the cube stores it
  int series;
  long long rules_at;  // in words
  long long tally_at;
};

// The plan starts a batch's rules, and is followed by the quantities.
struct Plan {
  Word first_draw;
  int quantities;
  int extremes;
  int factors;  // of a Saltelli sample, and otherwise 0
  int unused = 0;

  EPISWEEP_INLINE const Quantity& quantity(int index) const {
    return reinterpret_cast<const Quantity*>(this + 1)[index];
  }
  EPISWEEP_INLINE int group() const { return factors == 0 ? 1 : factors + 2; }

  static EPISWEEP_INLINE int rule_size(bool is_path) {
    return rule::edges + 2 * resolution_for(is_path).edges();
  }
  // These count from the start of an outcome's series. Side 0 is the lowest.
  EPISWEEP_INLINE int extremes_at(int side) const {
    return series::bins + resolution_for(false).bins() + 2 * side * extremes;
  }
  EPISWEEP_INLINE int term_at(int factor, int which) const {
    return extremes_at(2) + (factor * term::count + which) * sum_words;
  }
  EPISWEEP_INLINE int series_size(bool is_path) const {
    return is_path ? series::bins + resolution_for(true).bins() : term_at(factors == 0 ? 0 : factors + 1, 0);
  }

  EPISWEEP_INLINE const Word* rule_of(const Quantity& tallied, int index) const {
    return reinterpret_cast<const Word*>(this) + tallied.rules_at +
           static_cast<long long>(index) * rule_size(tallied.is_path != 0);
  }
  EPISWEEP_INLINE long long series_at(const Quantity& tallied, int index) const {
    return tallied.tally_at + static_cast<long long>(index) * series_size(tallied.is_path != 0);
  }
};

}  // namespace episweep::kernels::tally
