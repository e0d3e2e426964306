#include "summary/merging.hpp"

#include <numeric>

#include "summary/series_reading.hpp"

namespace episweep {
namespace {

namespace series = tally::series;

void carry(Word* sum) {
  for (int word = 0; word + 1 < tally::sum_words; ++word) {
    sum[word + 1] += static_cast<Word>(static_cast<long long>(sum[word]) >> 32);
    sum[word] &= 0xFFFFFFFFU;
  }
}

void merge_series(const tally::Plan& plan, bool is_path, Word* into, const Word* other) {
  const auto add = [&](int first, int end) {
    for (int word = first; word < end; ++word) into[word] += other[word];
  };
  add(0, series::lowest);
  for (const int end : {series::lowest, series::highest}) into[end] = std::max(into[end], other[end]);
  add(series::sum, series::bins + tally::resolution_for(is_path).bins());
  carry(into + series::sum);
  carry(into + series::squares);
  if (is_path) return;
  for (const int side : {0, 1}) {
    const int at = plan.extremes_at(side);
    for (const tally::Extreme& extreme :
         std::span(reinterpret_cast<const tally::Extreme*>(other + at), plan.extremes))
      offer_extreme({reinterpret_cast<tally::Extreme*>(into + at), static_cast<std::size_t>(plan.extremes)},
                    extreme);
  }
  add(plan.term_at(0, 0), plan.series_size(false));
  for (int at = plan.term_at(0, 0); at < plan.series_size(false); at += tally::sum_words) carry(into + at);
}

template <bool IsPath>
void bin_again(const SeriesReading& old, const Word* rule, const PlainWords& words) {
  for (const SeriesReading::Bin& bin : old.bins()) {
    const double value = std::midpoint(bin.low, bin.high);
    const Word key = tally::key_of(value);
    if (key >= rule[tally::rule::edges] && key <= rule[tally::rule::last_edge]) {
      words.add(series::bins + tally::inner_bin<IsPath>(rule, key), bin.count);
      continue;
    }
    tally::count_outliers<IsPath>(words, rule, value, bin.count);
    words.raise(series::lowest, ~tally::key_of(bin.low));
    words.raise(series::highest, tally::key_of(bin.high));
  }
}

// Converts a series' tally from `old_rule` to `rule`. The Saltelli groups' sums hold only for the same centre
// and unit, and are otherwise dropped.
void restate_series(const tally::Plan& plan, bool is_path, const Word* old_rule, const Word* rule,
                    Word* words) {
  const Words before(words, words + plan.series_size(is_path));
  const SeriesReading old(old_rule, before.data(), is_path);
  const PlainWords restated{words};
  words[series::lowest] = words[series::highest] = 0;
  std::fill_n(words + series::bins, tally::resolution_for(is_path).bins(), 0);
  is_path ? bin_again<true>(old, rule, restated) : bin_again<false>(old, rule, restated);
  const bool was_exact = tally::has_exact_sums(old_rule, is_path);
  const bool stays_exact = was_exact && tally::has_exact_sums(rule, is_path);
  if (const int at = tally::exact_sums_at(is_path); stays_exact)
    std::copy_n(&before[at], tally::exact::end, words + at);
  const bool has_same_unit = std::equal(rule, rule + tally::rule::first_tail, old_rule);
  if (has_same_unit && stays_exact == was_exact) return;

  const Moments& moved = stays_exact ? old.rounded_moments() : old.moments();
  const long double per_unit = tally::same_bits<double>(rule[tally::rule::per_unit]);
  const long double mean = tally::in_units(rule, old.centre()) + moved.offset * per_unit;
  const long double squares = moved.squares * per_unit * per_unit + moved.count * mean * mean;
  std::fill(words + series::sum, words + series::bins, 0);
  for (const auto& [at, total] :
       {std::pair(series::sum, moved.count * mean), std::pair(series::squares, squares)})
    tally::add_whole(restated.from(at), tally::add_term(restated.from(at), static_cast<double>(total)));
  if (!is_path && !has_same_unit) std::fill(words + plan.term_at(0, 0), words + plan.series_size(false), 0);
}

template <class Visit>
void for_each_series(const tally::Plan& plan, Visit visit) {
  for (int quantity = 0; quantity < plan.quantities; ++quantity) {
    for (int index = 0; index < plan.quantity(quantity).series; ++index)
      visit(plan.quantity(quantity), index);
  }
}

}  // namespace

void merge_tallies(const tally::Plan& plan, std::span<Word> into, std::span<const Word> other) {
  for (int word = 0; word < tally::head::end; ++word) into[word] += other[word];
  for_each_series(plan, [&](const tally::Quantity& quantity, int index) {
    const long long at = plan.series_at(quantity, index);
    merge_series(plan, quantity.is_path != 0, &into[at], &other[at]);
  });
}

void merge_cells(CellTally& into, const CellTally& other) {
  const tally::Plan& plan = into.plan();
  Words words = other.words;
  for_each_series(plan, [&](const tally::Quantity& quantity, int index) {
    const Word* rule = plan.rule_of(quantity, index);
    const Word* old_rule = other.plan().rule_of(quantity, index);
    if (!std::equal(rule, rule + tally::Plan::rule_size(quantity.is_path != 0), old_rule))
      restate_series(plan, quantity.is_path != 0, old_rule, rule, &words[plan.series_at(quantity, index)]);
  });
  merge_tallies(plan, into.words, words);
}

}  // namespace episweep
