#include "summary/series_reading.hpp"

#include <bit>
#include <bitset>
#include <cmath>
#include <limits>
#include <numeric>

namespace episweep {
namespace {

using kernels::not_a_number;
namespace nested = tally::nested;

// Returns one sign's bins that have draws, by rising size, on the finest level that can be read.
std::vector<SeriesReading::Bin> read_nested_bins(const Word* words, bool is_negative) {
  std::vector<Word> prefixes{0};  // the leading bits that each bin's magnitudes share
  int shift = 63;
  std::vector<SeriesReading::Bin> bins;
  for (int level = 0; level < nested::levels; ++level) {
    const int step = shift - nested::shift(level);
    shift = nested::shift(level);
    const Word* counts = words + nested::level_at(is_negative, level);
    std::bitset<nested::bins> is_taken;
    std::vector<Word> finer;
    std::vector<SeriesReading::Bin> finer_bins;
    for (const Word prefix : prefixes) {
      if (is_taken[(prefix << step) % nested::bins]) return bins;
      is_taken.set((prefix << step) % nested::bins);
      for (Word part = prefix << step; part < (prefix + 1) << step; ++part) {
        if (counts[part % nested::bins] == 0) continue;
        const auto least = std::bit_cast<double>(part << shift);
        const double most =
            std::fmin(std::bit_cast<double>(((part + 1) << shift) - 1), std::numeric_limits<double>::max());
        finer.push_back(part);
        finer_bins.push_back(
            {is_negative ? -most : least, is_negative ? -least : most, 0, counts[part % nested::bins]});
      }
    }
    prefixes = std::move(finer);
    bins = std::move(finer_bins);
  }
  return bins;
}

}  // namespace

SeriesReading::SeriesReading(const Word* rule, const Word* words, bool is_path)
    : rule_(rule),
      words_(words),
      is_path_(is_path),
      is_whole_(!is_path && words[tally::series::fractions] == 0) {
  const std::vector<Bin> below = read_outer_bins(true);
  const std::vector<Bin> above = read_outer_bins(false);
  std::for_each(below.rbegin(), below.rend(), [&](const Bin& bin) { append(bin); });
  const std::size_t first_inner = bins_.size();
  append_inner_bins();
  const bool has_inner = bins_.size() > first_inner;
  for (const Bin& bin : above) append(bin);

  // The lowest and the highest outlier are known exactly. With no inner values, both may lie on one side.
  if (!below.empty() || (!above.empty() && !has_inner)) {
    bins_.front().low = tally::value_of(~words[tally::series::lowest]);
    bins_.front().high = std::max(bins_.front().low, bins_.front().high);
  }
  if (!above.empty() || (!below.empty() && !has_inner)) {
    bins_.back().high = tally::value_of(words[tally::series::highest]);
    bins_.back().low = std::min(bins_.back().low, bins_.back().high);
  }

  const Moments outliers = read_exact_moments(rule, words, is_path);
  rounded_ = read_rounded_moments(rule, words, count() - static_cast<std::uint64_t>(outliers.count));
  moments_ = join_moments(rounded_, outliers);
}

void SeriesReading::append(Bin bin) {
  if (is_whole_ && std::ceil(bin.low) <= bin.high)
    bin = {std::ceil(bin.low), std::floor(bin.high), 0, bin.count};
  bin.before = count();
  bins_.push_back(bin);
}

void SeriesReading::append_inner_bins() {
  const tally::Resolution fineness = tally::resolution_for(is_path_);
  const Word* edges = rule_ + tally::rule::edges;
  const Word* counts = words_ + tally::series::bins + fineness.tail_bins;
  for (int edge = 0; edge < fineness.edges(); ++edge, counts += 1 << fineness.bin_bits) {
    if (counts[0] > 0) append({tally::value_of(edges[edge]), tally::value_of(edges[edge]), 0, counts[0]});
    if (edges[edge] >= rule_[tally::rule::last_edge]) return;
    const Word width = Word{1} << edges[fineness.edges() + edge];
    for (int place = 1; place < 1 << fineness.bin_bits; ++place) {
      if (counts[place] == 0) continue;
      const Word low = edges[edge] + (place - 1) * width + 1;
      append({tally::value_of(low), tally::value_of(low - 1 + std::min(width, edges[edge + 1] - low)), 0,
              counts[place]});
    }
  }
}

// Returns the bins below the first edge or above the last, in order of their distance from it.
std::vector<SeriesReading::Bin> SeriesReading::read_outer_bins(bool is_below) const {
  if (tally::has_nested_bins(rule_, is_path_)) return read_nested_bins(words_, is_below);
  const tally::Resolution fineness = tally::resolution_for(is_path_);
  const double edge = tally::value_of(rule_[is_below ? tally::rule::edges : tally::rule::last_edge]);
  const double end =
      tally::value_of(is_below ? ~words_[tally::series::lowest] : words_[tally::series::highest]);
  const auto bound = [&](int step) {
    const auto bits = std::clamp<long long>(static_cast<long long>(rule_[tally::rule::first_tail]) + step, 0,
                                            2047 << fineness.tail_bits);
    const double distance = step == 0 ? 0 : std::bit_cast<double>(bits << (52 - fineness.tail_bits));
    if (step == fineness.tail_bins) return end;
    return is_below ? std::fmax(end, edge - distance) : std::fmin(end, edge + distance);
  };
  std::vector<Bin> bins;
  for (int step = 0; step < fineness.tail_bins; ++step) {
    const Word count = words_[tally::series::bins + fineness.tail_bins +
                              (is_below ? -1 - step : fineness.inner_bins() + step)];
    if (count > 0)
      bins.push_back({bound(is_below ? step + 1 : step), bound(is_below ? step : step + 1), 0, count});
  }
  return bins;
}

double SeriesReading::centre() const { return std::bit_cast<double>(rule_[tally::rule::centre]); }
double SeriesReading::unit() const { return 1 / std::bit_cast<double>(rule_[tally::rule::per_unit]); }

double SeriesReading::reach_in_units() const {
  return std::fmax(highest() - centre(), centre() - lowest()) / unit();
}

// Whether the sums of that power are complete, with no term that overflowed.
bool SeriesReading::holds_power(int power) const {
  return tally::has_exact_sums(rule_, is_path_) || std::isfinite(std::pow(reach_in_units(), power));
}

double SeriesReading::mean() const {
  if (count() == 0 || !holds_power(1)) return not_a_number;
  return std::clamp(static_cast<double>(centre() + moments_.offset), lowest(), highest());
}

double SeriesReading::standard_deviation() const {
  if (count() < 2 || !holds_power(2)) return not_a_number;
  return lowest() == highest() ? 0 : static_cast<double>(std::sqrt(moments_.squares / (count() - 1)));
}

double SeriesReading::kurtosis() const {
  const long double middle = mean();
  const double spread = standard_deviation();
  long double sum = 0;
  for (const Bin& bin : bins_) {
    const long double size = (std::midpoint(bin.low, bin.high) - middle) / spread;
    sum += bin.count * (size * size) * (size * size);
  }
  return spread == 0 ? 1 : static_cast<double>(sum / count());
}

// A bin's draws are taken to be evenly spread over it.
SeriesReading::Estimate SeriesReading::at_rank(std::uint64_t rank) const {
  if (rank == 0 || rank + 1 >= count()) return {rank == 0 ? lowest() : highest(), 0};
  const Bin& bin = *std::prev(std::ranges::upper_bound(bins_, rank, {}, &Bin::before));
  const double share = (static_cast<double>(rank - bin.before) + 0.5) / static_cast<double>(bin.count);
  const double value = is_whole_ ? std::fmin(bin.high, std::floor(std::lerp(bin.low, bin.high + 1, share)))
                                 : std::lerp(bin.low, bin.high, share);
  return {value, std::max(value - bin.low, bin.high - value)};
}

SeriesReading::Estimate SeriesReading::estimate_quantile(double probability) const {
  if (bins_.empty()) return {not_a_number, not_a_number};
  const double place = std::clamp(probability, 0.0, 1.0) * static_cast<double>(count() - 1);
  const auto rank = static_cast<std::uint64_t>(place);
  const Estimate below = at_rank(rank);
  const Estimate above = at_rank(rank + 1);
  const double share = place - static_cast<double>(rank);
  return {std::lerp(below.value, above.value, share), std::lerp(below.bound, above.bound, share)};
}

}  // namespace episweep
