#include "backend/cpu_tally.hpp"

#include <vector>

namespace episweep {
namespace {

// A period at a time, so that its rule and its bins stay in the nearest cache.
template <class Stored>
void tally_path(const kernels::BatchView& batch, const tally::Plan& plan, const tally::Quantity& own,
                Word* words) {
  constexpr int tile = kernels::BatchView::work_tile;
  auto* cells = batch.cells<double>(batch.path(own.source));
  for (int scenario = 0; scenario < batch.count; ++scenario) {
    for (int period = batch.solved_periods(scenario); period < own.series; ++period)
      cells[batch.work_cell(scenario, period)] = kernels::not_a_number;
  }
  const int count = batch.count;
  const std::ptrdiff_t tile_cells = static_cast<std::ptrdiff_t>(tile) * batch.problem.path_length;
  for (int period = 0; period < own.series; ++period) {
    const PlainWords series{words + plan.series_at(own, period)};
    const Word* rule = plan.rule_of(own, period);
    tally::SmallSums sums;
    const double* values = cells + batch.work_cell(0, period);
    for (int first = 0; first < count; first += tile, values += tile_cells) {
      __builtin_prefetch(values + tile);
      for (int lane = 0; lane < std::min(tile, count - first); ++lane)
        tally::add_value<true>(series, rule, static_cast<Stored>(values[lane]), sums);
    }
    tally::add_small_sums(series, sums);
  }
}

}  // namespace

void offer_extreme(std::span<tally::Extreme> list, tally::Extreme offered) {
  if (list.empty() || !(list.back() < offered)) return;
  const auto place = std::ranges::find_if(list, [&](const tally::Extreme& own) { return own < offered; });
  std::shift_right(place, list.end(), 1);
  *place = offered;
}

void tally_outcome(const tally::Plan& plan, const tally::Quantity& own, std::span<const double> values,
                   Word first_draw, Word* words) {
  const PlainWords series{words + own.tally_at};
  const Word* rule = plan.rule_of(own, 0);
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
    const tally::Quantity& own = plan.quantity(index);
    if (own.is_path != 0) {
      own.is_single != 0 ? tally_path<float>(batch, plan, own, words)
                         : tally_path<double>(batch, plan, own, words);
      continue;
    }
    for (int scenario = 0; scenario < batch.count; ++scenario)
      values[scenario] = tally::outcome_in(batch, own, scenario);
    tally_outcome(plan, own, values, first_draw, words);
  }
}

}  // namespace episweep
