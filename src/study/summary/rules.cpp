#include "summary/rules.hpp"

#include <bit>
#include <cmath>
#include <queue>

namespace episweep {
namespace {

namespace rule = tally::rule;

// Returns the least shift that leaves every key before the next edge in one of an edge's bins.
Word shift_for(Word width, const tally::Resolution& fineness) {
  const Word bins = (Word{1} << fineness.bin_bits) - 1;
  const Word each = width <= 1 ? 1 : (width - 2) / bins + 1;
  return std::bit_width(each - 1);
}

// A gap runs from one edge to the next. Its ends are places among the sorted keys.
struct Gap {
  std::size_t first;
  std::size_t last;
  std::size_t fullest = 0;  // the most draws that one of its bins has
  std::size_t split = 0;

  bool operator<(const Gap& other) const {
    return std::tuple(fullest, last - first, first) <
           std::tuple(other.fullest, other.last - other.first, other.first);
  }
};

// A gap is to be split in the middle, or at a value that its fullest bin has twice, which then gets a bin to
// itself.
Gap weigh_gap(const Words& keys, std::size_t first, std::size_t last, const tally::Resolution& fineness) {
  const auto place_of = [&](auto found) { return static_cast<std::size_t>(found - keys.begin()); };
  Gap gap{place_of(std::ranges::upper_bound(keys, keys[first])) - 1,
          place_of(std::ranges::lower_bound(keys, keys[last]))};
  if (keys[first] == keys[last]) return {first, first};
  const Word shift = shift_for(keys[last] - keys[first], fineness);
  const auto bin_of = [&](std::size_t place) { return (keys[place] - keys[first] - 1) >> shift; };
  for (std::size_t start = gap.first + 1, end = start; start < gap.last; start = end) {
    while (end < gap.last && bin_of(end) == bin_of(start)) ++end;
    if (end - start <= gap.fullest) continue;
    gap.fullest = end - start;
    const std::size_t middle = (start + end) / 2;
    gap.split = keys[middle] == keys[middle - 1] ? middle : (gap.first + gap.last + 1) / 2;
  }
  return gap;
}

// Adds edges wherever a bin is fullest, so that skewed, clustered and repeated values all get fine bins.
Words choose_edges(Words keys, const tally::Resolution& fineness, int most) {
  std::vector<Word> edges{keys.front()};
  if (keys.back() != keys.front()) edges.push_back(keys.back());
  std::priority_queue<Gap> gaps;
  // Between huge values of both signs, rounding a distance up to a bin would overflow. So 0 is an edge too.
  std::size_t zero_at = 0;
  if (keys.back() - keys.front() > Word{7} << 61U) {
    const auto zero = keys.insert(std::ranges::lower_bound(keys, tally::key_of(0)), tally::key_of(0));
    zero_at = static_cast<std::size_t>(zero - keys.begin());
    edges.push_back(*zero);
    gaps.push(weigh_gap(keys, 0, zero_at, fineness));
  }
  gaps.push(weigh_gap(keys, zero_at, keys.size() - 1, fineness));
  while (std::ssize(edges) < most && gaps.top().fullest > 0) {
    const Gap gap = gaps.top();
    gaps.pop();
    edges.push_back(keys[gap.split]);
    gaps.push(weigh_gap(keys, gap.first, gap.split, fineness));
    gaps.push(weigh_gap(keys, gap.split, gap.last, fineness));
  }
  std::ranges::sort(edges);
  return edges;
}

// The unit is a power of two that no draw so far is further than from the centre. The centre is a round
// number, so that machines whose last digits differ nearly always choose the same.
void choose_unit(double lowest, double median, double highest, const tally::Resolution& fineness,
                 Word* words) {
  // Values this far apart are measured from 0, since their difference could overflow.
  constexpr double widest = 0x1p1021;
  const double reach = std::fmin(std::fmax(highest - median, median - lowest), widest);
  // With no spread so far, any that comes must not be lost in the rounding.
  const double size = reach > 0 ? 1.1 * reach : (median == 0 ? 0x1p-120 : 0x1p-52 * std::fabs(median));
  const double unit = std::ldexp(2.0, std::ilogb(std::fmax(size, 0x1p-1022)));
  const bool is_rounded = reach > 0 && std::fabs(median) < 0x1p50 * unit;
  const double centre =
      reach == widest ? 0 : (is_rounded ? std::round(median / unit * 8) * (unit / 8) : median);
  words[rule::centre] = std::bit_cast<Word>(centre + 0.0);
  words[rule::per_unit] = std::bit_cast<Word>(1 / unit);
  const double scale = reach > 0 ? unit : (median == 0 ? 1 : std::fabs(median));
  words[rule::first_tail] =
      (std::bit_cast<Word>(scale) >> (52U - fineness.tail_bits)) - fineness.tail_bins * 3 / 8;
}

}  // namespace

void choose_rule(std::span<const double> values, bool is_path, Word* words) {
  const tally::Resolution fineness = tally::resolution_for(is_path);
  Words keys;
  for (const double value : values) {
    if (std::isfinite(value)) keys.push_back(tally::key_of(value));
  }
  if (keys.empty()) keys.push_back(tally::key_of(0));
  std::ranges::sort(keys);
  choose_unit(tally::value_of(keys.front()), tally::value_of(keys[keys.size() / 2]),
              tally::value_of(keys.back()), fineness, words);
  // Exact sums take a quarter of a path's bins, so it has them only if its unit may be far too small.
  const bool sums_exactly = !is_path || keys.front() == keys.back() || unit_of_rule(words) < tiny_unit;
  const Words edges =
      choose_edges(keys, fineness, sums_exactly ? tally::edges_beside_exact_sums(is_path) : fineness.edges());
  words[rule::last_edge] = edges.back();
  for (std::size_t edge = 0; edge < static_cast<std::size_t>(fineness.edges()); ++edge) {
    words[rule::edges + edge] = edge < edges.size() ? edges[edge] : ~Word{0};
    words[rule::edges + fineness.edges() + edge] =
        edge + 1 < edges.size() ? shift_for(edges[edge + 1] - edges[edge], fineness) : 0;
  }
  words[tally::exact_flag_at(is_path)] = sums_exactly ? 1 : 0;
}

}  // namespace episweep
