#include "backend/cpu_tally.hpp"

#include <array>
#include <bit>
#include <vector>

namespace episweep {
namespace {

// Looks a path's edge up by the key's leading digits, and searches only where those leave many.
class GuidedSearch {
 public:
  explicit GuidedSearch(const Word* rule) : first_(rule[tally::rule::edges]) {
    const Word last = rule[tally::rule::last_edge];
    shift_ = std::max(0, static_cast<int>(std::bit_width(last - first_)) - guide_bits);
    const Word* edges = rule + tally::rule::edges;
    std::size_t begun = 0;  // the places before this have their entry
    int edge = 0;
    for (; edge + 1 < tally::resolution_for(true).edges() && edges[edge + 1] <= last; ++edge) {
      const std::size_t place = (edges[edge + 1] - first_) >> shift_;
      if (place < begun) guide_[place] = crowded;
      for (; begun <= place; ++begun) guide_[begun] = static_cast<std::uint8_t>(edge);
    }
    if (begun == 0) guide_[0] = 0;
  }

  Word operator()(const Word* edges, Word key) const {
    const Word edge = guide_[(key - first_) >> shift_];
    if (edge == crowded) [[unlikely]]
      return tally::EdgeSearch<true>()(edges, key);
    return edge + static_cast<Word>(edges[edge + 1] <= key);
  }

 private:
  static constexpr int guide_bits = 11;
  static constexpr std::uint8_t crowded = 255;

  Word first_;
  int shift_;
  std::array<std::uint8_t, 1U << guide_bits> guide_;  // NOLINT(*-member-init): only what is set is read
};

constexpr int tile = kernels::BatchView::work_tile;
constexpr int run_length = 4 * tile;

// Does add_value for `run_length` draws of a period, in loops that vectorise or whose loads wait for no
// store. Unless all lie between the outer edges, it adds nothing and returns false.
template <class Stored>
[[gnu::always_inline]] inline bool add_run(const double* values, std::ptrdiff_t tile_cells, const Word* rule,
                                           const GuidedSearch& search, Word* bins, tally::SmallSums& sums) {
  std::array<double, run_length> rounded;  // NOLINT(*-member-init)
  for (int first = 0; first < run_length; first += tile, values += tile_cells) {
    __builtin_prefetch(values + 2 * run_length / tile * tile_cells);
    for (int lane = 0; lane < tile; ++lane) rounded[first + lane] = static_cast<Stored>(values[lane]);
  }
  std::array<Word, run_length> keys;  // NOLINT(*-member-init)
  const double low = tally::value_of(rule[tally::rule::edges]);
  const double high = tally::value_of(rule[tally::rule::last_edge]);
  Word inside = 0;
  Word sum = 0;
  Word squares = 0;
  // Adding `rounder` leaves a value's fixed-point form in the low bits of the double. So the bits are summed
  // as integers, and those of the rounders are subtracted afterwards.
#pragma GCC unroll 1
  for (int i = 0; i < run_length; ++i) {
    keys[i] = tally::key_of(rounded[i]);
    inside += static_cast<Word>(rounded[i] >= low) & static_cast<Word>(rounded[i] <= high);
    const double size = tally::in_units(rule, rounded[i]);
    sum += tally::same_bits<Word>(size + tally::rounder);
    squares += tally::same_bits<Word>(size * size + tally::rounder);
  }
  if (inside != run_length) return false;
  sums.sum += static_cast<long long>(sum - run_length * tally::same_bits<Word>(tally::rounder));
  sums.squares += static_cast<long long>(squares - run_length * tally::same_bits<Word>(tally::rounder));
#pragma GCC unroll 8
  for (Word& key : keys) key = tally::inner_bin<true>(rule, key, search);
#pragma GCC unroll 8
  for (const Word bin : keys) ++bins[bin];
  return true;
}

template <class Stored>
[[gnu::always_inline]] inline void tally_period(const double* values, int count, std::ptrdiff_t tile_cells,
                                                const Word* rule, const PlainWords& series) {
  constexpr int series_words = tally::series::bins + tally::resolution_for(true).bins();
  const GuidedSearch search(rule);
  tally::SmallSums sums;
  for (int first = 0; first < count; first += run_length, values += run_length / tile * tile_cells) {
    // Meanwhile the next period's bins come into the cache.
    __builtin_prefetch(series.words + series_words + first / 4, 1);
    if (first + run_length <= count &&
        add_run<Stored>(values, tile_cells, rule, search, series.words + tally::series::bins, sums))
      continue;
    for (int i = 0; i < std::min(run_length, count - first); ++i)
      tally::add_value<true>(series, rule, static_cast<Stored>(values[i / tile * tile_cells + i % tile]),
                             sums);
  }
  tally::add_small_sums(series, sums);
}

// A path is tallied a period at a time, so that the period's rule and bins stay in the nearest cache.
#if defined(__x86_64__) && !defined(__SANITIZE_THREAD__)
[[gnu::target_clones("avx2", "default")]]
#endif
void tally_path(const kernels::BatchView& batch, const tally::Plan& plan, const tally::Quantity& quantity,
                Word* words) {
  auto* cells = batch.cells<double>(batch.path(quantity.source));
  for (int scenario = 0; scenario < batch.count; ++scenario) {
    for (int period = batch.solved_periods(scenario); period < quantity.series; ++period)
      cells[batch.work_cell(scenario, period)] = kernels::not_a_number;
  }
  const std::ptrdiff_t tile_cells = static_cast<std::ptrdiff_t>(tile) * batch.problem.path_length;
  for (int period = 0; period < quantity.series; ++period) {
    const PlainWords series{words + plan.series_at(quantity, period)};
    const double* values = cells + batch.work_cell(0, period);
    if (quantity.is_single != 0) {
      tally_period<float>(values, batch.count, tile_cells, plan.rule_of(quantity, period), series);
    } else {
      tally_period<double>(values, batch.count, tile_cells, plan.rule_of(quantity, period), series);
    }
  }
}

}  // namespace

void offer_extreme(std::span<tally::Extreme> list, tally::Extreme offered) {
  if (list.empty() || !(list.back() < offered)) return;
  const auto place =
      std::ranges::find_if(list, [&](const tally::Extreme& listed) { return listed < offered; });
  std::shift_right(place, list.end(), 1);
  *place = offered;
}

void tally_outcome(const tally::Plan& plan, const tally::Quantity& quantity, std::span<const double> values,
                   Word first_draw, Word* words) {
  const PlainWords series{words + quantity.tally_at};
  const Word* rule = plan.rule_of(quantity, 0);
  tally::SmallSums sums;
  for (const double value : values) tally::add_value<false>(series, rule, value, sums);
  tally::add_small_sums(series, sums);
  for (const int side : {0, 1}) {
    const std::span list(reinterpret_cast<tally::Extreme*>(series.words + plan.extremes_at(side)),
                         plan.extremes);
    for (std::size_t i = 0; i < values.size(); ++i)
      offer_extreme(list, tally::as_extreme(values[i], side, first_draw + i));
  }
  for (int factor = 0; plan.factors > 0 && factor <= plan.factors; ++factor) {
    kernels::Array<long long, tally::term::count> terms{};
    for (std::size_t first = 0; first < values.size(); first += plan.group())
      tally::add_group(
          series, plan, rule, factor, [&](int row) { return values[first + row]; }, terms);
    for (int which = 0; which < tally::term::count; ++which)
      tally::add_whole(series.from(plan.term_at(factor, which)), terms[which]);
  }
}

void tally_batch(const kernels::BatchView& batch, const tally::Plan& plan, Word first_draw, Word* words) {
  tally::add_verdicts(PlainWords{words}, batch, 0, 1, batch.count);
  std::vector<double> values(batch.count);
  for (int index = 0; index < plan.quantities; ++index) {
    const tally::Quantity& quantity = plan.quantity(index);
    if (quantity.is_path != 0) {
      tally_path(batch, plan, quantity, words);
      continue;
    }
    for (int scenario = 0; scenario < batch.count; ++scenario)
      values[scenario] = tally::outcome_in(batch, quantity, scenario);
    tally_outcome(plan, quantity, values, first_draw, words);
  }
}

}  // namespace episweep
